#include "tests/test.h"

#include <osipparser2/osip_parser.h>

#include "sip/body.h"
#include "sip/osip.h"

#define BYTES(text) str_bytes(text, sizeof(text) - 1)
#define MIXED "multipart/mixed;boundary=b"
#define PART "--b\r\nContent-Type: a/b\r\n\r\n"

static struct buf text;
static struct sip_msg msg;
static imsue_error err;

static void receive(const char *type, struct str body)
{
	buf_free(&text);
	buf_printf(&text,
		   "MESSAGE sip:a@b SIP/2.0\r\nVia: SIP/2.0/UDP h\r\nFrom: <sip:a@b>\r\n"
		   "To: <sip:a@b>\r\nCall-ID: c\r\nCSeq: 1 MESSAGE\r\nContent-Type: %s\r\n"
		   "Content-Length: %zu\r\n\r\n",
		   type, body.len);
	buf_str(&text, body);
	assert_int_equal(sip_parse(&msg, text.p, text.len, NULL), IMSUE_OK);
}

static struct str find(const char *type)
{
	struct str part;

	assert_int_equal(sip_body_find(&msg, type, &part, NULL), IMSUE_OK);
	return part;
}

static void assert_refused(const char *words)
{
	struct str part;

	assert_int_equal(sip_body_find(&msg, "a/b", &part, &err), IMSUE_E_PROTOCOL);
	assert_non_null(strstr(err.message, words));
	assert_null(part.p);
}

static void a_whole_body(void **state UNUSED)
{
	receive("Application / SDP ; charset=utf-8", BYTES("v=0"));
	assert_true(str_is(find("application/sdp"), "v=0"));
	assert_null(find("application/sd").p);
	assert_null(find("text/sdp").p);
	receive("application/sdp", BYTES(""));
	assert_null(find("application/sdp").p);
}

static void libosip2_finds_the_same_parts(void **state UNUSED)
{
	static const char *const types[] = { "application/sdp", "application/vnd.3gpp.sms" };
	osip_message_t *theirs;

	receive(MIXED,
		BYTES("--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\n\r\n"
		      "--b\r\nContent-Type: application/vnd.3gpp.sms\r\n"
		      "Content-Transfer-Encoding: binary\r\n\r\n\0\r\n\r\n\xff\r\r\n--b--\r\n"));
	assert_true(str_equal(find(types[1]), BYTES("\0\r\n\r\n\xff\r")));
	sip_silence_osip();
	parser_init();
	assert_int_equal(osip_message_init(&theirs), 0);
	assert_int_equal(osip_message_parse(theirs, text.p, text.len), 0);
	for (int i = 0; i < 2; i++) {
		const osip_body_t *part = osip_list_get(&theirs->bodies, i);

		assert_true(str_equal(find(types[i]), str_bytes(part->body, part->length)));
	}
	osip_message_free(theirs);
}

static void lawful_variety(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ "preamble\r\n--b\r\n\r\nno headers\r\n" PART "x\r\n--b--\r\nepilogue", "x" },
		{ "--b \t\r\nX: y\r\ncontent-type:\r\n A/B;c=d\r\n\r\nx\r\n--b--", "x" },
		{ PART "x--b\r\n--bb\r\n--b--x\r\n--b--\r\n", "x--b\r\n--bb\r\n--b--x" },
		{ PART "\r\n--b--\r\n", "" },
		{ PART "first\r\n" PART "second\r\n--b--\r\n", "first" },
		{ "--b\nContent-Type: a/b\n\nx\r\n--b--\n", "x\r" },
		{ "--b\r\nContent-Type: multipart/alternative; boundary=\"c; d\"\r\n\r\n"
		  "--c; d\r\nContent-Type: a/b\r\n\r\nx\r\n--c; d--\r\n--b--\r\n",
		  "x" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		receive(MIXED, str_from(cases[i][0]));
		assert_non_null(find("a/b").p);
		assert_true(str_is(find("a/b"), cases[i][1]));
		assert_null(find("c/d").p);
	}
	receive(MIXED, str_from(cases[0][0]));
	assert_true(str_is(find("text/plain"), "no headers"));
}

static void damage_is_not_taken_for_absence(void **state UNUSED)
{
	static const char *const cases[][3] = {
		{ "", "x", "no Content-Type" },
		{ "a/b\r\nContent-Encoding: gzip", "x", "Content-Encoding" },
		{ "multipart/mixed", PART "x\r\n--b--", "names no boundary" },
		{ MIXED, "--c\r\n\r\nx\r\n--c--", "not in it" },
		{ MIXED, PART "cut sho", "does not end" },
		{ MIXED,
		  "--b\r\nContent-Transfer-Encoding: base64\r\nContent-Type: a/b\r\n\r\n--b--",
		  "Transfer-Encoding" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		receive(cases[i][0], str_from(cases[i][1]));
		assert_refused(cases[i][2]);
	}
}

static void receive_parts(int count)
{
	struct buf b = { 0 };

	while (--count)
		buf_text(&b, "--b\r\n\r\n");
	buf_text(&b, PART "x\r\n--b--");
	receive(MIXED, buf_view(&b));
	buf_free(&b);
}

static void receive_nested(int depth)
{
	struct buf b = { 0 };

	for (int i = 1; i < depth; i++)
		buf_printf(&b, "--%d\r\nContent-Type: multipart/mixed;boundary=%d\r\n\r\n", i,
			   i + 1);
	buf_printf(&b, "--%d\r\nContent-Type: a/b\r\n\r\nx", depth);
	for (int i = depth; i > 0; i--)
		buf_printf(&b, "\r\n--%d--", i);
	receive("multipart/mixed;boundary=1", buf_view(&b));
	buf_free(&b);
}

static void limits_hold(void **state UNUSED)
{
	receive_parts(SIP_PARTS_MAX);
	assert_true(str_is(find("a/b"), "x"));
	receive_parts(SIP_PARTS_MAX + 1);
	assert_refused("too many");
	receive_nested(SIP_PARTS_DEPTH_MAX);
	assert_true(str_is(find("a/b"), "x"));
	receive_nested(SIP_PARTS_DEPTH_MAX + 1);
	assert_refused("too deeply");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_whole_body),	  cmocka_unit_test(libosip2_finds_the_same_parts),
		cmocka_unit_test(lawful_variety), cmocka_unit_test(damage_is_not_taken_for_absence),
		cmocka_unit_test(limits_hold),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
