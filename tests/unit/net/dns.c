/* Look-ups against a server in a thread. Names end in a dot, so no search list applies. */
#include "tests/test.h"

#include <arpa/nameser.h>
#include <netinet/in.h>
#include <pthread.h>
#include <unistd.h>

#include "net/dns.h"

#define HEADER_LEN 12
#define HOST "\4host\4test"

static const struct record {
	uint16_t type;
	struct str data;
} zone[] = {
	{ ns_t_a, STR_LITERAL("\xc0\0\2\1") },
	{ ns_t_aaaa, STR_LITERAL("\x20\1\x0d\xb8\0\0\0\0\0\0\0\0\0\0\0\1") },
	/* Priority, weight, port and target (RFC 2782). */
	{ ns_t_srv, STR_LITERAL("\0\2\0\0\x13\xc6" HOST "\0") },
	{ ns_t_srv, STR_LITERAL("\0\1\0\0\x13\xc4" HOST "\0") },
	/* Order, preference, flags, service, expression and replacement (RFC 3403 4.1). */
	{ ns_t_naptr, STR_LITERAL("\0\2\0\1\1s\7SIP+D2U\0" HOST "\0") },
	{ ns_t_naptr, STR_LITERAL("\0\1\0\7\1S\7SIP+D2T\0" HOST "\0") },
	{ ns_t_naptr, STR_LITERAL("\0\0\0\0\1a\7SIP+D2U\0" HOST "\0") },
};

static int server;
static char server_text[ADDR_TEXT_SIZE];
static volatile sig_atomic_t interrupted;
static struct dns dns;
static struct dns_answer answer;
static imsue_error err;

/* Turns a query into its response (RFC 1035 4.1), and returns the length. */
static size_t respond(uint8_t *packet)
{
	const char *name = (char *)packet + HEADER_LEN;
	size_t len = HEADER_LEN + strlen(name) + 5;
	uint16_t type = be_load(packet + len - 4, 2);
	bool known = strcasecmp(name, HOST) == 0;

	be_store(packet + 2, 2, 0x8180 | (known ? ns_r_noerror : ns_r_nxdomain));
	memset(packet + 6, 0, 6);
	for (const struct record *r = zone; known && r < zone + COUNT_OF(zone); r++) {
		if (r->type != type)
			continue;
		packet[7]++;
		be_store(packet + len, 2, 0xc000 | HEADER_LEN);
		be_store(packet + len + 2, 2, type);
		be_store(packet + len + 4, 2, ns_c_in);
		be_store(packet + len + 6, 4, 60);
		be_store(packet + len + 10, 2, r->data.len);
		memcpy(packet + len + 12, r->data.p, r->data.len);
		len += 12 + r->data.len;
	}
	return len;
}

static void *serve(void *unused)
{
	for (;;) {
		uint8_t packet[1024] = { 0 };
		struct sockaddr_storage from;
		socklen_t len = sizeof(from);

		if (recvfrom(server, packet, 512, 0, (struct sockaddr *)&from, &len) <= 0)
			return unused;
		if (strcasecmp((char *)packet + HEADER_LEN, "\6silent\4test") != 0)
			sendto(server, packet, respond(packet), 0, (struct sockaddr *)&from, len);
	}
}

static int start(void **state UNUSED)
{
	interrupted = 0;
	dns = (struct dns){ { .servers = server_text, .interrupted = &interrupted } };
	return 0;
}

static int stop(void **state UNUSED)
{
	dns_close(&dns);
	return 0;
}

static void addresses_of_each_version(void **state UNUSED)
{
	assert_int_equal(dns_addresses(&dns, "host.test.", 4, &answer, NULL), IMSUE_OK);
	assert_int_equal(answer.count, 1);
	assert_string_equal(ADDR_TEXT(&answer.at[0].addr), "192.0.2.1");
	assert_int_equal(dns_addresses(&dns, "host.test.", 6, &answer, NULL), IMSUE_OK);
	assert_int_equal(answer.count, 1);
	assert_string_equal(ADDR_TEXT(&answer.at[0].addr), "[2001:db8::1]");
}

static void records_come_in_the_order_to_try(void **state UNUSED)
{
	assert_int_equal(dns_srv(&dns, "host.test.", &answer, NULL), IMSUE_OK);
	assert_int_equal(answer.count, 2);
	assert_int_equal(answer.at[0].port, 5060);
	assert_int_equal(answer.at[1].port, 5062);
	assert_string_equal(answer.at[0].name, "host.test");
	assert_int_equal(dns_naptr(&dns, "host.test.", &answer, NULL), IMSUE_OK);
	assert_int_equal(answer.count, 2);
	assert_string_equal(answer.at[0].service, "SIP+D2T");
	assert_string_equal(answer.at[1].service, "SIP+D2U");
}

static void an_unknown_name(void **state UNUSED)
{
	assert_int_equal(dns_srv(&dns, "other.test.", &answer, &err), IMSUE_E_RESOLVE);
	assert_string_equal(err.message, "DNS knows no such name");
	assert_false(dns_is_local(&dns, "host.test."));
}

static void silence_meets_the_deadline(void **state UNUSED)
{
	dns.config.timeout_ms = 1;
	assert_int_equal(dns_srv(&dns, "silent.test.", &answer, &err), IMSUE_E_RESOLVE);
	assert_non_null(strstr(err.message, "in time"));
}

static void an_interruption_ends_the_wait(void **state UNUSED)
{
	interrupted = 1;
	assert_int_equal(dns_srv(&dns, "silent.test.", &answer, NULL), IMSUE_E_INTERRUPTED);
}

static void a_bad_config_is_refused(void **state UNUSED)
{
	dns.config.interface = "no-such-device";
	assert_int_equal(dns_srv(&dns, "host.test.", &answer, &err), IMSUE_E_CONFIG);
	assert_non_null(strstr(err.message, "no-such-device"));
	dns.config = (struct dns_config){ .servers = "127.0.0.1:65536" };
	assert_int_equal(dns_srv(&dns, "host.test.", &answer, &err), IMSUE_E_CONFIG);
	assert_non_null(strstr(err.message, "65536"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(addresses_of_each_version),
		TEST(records_come_in_the_order_to_try),
		TEST(an_unknown_name),
		TEST(silence_meets_the_deadline),
		TEST(an_interruption_ends_the_wait),
		TEST(a_bad_config_is_refused),
	};
	struct sockaddr_in name = { AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	socklen_t len = sizeof(name);
	struct imsue_addr addr;
	pthread_t thread;

	server = socket(AF_INET, SOCK_DGRAM, 0);
	if (bind(server, (struct sockaddr *)&name, len) != 0 ||
	    getsockname(server, (struct sockaddr *)&name, &len) != 0 ||
	    !addr_from_sockaddr(&addr, (struct sockaddr *)&name) ||
	    pthread_create(&thread, NULL, serve, NULL) != 0)
		return 1;
	addr_text(&addr, server_text);

	int failed = cmocka_run_group_tests(tests, NULL, NULL);

	sendto(server, "", 0, 0, (struct sockaddr *)&name, len); /* ends the thread */
	pthread_join(thread, NULL);
	close(server);
	return failed;
}
