#include <stdio.h>

#include "sip/transport/private.h"
#include "tests/unit/sip/transport_rig.h"

static const struct sec_suite aes = { SEC_ALG_SHA1, SEC_EALG_AES_CBC };
static const char *const hosts[][2] = { { "127.0.0.2", "127.0.0.3" },
					{ "2001:db8::1", "2001:db8::2" } };
static unsigned arrived;

static int start(UNUSED void **state)
{
	rig_start(&ue, (struct transport_config){ .batch = true });
	rig_start(&pcscf, (struct transport_config){ .batch = true });
	return 0;
}

static struct flow open_flow(size_t family)
{
	return (struct flow){ IMSUE_TRANSPORT_UDP, rig_open(&ue, hosts[family][0], PORT_CLEAR),
			      rig_open(&pcscf, hosts[family][1], PORT_CLEAR) };
}

static void install_pair(struct sa_set *ours, struct sa_set *theirs, size_t family)
{
	*ours = fixture_ue(aes, 4);
	ours->local = fixture_addr(hosts[family][0]);
	ours->remote = fixture_addr(hosts[family][1]);
	*theirs = fixture_mirror(*ours);
	assert_int_equal(transport_install(ue.t, ours, NULL), IMSUE_OK);
	assert_int_equal(transport_install(pcscf.t, theirs, NULL), IMSUE_OK);
}

/* Runs of ten of one length: under the MTU, over it, and so long that two fill the queue. */
static const char *numbered(unsigned n)
{
	static const int lengths[] = { 900, 901, 20, 1200, 1200, 1200, 1200, 3000, 1400, 60000 };
	static char text[60001];

	snprintf(text, sizeof(text), "%0*u", n < 93 ? lengths[n / 10] : 10, n);
	return text;
}

static void check_number(struct end *end)
{
	assert_true(str_is(buf_view(&end->message), numbered(arrived++)));
}

static void pass_numbers(struct flow flow)
{
	pcscf.then = check_number;
	arrived = 0;
	for (unsigned i = 0; i < 100; i++)
		rig_send(&ue, flow, numbered(i));
	while (arrived < 100) {
		assert_int_equal(transport_dropped(pcscf.t), 0);
		rig_wait(&pcscf);
	}
}

static void test_order_and_lengths_are_kept(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(hosts); i++) {
		struct sa_set ours, theirs;

		pass_numbers(open_flow(i));
		install_pair(&ours, &theirs, i);
		pass_numbers(flow_protected(&ours, IMSUE_TRANSPORT_UDP));
		transport_remove(ue.t, &ours);
		transport_remove(pcscf.t, &theirs);
	}
}

static void test_each_packet_keeps_its_source(UNUSED void **state)
{
	struct flow flow = { IMSUE_TRANSPORT_UDP, fixture_addr("127.0.0.8:5070"),
			     rig_open(&pcscf, "127.0.0.3", PORT_CLEAR) };

	rig_open(&ue, "0.0.0.0:5070", PORT_CLEAR);
	rig_send(&ue, flow, "one");
	flow.local = fixture_addr("127.0.0.9:5070");
	rig_pass(&ue, flow, "two");
	assert_int_equal(pcscf.calls, 2);
}

static void test_late_failure_comes_from_the_loop(UNUSED void **state)
{
	struct flow flow = open_flow(0), unroutable = flow;

	unroutable.remote = fixture_addr("192.0.2.1:5060");
	rig_send(&ue, unroutable, "lost");
	rig_send(&ue, flow, "next");
	transport_flush(ue.t);
	assert_int_equal(ue.calls, 0);
	rig_wait(&pcscf);
	assert_int_equal(ue.calls, 1);
	assert_int_equal(ue.errnum, ENETUNREACH);
	assert_string_equal(ADDR_TEXT(&ue.flow.remote), "192.0.2.1:5060");

	rig_send(&ue, unroutable, "lost with its port");
	rig_send(&ue, flow, "last");
	transport_close(ue.t, &flow.local);
	rig_wait(&pcscf);
	assert_true(str_is(buf_view(&pcscf.message), "last"));
	assert_int_equal(ue.calls, 1);
}

static void discard_the_rest(struct end *end)
{
	transport_port_discard(end->t, &end->flow.local);
}

static void test_discarding_includes_what_was_read_ahead(UNUSED void **state)
{
	struct flow flow = open_flow(0);

	pcscf.then = discard_the_rest;
	rig_send(&ue, flow, "first");
	rig_send(&ue, flow, "second");
	rig_wait(&pcscf);
	assert_int_equal(pcscf.calls, 1);
	rig_pass(&ue, flow, "third");
}

/* More than any receive buffer of ours holds. */
static void flood(struct flow flow)
{
	for (int i = 0; i < 300; i++)
		rig_send(&ue, flow, numbered(90));
	transport_flush(ue.t);
}

static void test_overflow_is_counted(UNUSED void **state)
{
	struct flow flow = open_flow(0);

	flood(flow);

	uint64_t dropped = transport_dropped(pcscf.t);

	assert_true(dropped > 0);
	while (pcscf.calls + dropped < 300)
		rig_wait(&pcscf);
	uv_run(uv_default_loop(), UV_RUN_NOWAIT);
	assert_int_equal(pcscf.calls + dropped, 300);
	transport_close(pcscf.t, &flow.remote);
	assert_int_equal(transport_dropped(pcscf.t), dropped);
}

static void test_filter_takes_only_its_own_spis(UNUSED void **state)
{
	struct sa_set ours = fixture_ue(aes, 4), theirs;
	uint32_t first = MIN(ours.ours.spi_c, ours.ours.spi_s);
	uint32_t count = MAX(ours.ours.spi_c, ours.ours.spi_s) - first + 1;

	rig_start(&ue, (struct transport_config){ .spi_first = first, .spi_count = count });
	rig_start(&pcscf, (struct transport_config){ 0 });
	ours.ours.spi_c = first + count;
	assert_int_equal(transport_install(ue.t, &ours, NULL), IMSUE_E_CONFIG);
	for (size_t i = 0; i < COUNT_OF(hosts); i++) {
		install_pair(&ours, &theirs, i);
		rig_pass(&pcscf, flow_at(&theirs, SA_CLIENT, IMSUE_TRANSPORT_UDP), "to port-s");
		rig_pass(&pcscf, flow_at(&theirs, SA_SERVER, IMSUE_TRANSPORT_UDP), "to port-c");
		flood(flow_protected(&ours, IMSUE_TRANSPORT_UDP));
		assert_int_equal(transport_dropped(ue.t), 0);
		assert_true(transport_dropped(pcscf.t) > 0);
		transport_remove(ue.t, &ours);
		transport_remove(pcscf.t, &theirs);
		for (int turn = 0; turn < 300; turn++)
			uv_run(uv_default_loop(), UV_RUN_NOWAIT);
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, rig_clean)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_order_and_lengths_are_kept),
		TEST(test_each_packet_keeps_its_source),
		TEST(test_late_failure_comes_from_the_loop),
		TEST(test_discarding_includes_what_was_read_ahead),
		TEST(test_overflow_is_counted),
		cmocka_unit_test_teardown(test_filter_takes_only_its_own_spis, rig_clean),
	};

	rig_enter();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
