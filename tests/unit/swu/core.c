/* The UE's end of SWu under loss, forgery and replay, and with what strongSwan cannot send. */
#include <errno.h>

#include "swu/rekey.h"
#include "tests/unit/swu/bench.h"
#include "tests/unit/uicc/hex.h"

#define SETUP_DATAGRAMS 8
#define HOUR_MS 3600000

static const struct swu_status *status(const struct bench *b)
{
	return swu_status(b->ue);
}

static struct bench *started(void)
{
	struct bench *b = bench_new(0);

	bench_start(b);
	return b;
}

static void assert_carries_packets(struct bench *b)
{
	unsigned before = b->ue_packets + b->epdg_packets;

	bench_settle(b);
	assert_int_equal(status(b)->phase, SWU_UP);
	bench_send_packet(b, true);
	bench_send_packet(b, false);
	bench_settle(b);
	assert_int_equal(b->ue_packets + b->epdg_packets, before + 2);
}

static struct bench *connected(void)
{
	struct bench *b = started();

	assert_carries_packets(b);
	return b;
}

static void assert_ended_with(struct bench *b, imsue_status cause, const char *words)
{
	assert_int_equal(status(b)->phase, SWU_DOWN);
	assert_int_equal(status(b)->failure.status, cause);
	assert_contains(status(b)->failure.message, words);
	bench_free(b);
}

static void any_datagram_of_the_setup_may_be_lost(void **state UNUSED)
{
	for (int lost = 0; lost < SETUP_DATAGRAMS; lost++) {
		struct bench *b = started();

		for (int i = 0; i < lost; i++)
			bench_pass(b);
		bench_lose(b);
		bench_wait(b, 500, true);
		assert_carries_packets(b);
		bench_free(b);
	}
}

static void assert_changes_nothing(struct bench *b, const struct datagram *d)
{
	const struct swu_status before = *status(b);
	uint64_t deadline = swu_deadline(b->ue);
	unsigned packets = b->ue_packets;
	size_t queued = b->queued;

	bench_deliver(b, d);
	assert_int_equal(status(b)->phase, before.phase);
	assert_int_equal(status(b)->failure.status, before.failure.status);
	assert_int_equal(swu_deadline(b->ue), deadline);
	assert_int_equal(b->ue_packets, packets);
	assert_int_equal(b->queued, queued);
}

/* Each byte changed, and each shorter length, before the true one; and then that again. */
static void pass_among_forgeries(struct bench *b)
{
	struct datagram d = bench_take(b), cut = d;

	for (size_t i = 0; d.to_ue && d.port == IKE_NAT_PORT && i < d.bytes.len; i++) {
		d.bytes.p[i] ^= 1;
		assert_changes_nothing(b, &d);
		d.bytes.p[i] ^= 1;
		cut.bytes.len = i;
		assert_changes_nothing(b, &cut);
	}
	bench_deliver(b, &d);
	b->now++;
	if (d.to_ue)
		assert_changes_nothing(b, &d);
	buf_free(&d.bytes);
}

static void a_forged_or_replayed_message_changes_nothing(void **state UNUSED)
{
	struct bench *b = started();

	while (b->queued > 0)
		pass_among_forgeries(b);
	bench_send_packet(b, true);
	pass_among_forgeries(b);
	assert_int_equal(b->ue_packets, 1);
	assert_carries_packets(b);
	bench_free(b);
}

static void ask(struct bench *b, struct ike_writer *w)
{
	assert_true(ike_sa_request(&b->epdg.session.sa, b->now, w));
}

static void a_replayed_request_gets_the_same_bytes_and_is_no_sign_of_life(void **state UNUSED)
{
	struct bench *b = connected();
	struct datagram request, first;

	assert_true(rekey_request(&b->epdg.session, b->now, REKEYED_CHILD, status(b)->ike.dh));
	request = bench_take(b);
	bench_deliver(b, &request);
	first = bench_take(b);
	bench_wait(b, b->settings.liveness_ms - 1, true);
	bench_deliver(b, &request);
	assert_true(str_equal(buf_view(&first.bytes), buf_view(&b->queue[0].bytes)));
	assert_int_equal(status(b)->child_rekeys, 1);
	assert_int_equal(swu_deadline(b->ue), b->now + 1);
	buf_free(&request.bytes);
	buf_free(&first.bytes);
	bench_free(b);
}

