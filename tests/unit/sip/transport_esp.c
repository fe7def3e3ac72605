#include <netinet/icmp6.h>
#include <netinet/ip6.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/unit/sip/transport_rig.h"

static const struct transport_config defaults;
static const struct sec_suite aes = { SEC_ALG_SHA1, SEC_EALG_AES_CBC };
static const char *const hosts[][2] = {
	{ "127.0.0.2", "127.0.0.3" },
	{ "2001:db8::1", "2001:db8::2" },
	{ "127.0.0.1", "127.0.0.1" },
	{ "::1", "::1" },
};

struct pair {
	struct sa_set ue, pcscf;
};

static int start(UNUSED void **state)
{
	rig_start(&ue, defaults);
	rig_start(&pcscf, defaults);
	return 0;
}

static struct pair make_pair(struct sec_suite suite, size_t host)
{
	struct sa_set set = fixture_ue(suite, 4);

	set.local = fixture_addr(hosts[host][0]);
	set.remote = fixture_addr(hosts[host][1]);
	return (struct pair){ set, fixture_mirror(set) };
}

static void install(struct pair *p)
{
	assert_int_equal(transport_install(ue.t, &p->ue, NULL), IMSUE_OK);
	assert_int_equal(transport_install(pcscf.t, &p->pcscf, NULL), IMSUE_OK);
}

static void uninstall(struct pair *p)
{
	transport_remove(ue.t, &p->ue);
	transport_remove(pcscf.t, &p->pcscf);
}

static struct flow udp(struct sa_set *set)
{
	return flow_protected(set, IMSUE_TRANSPORT_UDP);
}

static void use_all_four_sas(struct pair *p)
{
	rig_pass(&ue, udp(&p->ue), "request");
	assert_ptr_equal(pcscf.flow.sa, &p->pcscf);
	rig_pass(&pcscf, pcscf.flow, "from port-s to port-c");
	assert_ptr_equal(ue.flow.sa, &p->ue);
	rig_pass(&pcscf, udp(&p->pcscf), "response");
	assert_ptr_equal(ue.flow.sa, &p->ue);
	rig_pass(&ue, ue.flow, "from port-s to port-c");
}

static void test_every_suite_and_address(UNUSED void **state)
{
	struct sec_suites all;

	assert_string_equal(transport_backend(ue.t), "user");
	assert_int_equal(sec_suites_parse(&all, NULL, "null,aes-cbc,des-ede3-cbc", NULL), IMSUE_OK);
	for (size_t host = 0; host < COUNT_OF(hosts); host++) {
		for (size_t i = 0; i < all.count; i++) {
			struct pair p = make_pair(all.at[i], host);

			install(&p);
			use_all_four_sas(&p);
			uninstall(&p);
		}
	}
	/* Two packets each way, for six suites on four pairs of addresses, and nothing else. */
	assert_int_equal(ue.calls, 48);
	assert_int_equal(ue.esp_sent, 48);
	assert_int_equal(ue.esp_received, 48);
}

static void test_large_messages(UNUSED void **state)
{
	static char large[65501];

	memset(large, 'x', sizeof(large) - 1);
	for (size_t host = 0; host < 2; host++) {
		struct pair p = make_pair(aes, host);
		struct flow flow = udp(&p.ue);

		install(&p);
		rig_pass(&ue, flow, large + 500);
		assert_int_equal(transport_send(ue.t, &flow, str_from(large), NULL),
				 IMSUE_E_CONFIG);
		uninstall(&p);
	}
}

static void test_each_packet_has_its_own_iv(UNUSED void **state)
{
	struct pair p = make_pair(aes, 0);
	char iv[16];

	install(&p);
	rig_pass(&ue, udp(&p.ue), "request");
	memcpy(iv, ue.packet.p + 8, sizeof(iv));
	rig_pass(&ue, udp(&p.ue), "request");
	assert_memory_not_equal(iv, ue.packet.p + 8, sizeof(iv));
	assert_null(memmem(ue.packet.p, ue.packet.len, "request", 7));
	uninstall(&p);
}

static void expect_drop(struct pair *p, enum sa_drop why)
{
	unsigned drops = ue.drops[why], packets = ue.esp_received;

	rig_send(&pcscf, udp(&p->pcscf), "bad");
	rig_wait(&ue);
	assert_int_equal(ue.drops[why], drops + 1);
	assert_int_equal(ue.esp_received, packets + 1);
	assert_ptr_equal(ue.flow.sa, &p->ue);
	assert_string_equal(ue.message.p, "good");
}

static void test_bad_packets_are_reported(UNUSED void **state)
{
	struct pair p = make_pair(aes, 0);

	install(&p);
	rig_pass(&pcscf, udp(&p.pcscf), "good");
	p.pcscf.out[SA_CLIENT].sequence--;
	expect_drop(&p, SA_DROP_REPLAY);
	p.pcscf.ours.port_c++;
	expect_drop(&p, SA_DROP_WRONG_SA);
	p.pcscf.auth_key[0]++;
	expect_drop(&p, SA_DROP_ICV);
	p.pcscf.local = fixture_addr("127.0.0.9");
	expect_drop(&p, SA_DROP_WRONG_SA);
	uninstall(&p);
}

