#include "tests/test.h"

#include <ctype.h>
#include <osipparser2/osip_parser.h>
#include <stdio.h>

#include "common/addr.h"
#include "sip/write.h"

#define IDENTITY "From: <sip:a@b>;tag=1\r\nTo: <sip:a@b>\r\nCall-ID: c\r\n"
#define TOP_VIA "Via: SIP/2.0/UDP h;branch=z9hG4bK1\r\n"
#define OPTIONS "OPTIONS sip:a@b SIP/2.0\r\n" TOP_VIA IDENTITY "CSeq: 1 OPTIONS\r\n"

static void assert_str(struct str s, const char *expected)
{
	char text[512];

	assert_true(str_copy(text, sizeof(text), s));
	assert_string_equal(text, expected);
}

static void harmless_variety(void **state UNUSED)
{
	char text[] = "\r\nsip/2.0 200 Very  good\n"
		      "V : SIP/2.0/TCP [2001:db8::1]:5 ; BRANCH=z9hG4bKx,SIP/2.0/UDP b;branch=y\r\n"
		      "f: \"A <b>, c\" <sip:a@b>\r\n\t;tag=f1\r\n"
		      "t:sip:a@b;tag=t1\r\n"
		      "i: id@host\r\n"
		      "CSEQ:  4294967295   REGISTER\r\n"
		      "k: path\r\nSUPPORTED: x ,\r\n GRUU\r\n"
		      "l: 4\r\n\r\nbodyand more";
	struct buf joined = { 0 };
	struct sip_msg msg;

	assert_int_equal(sip_parse(&msg, text, strlen(text), NULL), IMSUE_OK);
	assert_int_equal(msg.status, 200);
	assert_str(msg.reason, "Very  good");
	assert_str(msg.via.branch, "z9hG4bKx");
	assert_str(msg.from_tag, "f1");
	assert_str(msg.to_tag, "t1");
	assert_str(msg.call_id, "id@host");
	assert_str(msg.method, "REGISTER");
	assert_int_equal(msg.cseq, UINT32_MAX);
	assert_str(msg.body, "body");
	assert_null(msg.departure);
	assert_str(sip_address(sip_header(&msg, "From"), NULL), "sip:a@b");
	assert_true(sip_has_token(&msg, "Supported", "gruu"));
	sip_join(&joined, &msg, "Supported");
	assert_string_equal(joined.p, "path,x ,   GRUU");
	buf_free(&joined);
}

static void faults_are_named(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ "GET / HTTP/1.1\r\n\r\n", "first line" },
		{ "SIP/2.0 99 Low\r\n\r\n", "first line" },
		{ OPTIONS, "do not end" },
		{ OPTIONS "no colon\r\n\r\n", "header line" },
		{ OPTIONS "Subject: a\rb\r\n\r\n", "header line" },
		{ OPTIONS "Content-Length: 5\r\n\r\nfour", "Content-Length" },
		{ OPTIONS "Content-Length: -1\r\n\r\n", "Content-Length" },
		{ OPTIONS "Content-Length: 4\r\nl: 3\r\n\r\nfour", "two different" },
		{ OPTIONS "l: 4\r\nl: 4\r\nl: x\r\n\r\nfour", "two different" },
		{ "SIP/2.0 200 OK\r\n" IDENTITY "CSeq: 1 A\r\n\r\n", "Via" },
		{ "SIP/2.0 200 OK\r\n" TOP_VIA IDENTITY "CSeq: 4294967296 A\r\n\r\n", "CSeq" },
		{ "BYE sip:a SIP/2.0\r\n" TOP_VIA IDENTITY "CSeq: 1 ACK\r\n\r\n",
		  "another method" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct sip_msg msg;
		imsue_error err;
		char text[512];

		str_copy(text, sizeof(text), str_from(cases[i][0]));
		assert_int_equal(sip_parse(&msg, text, strlen(text), &err), IMSUE_E_PROTOCOL);
		assert_non_null(strstr(err.message, cases[i][1]));
	}
}

static const char *departure_of(const char *lines)
{
	struct sip_msg msg;
	char text[512];
	int len = snprintf(text, sizeof(text), OPTIONS "%s\r\n\r\n", lines);

	assert_int_equal(sip_parse(&msg, text, len, NULL), IMSUE_OK);
	assert_str(msg.from_tag, "1");
	assert_null(msg.to_tag.p);
	assert_str(msg.call_id, "c");
	assert_int_equal(msg.cseq, 1);
	return msg.departure ? msg.departure : "";
}

