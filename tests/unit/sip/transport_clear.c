#include <stdio.h>

#include "sip/transport/private.h"
#include "tests/unit/sip/transport_rig.h"

static const struct transport_config no_ipsec = { .ipsec = IMSUE_IPSEC_OFF };
static const char *const hosts[][2] = { { "127.0.0.2", "127.0.0.3" },
					{ "2001:db8::1", "2001:db8::2" } };

static int start(UNUSED void **state)
{
	rig_privileged(false);
	rig_start(&ue, no_ipsec);
	rig_start(&pcscf, no_ipsec);
	return 0;
}

static struct flow open_flow(size_t family, enum port_kind remote_kind)
{
	return (struct flow){ IMSUE_TRANSPORT_UDP, rig_open(&ue, hosts[family][0], PORT_CLEAR),
			      rig_open(&pcscf, hosts[family][1], remote_kind) };
}

static void test_both_ways_also_in_fragments(UNUSED void **state)
{
	static char large[60001];

	memset(large, 'x', sizeof(large) - 1);
	assert_null(transport_backend(ue.t));
	for (size_t i = 0; i < COUNT_OF(hosts); i++) {
		rig_pass(&ue, open_flow(i, PORT_CLEAR), "request");
		rig_pass(&pcscf, pcscf.flow, large);
	}
}

static void test_wildcard_answers_from_the_address_used(UNUSED void **state)
{
	rig_open(&pcscf, "0.0.0.0:5060", PORT_CLEAR);
	rig_open(&pcscf, "[::]:5060", PORT_CLEAR);
	for (size_t i = 0; i < COUNT_OF(hosts); i++) {
		struct flow flow = { IMSUE_TRANSPORT_UDP, rig_open(&ue, hosts[i][0], PORT_CLEAR),
				     addr_at(fixture_addr(hosts[i][1]), 5060) };

		rig_pass(&ue, flow, "request");
		rig_pass(&pcscf, pcscf.flow, "response");
	}
}

static void test_closed_port_is_reported_and_harms_no_other_flow(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(hosts); i++) {
		struct flow open = open_flow(i, PORT_CLEAR), closed = open;

		closed.remote.port = 9;
		ue.errnum = 0;
		rig_send(&ue, closed, "request");
		rig_pass(&ue, open, "request");
		if (ue.errnum == 0)
			rig_wait(&ue);
		assert_int_equal(ue.errnum, ECONNREFUSED);
		assert_true(addr_equal(&ue.flow.local, &closed.local));
		assert_true(addr_equal(&ue.flow.remote, &closed.remote));
		rig_pass(&pcscf, pcscf.flow, "response");
	}
}

static void test_clear_text_on_a_protected_port(UNUSED void **state)
{
	struct flow flow = open_flow(0, PORT_PROTECTED);
	imsue_error err;

	rig_send(&ue, flow, "request");
	rig_wait(&pcscf);
	assert_int_equal(pcscf.drops[SA_DROP_CLEAR], 1);
	assert_null(pcscf.message.p);

	assert_int_equal(transport_open(ue.t, &flow.remote, PORT_CLEAR, &err), IMSUE_E_HOST);
	assert_non_null(strstr(err.message, ADDR_TEXT(&flow.remote)));
	transport_close(pcscf.t, &flow.remote);
	assert_int_equal(transport_open(ue.t, &flow.remote, PORT_CLEAR, NULL), IMSUE_OK);
}

static bool set_port_range(const char *range)
{
	FILE *file = fopen("/proc/sys/net/ipv4/ip_local_port_range", "w");

	if (!file)
		return false;
	fputs(range, file);
	return fclose(file) == 0;
}