static void test_other_peoples_packets_are_ignored(UNUSED void **state)
{
	struct pair p = make_pair(aes, 0);

	/* Each end gets its own packets back, with an SPI that it knows. */
	p.ue.theirs = p.ue.ours;
	p.pcscf = fixture_mirror(p.ue);
	install(&p);
	rig_pass(&ue, udp(&p.ue), "request");
	p.pcscf.theirs.spi_s++;
	rig_send(&pcscf, udp(&p.pcscf), "for another SPI");
	p.pcscf.theirs.spi_s--;
	rig_pass(&pcscf, udp(&p.pcscf), "response");
	assert_int_equal(ue.calls, 1);
	assert_int_equal(ue.esp_received, 1);
	uninstall(&p);
}

static void test_pcscf_reuses_spis_and_ports_with_new_keys(UNUSED void **state)
{
	struct pair old = make_pair(aes, 0), new = old;

	new.ue.ours = (struct imsue_sa_end){ 1000000001, 1000000002, 40003, old.ue.ours.port_s };
	new.ue.auth_key[0]++;
	new.pcscf = fixture_mirror(new.ue);
	install(&old);
	install(&new);
	use_all_four_sas(&old);
	use_all_four_sas(&new);
	uninstall(&old);
	use_all_four_sas(&new);
	uninstall(&new);
}

static void test_many_sets(UNUSED void **state)
{
	enum {
		COUNT = 100000
	};
	struct pair first = make_pair(aes, 0), *pairs = calloc(COUNT, sizeof(*pairs));

	for (uint32_t i = 0; i < COUNT; i++) {
		first.ue.ours.spi_c -= 2;
		first.ue.ours.spi_s -= 2;
		first.ue.theirs.spi_c += 2;
		first.ue.theirs.spi_s += 2;
		pairs[i] = (struct pair){ first.ue, fixture_mirror(first.ue) };
		install(&pairs[i]);
	}
	for (size_t i = 0; i < COUNT; i++) {
		if (i % 1000 == 0)
			use_all_four_sas(&pairs[i]);
		uninstall(&pairs[i]);
	}
	free(pairs);
}

static void free_own_set(struct end *end)
{
	transport_remove(end->t, end->flow.sa);
	free(end->flow.sa);
}

static void test_handler_may_free_its_set(UNUSED void **state)
{
	struct pair p = make_pair(aes, 0);
	struct sa_set *set = malloc(sizeof(*set));

	*set = p.pcscf;
	assert_int_equal(transport_install(pcscf.t, set, NULL), IMSUE_OK);
	assert_int_equal(transport_install(ue.t, &p.ue, NULL), IMSUE_OK);
	pcscf.then = free_own_set;
	rig_send(&ue, udp(&p.ue), "first");
	rig_send(&ue, udp(&p.ue), "second");
	rig_wait(&pcscf);
	assert_int_equal(pcscf.calls, 1);
	uninstall(&p);
}

static void test_nothing_leaves_without_its_sa(UNUSED void **state)
{
	struct pair p = make_pair(aes, 0);
	struct flow flow = udp(&p.ue);

	assert_int_equal(transport_send(ue.t, &flow, str_from("x"), NULL), IMSUE_E_CONFIG);
	p.ue.keyed = false;
	assert_int_equal(transport_install(ue.t, &p.ue, NULL), IMSUE_E_CONFIG);
	p.ue.keyed = true;
	install(&p);
	assert_int_equal(transport_install(ue.t, &p.ue, NULL), IMSUE_E_CONFIG);
	flow.remote.port = p.ue.theirs.port_c;
	assert_int_equal(transport_send(ue.t, &flow, str_from("x"), NULL), IMSUE_E_CONFIG);
	assert_int_equal(ue.esp_sent, 0);
	uninstall(&p);
}

/* The answer of a host without ESP (RFC 4443 3.4). On loopback, our own socket holds it back. */
static void refuse_last_packet(const struct sa_set *set)
{
	struct {
		struct icmp6_hdr icmp;
		struct ip6_hdr ip;
		uint8_t esp[8];
	} error = {
		.icmp = { .icmp6_type = ICMP6_PARAM_PROB,
			  .icmp6_code = ICMP6_PARAMPROB_NEXTHEADER },
		.ip = { .ip6_nxt = IPPROTO_ESP },
	};
	struct sockaddr_storage to;
	socklen_t to_len = addr_to_sockaddr(&set->local, &to);
	int fd = socket(AF_INET6, SOCK_RAW, IPPROTO_ICMPV6);

	memcpy(&error.ip.ip6_src, set->local.ip, sizeof(set->local.ip));
	memcpy(&error.ip.ip6_dst, set->remote.ip, sizeof(set->remote.ip));
	memcpy(error.esp, ue.packet.p, sizeof(error.esp));
	assert_return_code(sendto(fd, &error, sizeof(error), 0, (struct sockaddr *)&to, to_len),
			   errno);
	close(fd);
}