static void departures_are_named(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ "t: <sip:x@y>;tag=2", "it has two To headers" },
		{ "FROM: <sip:x@y>;tag=2", "it has two From headers" },
		{ "i: d\r\nt: <sip:x@y>", "it has two Call-ID headers" },
		{ "CSeq: 2 OPTIONS", "it has two CSeq headers" },
		{ "l: 0\r\nContent-Length: 00", "it has two Content-Length headers" },
		{ ": x", "it has a header with no name" },
		{ "A b: x", "it has a header whose name is no token" },
		{ TOP_VIA "Contact: <sip:a>\r\nm: <sip:b>\r\nZ \t:\r\nZ:", "" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		assert_string_equal(departure_of(cases[i][0]), cases[i][1]);
}

static void each_single_header_is_counted(void **state UNUSED)
{
	struct str names = str_from("Content-Disposition Content-Type Event Expires Max-Forwards "
				    "Min-Expires Min-SE RAck RSeq Retry-After Session-Expires "
				    "Subscription-State");

	while (names.len) {
		struct str name = str_cut(&names, ' ');
		char lines[80], departure[80];

		snprintf(lines, sizeof(lines), "%.*s: 1", STR_ARG(name));
		assert_string_equal(departure_of(lines), "");
		snprintf(lines, sizeof(lines), "%.*s: 1\r\n%.*s: 2", STR_ARG(name), STR_ARG(name));
		snprintf(departure, sizeof(departure), "it has two %.*s headers", STR_ARG(name));
		assert_string_equal(departure_of(lines), departure);
	}
}

static void names_are_tokens(void **state UNUSED)
{
	for (int c = 1; c < 256; c++) {
		char line[] = { 'a', (char)c, 'b', ':', '\0' };
		bool token = isalnum(c) || strchr("-.!%*_+`'~", c);

		if (!strchr("\r\n:", c))
			assert_int_equal(!*departure_of(line), token);
	}
}

static void nul_is_refused_but_in_the_body(void **state UNUSED)
{
	char in_head[] = OPTIONS "Subject: a\0b\r\n\r\n", in_body[] = OPTIONS "\r\na\0b";
	struct sip_msg msg;

	assert_int_equal(sip_parse(&msg, in_head, sizeof(in_head) - 1, NULL), IMSUE_E_PROTOCOL);
	assert_int_equal(sip_parse(&msg, in_body, sizeof(in_body) - 1, NULL), IMSUE_OK);
	assert_int_equal(msg.body.len, 3);
}

static void assert_libosip2_agrees(const char *text, const struct sip_via *ours)
{
	osip_generic_param_t *branch = NULL, *rport = NULL;
	uint64_t port = 0;
	osip_via_t *via;

	assert_int_equal(osip_via_init(&via), 0);
	assert_int_equal(osip_via_parse(via, text), 0);
	osip_via_param_get_byname(via, "branch", &branch);
	osip_via_param_get_byname(via, "rport", &rport);
	str_to_number(str_from(via->port), UINT16_MAX, &port);
	assert_str(ours->host, via->host);
	assert_str(ours->branch, branch ? branch->gvalue : "");
	assert_int_equal(ours->port, port);
	assert_int_equal(ours->rport, rport != NULL);
	osip_via_free(via);
}

/* From RFC 3261 20.42, RFC 3581 6, RFC 4475 3.1.1.1 and RFC 5118 4.8. */
static void vias_are_read(void **state UNUSED)
{
	static const struct {
		const char *text, *host;
		uint16_t reply_port; /* to a request from port 9988 */
	} cases[] = {
		{ "SIP/2.0/UDP 192.0.2.1:5062 ;received=192.0.2.207;branch=z9hG4bK77asjd",
		  "192.0.2.1", 5062 },
		{ "SIP / 2.0 / UDP first.example.com: 4000;ttl=16 ;maddr=224.2.0.1 "
		  ";branch=z9hG4bKa7",
		  "first.example.com", 4000 },
		{ "SIP/2.0/UDP 10.1.1.1:4540;rport;branch=z9hG4bKkjshdyff", "10.1.1.1", 9988 },
		{ "SIP  / 2.0  / TCP     spindle.example.com   ;  branch  =   z9hG4bK9ikj8",
		  "spindle.example.com", 5060 },
		{ "SIP/2.0/UDP [2001:db8::9:1]:6050;branch=z9hG4bKas3-111", "2001:db8::9:1", 6050 },
		{ "SIP/2.0/TCP [2001:db8::9:255];branch=z9hG4bK451jj;received=192.0.2.200",
		  "2001:db8::9:255", 5060 },
		{ "SIP/2.0/UDP h", "h", 5060 },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct sip_via via;

		assert_true(sip_via_parse(&via, str_from(cases[i].text)));
		assert_str(via.host, cases[i].host);
		assert_int_equal(sip_via_reply_port(&via, 9988), cases[i].reply_port);
		assert_libosip2_agrees(cases[i].text, &via);
	}
}