/* As anyone can who has seen the request. */
static void answer_in_clear(struct bench *b, uint64_t spi, enum ike_notify_type type,
			    struct str data)
{
	struct ike_writer w;

	ike_begin(&w, IKE_SA_INIT);
	ike_put_notify(&w, type);
	buf_str(&w.b, data);
	ike_end(&w);
	octets_set(&w.b, IKE_AT_SPI_I, 8, spi);
	octets_set(&w.b, IKE_AT_FLAGS, 1, IKE_FLAG_RESPONSE);
	bench_deliver(b, &(struct datagram){ w.b, IKE_PORT, true });
	buf_free(&w.b);
}

static uint64_t first_spi(const struct bench *b)
{
	return octets_at(buf_view(&b->queue[0].bytes), IKE_AT_SPI_I, 8);
}

static void a_forged_refusal_gives_way_to_the_true_answer(void **state UNUSED)
{
	struct bench *b = started();
	uint64_t spi = first_spi(b);

	answer_in_clear(b, spi, N_NO_PROPOSAL_CHOSEN, HEX(""));
	answer_in_clear(b, spi, N_INVALID_KE_PAYLOAD, HEX("0001"));
	swu_unreachable(b->ue, b->now, ECONNREFUSED);
	assert_carries_packets(b);
	answer_in_clear(b, spi, N_COOKIE, HEX("01"));
	swu_unreachable(b->ue, b->now, ECONNREFUSED);
	bench_wait(b, HOUR_MS, true);
	assert_carries_packets(b);
	bench_free(b);
}

static void cookies_and_groups_are_repeated_only_so_often(void **state UNUSED)
{
	for (int groups = 0; groups < 2; groups++) {
		struct bench *b = started();

		for (uint8_t i = 0; i < 50; i++)
			answer_in_clear(b, first_spi(b), groups ? N_INVALID_KE_PAYLOAD : N_COOKIE,
					groups ? HEX(i % 2 ? "0013" : "0002") : str_bytes(&i, 1));
		assert_int_equal(b->queued, 6);
		bench_wait(b, 1000, false);
		assert_ended_with(b, IMSUE_E_PROTOCOL, "again and again");
	}
}

static void fragments_may_come_backwards_and_twice(void **state UNUSED)
{
	struct bench *b = started();

	for (int i = 0; i < SETUP_DATAGRAMS - 2; i++)
		bench_pass(b);
	b->epdg.session.path.fragment_max = 120;
	bench_pass(b);
	assert_true(b->queued > 3);
	for (size_t i = b->queued; i-- > 1;) {
		bench_deliver(b, &b->queue[i]);
		assert_changes_nothing(b, &b->queue[i]);
	}
	assert_int_equal(status(b)->phase, SWU_CONNECTING);
	assert_carries_packets(b);
	bench_free(b);
}

static void a_day_of_keepalives_liveness_checks_and_rekeys(void **state UNUSED)
{
	struct bench *b = connected();

	bench_wait(b, 20000, false);
	assert_int_equal(b->queued, 1);
	assert_hex(b->queue[0].bytes.p, b->queue[0].bytes.len, "ff");
	bench_wait(b, 24 * (uint64_t)HOUR_MS, true);
	assert_int_equal(status(b)->child_rekeys, 24);
	assert_int_equal(status(b)->ike_rekeys, 12);
	assert_carries_packets(b);
	bench_wait(b, b->settings.liveness_ms + b->settings.timeout_ms, false);
	assert_ended_with(b, IMSUE_E_TIMEOUT, "did not answer a liveness check");
}

