/* The bytes on the wire, and their times, against the stored transcripts: see transcript.h. */
#include "common/crypto.h"
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"
#include "tests/conformance/world.h"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };
static struct transcript transcript;

static struct ss *recorded(void **state)
{
	struct ss *ss = *state;

	transcript = (struct transcript){ 0 };
	ss->transcript = &transcript;
	return ss;
}

static void deregister(struct ss *ss)
{
	ss_stop(ss);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "200 OK", "");
	ss_expect_nothing(ss, 3600 * SECOND);
}

static void whole_life(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, udp);
	ss_authenticate(ss, ss_expect(ss, "REGISTER"), 600);
	ss_subscribe(ss, 1400);
	ss_grant(ss, ss_await(ss, "REGISTER"), 600);
	ss_authenticate(ss, ss_await(ss, "REGISTER"), 600);
	ss_notify(ss, 2, "active", full_reginfo(ss, "active", "event=\"refreshed\""));
	ss_accept_subscription(ss, ss_await(ss, "SUBSCRIBE"), 1400);
	ss_notify(ss, 2, "active;expires=1400", "");
	ss_stop(ss);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	ss_notify(ss, 3, "terminated", full_reginfo(ss, "terminated", "event=\"unregistered\""));
	ss_reply(ss, answer, "200 OK", "");
	ss_expect_nothing(ss, 3600 * SECOND);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void tcp_and_ipv6(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_TCP,
					       .pcscf = "2001:db8::1",
					       .imei = "904201560257638",
					       .features = "mtsi,smsip,gruu" });
	ss_authenticate(ss, ss_expect(ss, "REGISTER"), 600);
	ss_accept_subscription(ss, ss_expect(ss, "SUBSCRIBE"), 600000);
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_TCP),
		   notify(ss, "active", full_reginfo(ss, "active", "event=\"registered\"")));
	ss_expect(ss, "SIP/2.0 200");
	ss_stop(ss);
	ss_advance(ss, 2 * TIMER_F);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

/* RFC 3261 18.1.1 */
static void silent_tcp_gives_way_to_udp(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, (struct imsue_ue_config){ 0 });
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	assert_int_equal(ss_expect(ss, "REGISTER")->flow.transport, IMSUE_TRANSPORT_TCP);

	const struct sent *over_udp = ss_await(ss, "REGISTER");

	ss_advance(ss, 2 * SECOND);
	ss_grant(ss, over_udp, 600);
	ss_subscribe(ss, 600000);
	deregister(ss);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void refused_tcp_gives_way_to_udp(void **state)
{
	struct ss *ss = recorded(state);

	ss->tcp_status = IMSUE_E_UNREACHABLE;
	ss_register(ss, (struct imsue_ue_config){ .no_subscribe = true }, 600);
	deregister(ss);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void without_ipsec(void **state)
{
	struct ss *ss = recorded(state);

	ss_register(ss, (struct imsue_ue_config){ .ipsec = IMSUE_IPSEC_OFF }, 600);
	ss_grant(ss, ss_await(ss, "REGISTER"), 600);
	deregister(ss);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void giba(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, (struct imsue_ue_config){ .giba = true });
	ss_reply(ss, ss_expect(ss, "REGISTER"), "420 Bad Extension", "Unsupported: sec-agree\r\n");
	ss_grant(ss, ss_expect(ss, "REGISTER"), 600);
	ss_subscribe(ss, 600000);
	deregister(ss);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void bad_mac_and_resynchronisation(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), BAD_MAC);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), STALE_SQN);
	ss_authenticate(ss, ss_expect(ss, "REGISTER"), 600);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void time_outs_and_fail_over(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, (struct imsue_ue_config){ .pcscf = "192.0.2.1,192.0.2.2",
					       .transport = IMSUE_TRANSPORT_UDP,
					       .no_subscribe = true,
					       .persist = true });
	ss_expect(ss, "REGISTER");
	ss_reply(ss, ss_await(ss, "REGISTER"), "100 Trying", "");
	ss_reply(ss, ss_await(ss, "REGISTER"), "503 Service Unavailable", "Retry-After: 7\r\n");
	ss_authenticate(ss, ss_await(ss, "REGISTER"), 600);
	ss_reply(ss, ss_await(ss, "REGISTER"), "423 Interval Too Brief", "Min-Expires: 700000\r\n");
	for (int i = 0; i < 3; i++)
		ss_await(ss, "REGISTER");
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void subscription_trouble(void **state)
{
	struct ss *ss = recorded(state);

	ss_start(ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP, .persist = true });
	ss_authenticate(ss, ss_expect(ss, "REGISTER"), 600000);
	ss_reply(ss, ss_expect(ss, "SUBSCRIBE"), "503 Service Unavailable", "Retry-After: 10\r\n");
	ss->subscribe = ss_await(ss, "SUBSCRIBE");
	ss_notify(ss, 1, "active;expires=200", full_reginfo(ss, "active", "event=\"created\""));
	ss_accept_subscription(ss, ss->subscribe, 600000);
	ss_reply(ss, ss_await(ss, "SUBSCRIBE"), "481 Call/Transaction Does Not Exist", "");
	ss_await(ss, "SUBSCRIBE");				       /* no answer */
	ss_accept_subscription(ss, ss_await(ss, "SUBSCRIBE"), 600000); /* no NOTIFY */
	ss_accept_subscription(ss, ss_await(ss, "SUBSCRIBE"), 600000);
	ss_notify(ss, 1, "terminated;reason=noresource",
		  full_reginfo(ss, "terminated", "event=\"deactivated\""));
	ss_expect(ss, "REGISTER");
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void requests_to_the_ue(void **state)
{
	static const char *const methods[] = { "OPTIONS", "INVITE",  "INVITE", "ACK",	"CANCEL",
					       "BYE",	  "MESSAGE", "FOO",    "NOTIFY" };
	struct ss *ss = recorded(state);

	ss_register(ss, udp, 600);

	struct flow flow = ss_flow(ss, 1, IMSUE_TRANSPORT_UDP);

	for (size_t i = 0; i < COUNT_OF(methods); i++)
		ss_deliver(ss, flow, request_of(methods[i], ""));
	ss_deliver(ss, flow, request_of("OPTIONS", "Require: x, path, y\r\n"));
	ss_deliver(ss, flow, replaced(notify(ss, "active", ""), "Event: reg", "Event: presence"));
	ss_deliver(ss, flow, replaced(notify(ss, "active", ""), "CSeq: 3", "CSeq: 1"));
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_TCP), request_of("INFO", ""));
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