static void damaged_vias_are_refused(void **state UNUSED)
{
	static const char *const cases[] = {
		"h:5060",
		"SIP/2.0 h",
		"SIP/2.0/UDP;branch=a b",
		"SIP/2.0/UDP :5060",
		"SIP/2.0/UDP h:",
		"SIP/2.0/UDP h:65536",
		"SIP/2.0/UDP h h",
		"SIP/2.0/UDP [::1",
		"SIP/2.0/UDP [::1]5060",
		"SIP/2.0/UDP []",
		"SIP/2.0/UDP \"h;a=b",
		"SIP/2.0/UDP ::1",
	};
	struct sip_via via;

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		assert_false(sip_via_parse(&via, str_from(cases[i])));
}

static void uris(void **state UNUSED)
{
	struct imsue_addr addr;
	struct str params;

	assert_true(sip_uri_equal(str_from("SIP:%61@B.example;lr"), str_from("sip:a@b.example")));
	assert_true(
		sip_uri_equal(str_from("sip:[2001:DB8:0::1]:5"), str_from("sip:[2001:db8::1]:5")));
	assert_false(sip_uri_equal(str_from("sip:A@b"), str_from("sip:a@b")));
	assert_false(sip_uri_equal(str_from("sip:a@b:5060"), str_from("sip:a@b")));
	assert_false(sip_uri_equal(str_from("tel:+15550100"), str_from("tel:+15550101")));
	assert_true(sip_uri_addr(str_from("sip:u@[2001:db8::1]:7;x"), &addr));
	assert_string_equal(ADDR_TEXT(&addr), "[2001:db8::1]:7");
	assert_false(sip_uri_addr(str_from("sip:u@name.example"), &addr));
	assert_str(sip_address(str_from("sip:a@b;+sip.instance=\"<urn:x>\""), &params), "sip:a@b");
	assert_str(params, "+sip.instance=\"<urn:x>\"");
}

/* The example of RFC 3581 6. */
static void response_names_the_source(void **state UNUSED)
{
	char text[] = "OPTIONS sip:a@b SIP/2.0\r\n"
		      "Via: SIP/2.0/UDP 10.1.1.1:4540;rport;branch=z9hG4bKkjshdyff\r\n" IDENTITY
		      "CSeq: 1 OPTIONS\r\n\r\n";
	struct imsue_addr source;
	struct buf b = { 0 };
	struct sip_msg msg;

	assert_true(addr_parse(&source, str_from("192.0.2.1:9988"), 0));
	assert_int_equal(sip_parse(&msg, text, strlen(text), NULL), IMSUE_OK);
	sip_put_response(&b, &msg, 200, "OK", "2", &source);
	sip_put_body(&b, (struct sip_body){ "text/plain", str_from("hi") });
	assert_string_equal(b.p, "SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP 10.1.1.1:4540;rport=9988;"
				 "branch=z9hG4bKkjshdyff;received=192.0.2.1\r\n"
				 "From: <sip:a@b>;tag=1\r\nTo: <sip:a@b>;tag=2\r\nCall-ID: c\r\n"
				 "CSeq: 1 OPTIONS\r\nContent-Type: text/plain\r\n"
				 "Content-Length: 2\r\n\r\nhi");
	buf_free(&b);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(harmless_variety),
		cmocka_unit_test(faults_are_named),
		cmocka_unit_test(departures_are_named),
		cmocka_unit_test(each_single_header_is_counted),
		cmocka_unit_test(names_are_tokens),
		cmocka_unit_test(nul_is_refused_but_in_the_body),
		cmocka_unit_test(vias_are_read),
		cmocka_unit_test(damaged_vias_are_refused),
		cmocka_unit_test(uris),
		cmocka_unit_test(response_names_the_source),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