static void a_rekey_that_crosses_ours_is_told_to_wait(void **state UNUSED)
{
	struct bench *b = connected();

	bench_wait(b, HOUR_MS - 1, true);
	bench_wait(b, 1, false);
	assert_true(rekey_request(&b->epdg.session, b->now, REKEYED_IKE, status(b)->ike.dh));
	bench_settle(b);
	assert_contains(b->log.p, "TEMPORARY_FAILURE");
	assert_int_equal(status(b)->child_rekeys, 1);
	assert_carries_packets(b);
	bench_free(b);
}

static void the_epdg_asks_for_the_imei_and_names_other_pcscfs(void **state UNUSED)
{
	struct bench *b = connected();
	struct ike_writer w;

	buf_free(&b->log);
	ike_begin(&w, IKE_INFORMATIONAL);
	ike_put_notify(&w, N_DEVICE_IDENTITY);
	ike_put(&w, PAYLOAD_CP, HEX("0100000000140004c0000202"));
	ask(b, &w);
	bench_settle(b);
	assert_contains(b->log.p, "CP reply 20\nN 41101 DEVICE_IDENTITY 00090194104502237315f8\n");
	assert_string_equal(ADDR_TEXT(&status(b)->given.pcscfs.at[0]), "192.0.2.2");
	bench_free(b);
}

static void a_delete_of_the_child_ends_the_tunnel(void **state UNUSED)
{
	struct bench *b = connected();
	struct ike_writer w;

	ike_begin(&w, IKE_INFORMATIONAL);
	ike_put_delete(&w, PROTOCOL_ESP, b->epdg.session.child.spi_in);
	ask(b, &w);
	bench_settle(b);
	assert_int_equal(b->epdg.state, EPDG_ENDED);
	assert_ended_with(b, IMSUE_E_REFUSED, "deleted the tunnel's child SA");
}

static void a_refusal_says_how_long_to_stay_away(void **state UNUSED)
{
	static const struct {
		fault_set faults;
		const char *identity, *words;
		uint64_t backoff_ms;
	} rows[] = {
		{ FAULT_BIT(FAULT_EPDG_BUSY), NULL, "10500", 60000 },
		{ FAULT_BIT(FAULT_EPDG_NO_VOWIFI), NULL, "9000", NEVER },
		{ 0, "0001019999999999@nai.test", "9001: the network does not know this IMSI",
		  NEVER },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct bench *b = bench_new(rows[i].faults);

		if (rows[i].identity)
			b->settings.identity = rows[i].identity;
		bench_start(b);
		bench_settle(b);
		assert_int_equal(status(b)->backoff_ms, rows[i].backoff_ms);
		assert_ended_with(b, IMSUE_E_REFUSED, rows[i].words);
	}
}

static void a_stop_ends_it_soon_at_any_step(void **state UNUSED)
{
	for (int passed = 0; passed <= SETUP_DATAGRAMS; passed++) {
		struct bench *b = started();

		for (int i = 0; i < passed; i++)
			bench_pass(b);
		swu_stop(b->ue, b->now);
		bench_wait(b, 2000, false);
		assert_int_equal(status(b)->phase, SWU_DOWN);
		bench_free(b);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_datagram_of_the_setup_may_be_lost),
		cmocka_unit_test(a_forged_or_replayed_message_changes_nothing),
		cmocka_unit_test(a_replayed_request_gets_the_same_bytes_and_is_no_sign_of_life),
		cmocka_unit_test(a_forged_refusal_gives_way_to_the_true_answer),
		cmocka_unit_test(cookies_and_groups_are_repeated_only_so_often),
		cmocka_unit_test(fragments_may_come_backwards_and_twice),
		cmocka_unit_test(a_day_of_keepalives_liveness_checks_and_rekeys),
		cmocka_unit_test(a_rekey_that_crosses_ours_is_told_to_wait),
		cmocka_unit_test(the_epdg_asks_for_the_imei_and_names_other_pcscfs),
		cmocka_unit_test(a_delete_of_the_child_ends_the_tunnel),
		cmocka_unit_test(a_refusal_says_how_long_to_stay_away),
		cmocka_unit_test(a_stop_ends_it_soon_at_any_step),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