/* The lab draws from crypto_random(), whose pool the linker has filled from here. */
static uint64_t lab_seed;

int __wrap_RAND_bytes(unsigned char *out, int len); /* NOLINT: the linker's name */

int __wrap_RAND_bytes(unsigned char *out, int len) /* NOLINT */
{
	seeded_bytes(&lab_seed, out, len);
	return 1;
}

static void seed_the_lab(void)
{
	uint8_t byte;

	for (lab_seed = 0; !lab_seed;) /* until the pool is filled anew */
		assert_true(crypto_random(&byte, 1));
}

static void run_with_the_lab(struct world *world, uint64_t ms)
{
	transcript = (struct transcript){ 0 };
	world->transcript = &transcript;
	seed_the_lab();
	world_open(world, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
						    .expires_s = 120,
						    .persist = true });
	world_run(world, ms);
	assert_true(ue_registered(world->ss->ue, world->ss->now));
	ss_stop(world->ss);
	world_run(world, 2 * TIMER_F);
	world_close(world);
}

static void lab_challenges_each_time(void **state UNUSED)
{
	run_with_the_lab(&(struct world){ .seed = 1, .always_challenge = true }, 90 * SECOND);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

static void lab_with_loss_and_copies(void **state UNUSED)
{
	run_with_the_lab(&(struct world){ .seed = 2, .weather = { .loss = 35, .duplication = 35 } },
			 100 * SECOND);
	transcript_check(&transcript, TRANSCRIPTS, __func__);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(whole_life),
		ss_test(tcp_and_ipv6),
		ss_test(silent_tcp_gives_way_to_udp),
		ss_test(refused_tcp_gives_way_to_udp),
		ss_test(without_ipsec),
		ss_test(giba),
		ss_test(bad_mac_and_resynchronisation),
		ss_test(time_outs_and_fail_over),
		ss_test(subscription_trouble),
		ss_test(requests_to_the_ue),
		cmocka_unit_test(lab_challenges_each_time),
		cmocka_unit_test(lab_with_loss_and_copies),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