static void test_sip_ports_are_never_protected(UNUSED void **state)
{
	struct imsue_addr addr = fixture_addr("127.0.0.1:5061");

	assert_int_equal(transport_open(ue.t, &addr, PORT_PROTECTED, NULL), IMSUE_E_CONFIG);
	rig_privileged(true);
	if (!set_port_range("5060 5062")) {
		print_message("/proc/sys is read-only: the kernel's choice is not tested\n");
		return;
	}
	for (int i = 0; i < 20; i++) {
		addr = rig_open(&ue, "127.0.0.1", PORT_PROTECTED);
		assert_int_equal(addr.port, 5062);
		transport_close(ue.t, &addr);
	}
	assert_true(set_port_range("32768 60999"));
}

static void close_own_port(struct end *end)
{
	transport_close(end->t, &end->flow.local);
}

static void test_handler_may_close_its_port(UNUSED void **state)
{
	struct flow flow = open_flow(0, PORT_CLEAR);

	pcscf.then = close_own_port;
	rig_send(&ue, flow, "first");
	rig_send(&ue, flow, "second");
	rig_wait(&pcscf);
	assert_int_equal(pcscf.calls, 1);
}

static void expect_refusal(struct flow flow, size_t len, imsue_status status, const char *words)
{
	static const char zeros[70000];
	imsue_error err;

	assert_int_equal(transport_send(ue.t, &flow, str_bytes(zeros, len), &err), status);
	assert_non_null(strstr(err.message, words));
}

static void test_refusals(UNUSED void **state)
{
	struct flow good = open_flow(0, PORT_CLEAR), flow = good;

	expect_refusal(flow, 70000, IMSUE_E_CONFIG, "70000 bytes");
	flow.sa = &(struct sa_set){ 0 };
	expect_refusal(flow, 1, IMSUE_E_CONFIG, "IPsec is off");
	flow = good;
	flow.local.port = 9;
	expect_refusal(flow, 1, IMSUE_E_CONFIG, "not open");
	flow = good;
	flow.remote = fixture_addr("[::1]:5060");
	expect_refusal(flow, 1, IMSUE_E_CONFIG, "[::1]:5060");
	flow.remote = fixture_addr("192.0.2.1:5060");
	expect_refusal(flow, 1, IMSUE_E_UNREACHABLE, "192.0.2.1:5060");
}

static void test_interface(UNUSED void **state)
{
	struct imsue_addr addr = fixture_addr("127.0.0.1");
	imsue_error err;

	rig_start(&ue, (struct transport_config){ .interface = "lo" });
	rig_start(&pcscf,
		  (struct transport_config){ .interface = "wwan9", .ipsec = IMSUE_IPSEC_OFF });
	assert_int_equal(transport_open(pcscf.t, &addr, PORT_CLEAR, &err), IMSUE_E_CONFIG);
	assert_string_equal(err.message, "--interface: this host has no device \"wwan9\"");

	transport_free(pcscf.t);
	rig_start(&pcscf, no_ipsec);
	rig_pass(&ue, open_flow(0, PORT_CLEAR), "request");
	rig_pass(&pcscf, pcscf.flow, "response");
}

/* The kernel back end relies on this when a port pair gets its first policy. */
static void test_what_waits_can_be_discarded(UNUSED void **state)
{
	struct flow flow = open_flow(0, PORT_CLEAR);

	rig_send(&ue, flow, "too early");
	rig_send(&ue, flow, "");
	rig_send(&ue, flow, "too early as well");
	transport_port_discard(pcscf.t, &flow.remote);
	rig_pass(&ue, flow, "in time");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, rig_clean)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_both_ways_also_in_fragments),
		TEST(test_wildcard_answers_from_the_address_used),
		TEST(test_closed_port_is_reported_and_harms_no_other_flow),
		TEST(test_clear_text_on_a_protected_port),
		TEST(test_sip_ports_are_never_protected),
		TEST(test_handler_may_close_its_port),
		TEST(test_refusals),
		TEST(test_what_waits_can_be_discarded),
		cmocka_unit_test_teardown(test_interface, rig_clean),
	};

	rig_enter();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