static void test_peer_without_esp_is_reported(UNUSED void **state)
{
	struct pair p = make_pair(aes, 1);

	install(&p);
	rig_pass(&ue, udp(&p.ue), "request");
	refuse_last_packet(&p.ue);
	rig_wait(&ue);
	assert_int_equal(ue.errnum, EPROTO);
	assert_ptr_equal(ue.flow.sa, &p.ue);
	use_all_four_sas(&p);
	uninstall(&p);
}

static void test_missing_back_ends(UNUSED void **state)
{
	struct transport_config kernel = { .ipsec = IMSUE_IPSEC_KERNEL };
	imsue_error err;

	rig_privileged(false);
	assert_int_equal(rig_try_start(&ue, kernel, &err), IMSUE_E_PRIVILEGE);
	assert_non_null(strstr(err.hint, "setcap cap_net_admin+ep"));
	assert_int_equal(rig_try_start(&ue, defaults, &err), IMSUE_E_PRIVILEGE);
	assert_non_null(strstr(err.hint, "setcap cap_net_raw+ep"));
	assert_non_null(strstr(err.hint, "--ipsec off"));
	assert_null(ue.t);
}

static void use_carrier(size_t host)
{
	struct pair p = make_pair(aes, host);
	struct flow flow = udp(&p.pcscf);

	rig_privileged(false);
	rig_start(&pcscf, (struct transport_config){ .esp_udp_bind = p.pcscf.local });
	rig_start(&ue,
		  (struct transport_config){ .esp_udp_port = transport_esp_udp_port(pcscf.t) });
	install(&p);
	assert_int_equal(transport_send(pcscf.t, &flow, str_from("x"), NULL), IMSUE_E_UNREACHABLE);
	use_all_four_sas(&p);

	transport_remove(pcscf.t, &p.pcscf);
	transport_free(pcscf.t);
	pcscf.t = NULL;
	rig_send(&ue, udp(&p.ue), "request");
	rig_wait(&ue);
	assert_int_equal(ue.errnum, ECONNREFUSED);
	assert_ptr_equal(ue.flow.sa, &p.ue);
	assert_int_equal(ue.flow.remote.port, p.ue.theirs.port_s);
	transport_remove(ue.t, &p.ue);
}

static void test_esp_in_udp_needs_no_privilege(void **state)
{
	for (size_t host = 0; host < COUNT_OF(hosts); host++) {
		use_carrier(host);
		assert_int_equal(rig_clean(state), 0);
	}
}

#define REQUEST "OPTIONS sip:a SIP/2.0\r\nl: 0\r\n\r\n"
#define RESPONSE "SIP/2.0 200 OK\r\nl: 0\r\n\r\n"

static void test_tcp_lives_and_ends_with_its_set(UNUSED void **state)
{
	if (access("/dev/net/tun", R_OK | W_OK) != 0 && !getenv("CI"))
		skip(); /* no TUN device for this user */
	for (size_t host = 0; host < COUNT_OF(hosts); host++) {
		struct pair p = make_pair(aes, host);

		install(&p);
		rig_pass(&ue, flow_protected(&p.ue, IMSUE_TRANSPORT_TCP), REQUEST);
		rig_pass(&pcscf, pcscf.flow, RESPONSE);
		rig_pass(&pcscf, flow_protected(&p.pcscf, IMSUE_TRANSPORT_TCP), REQUEST);
		assert_int_equal(ue.flow.local.port, p.ue.ours.port_s);
		rig_pass(&ue, ue.flow, RESPONSE);

		ue.errnum = 0;
		transport_remove(pcscf.t, &p.pcscf);
		rig_wait(&ue);
		assert_int_equal(ue.errnum, ECONNRESET);
		assert_int_equal(ue.flow.transport, IMSUE_TRANSPORT_TCP);

		assert_int_equal(transport_install(pcscf.t, &p.pcscf, NULL), IMSUE_OK);
		rig_pass(&ue, flow_protected(&p.ue, IMSUE_TRANSPORT_TCP), REQUEST);
		uninstall(&p);
		uv_run(uv_default_loop(), UV_RUN_NOWAIT); /* the last resets */
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, rig_clean)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_every_suite_and_address),
		TEST(test_large_messages),
		TEST(test_each_packet_has_its_own_iv),
		TEST(test_bad_packets_are_reported),
		TEST(test_other_peoples_packets_are_ignored),
		TEST(test_pcscf_reuses_spis_and_ports_with_new_keys),
		TEST(test_many_sets),
		TEST(test_tcp_lives_and_ends_with_its_set),
		TEST(test_handler_may_free_its_set),
		TEST(test_nothing_leaves_without_its_sa),
		TEST(test_peer_without_esp_is_reported),
		cmocka_unit_test_teardown(test_missing_back_ends, rig_clean),
		cmocka_unit_test_teardown(test_esp_in_udp_needs_no_privilege, rig_clean),
	};

	rig_enter();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
