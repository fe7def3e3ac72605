/* The check by libosip2 that every simulated message gets: what it accepts, and that it can fail.
 */
#include "tests/conformance/messages.h"
#include "tests/conformance/oracle.h"

#include <stdlib.h>

#define BYTES(text) str_bytes(text, sizeof(text) - 1)
#define RP_DATA "\x00\x01\x00\r\n\r\n \t\xff\x00"
#define SDP "v=0\r\no=- 1 1 IN IP4 192.0.2.10\r\ns=-\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n"
#define PARTS                                                     \
	"--b\r\nContent-Type: application/sdp\r\n\r\n" SDP "\r\n" \
	"--b\r\nContent-Type: application/vnd.3gpp.sms\r\n\r\n" RP_DATA "\r\n--b--\r\n"

static struct buf text;
static struct sip_msg msg;

static void parse(const char *type, struct str body)
{
	buf_free(&text);
	buf_text(&text,
		 "MESSAGE sip:a@b SIP/2.0\r\nv: SIP/2.0/UDP [::1];branch=z9hG4bK1, "
		 "SIP/2.0/UDP b;branch=z9hG4bK2\r\nFrom: \"x;tag=0\" <sip:a@b;tag=1>;tag=2\r\n"
		 "To: <tel:+1>\r\nCall-ID: c@d\r\nCSeq: 7 MESSAGE\r\n");
	sip_put_body(&text, (struct sip_body){ type, body });
	assert_int_equal(sip_parse(&msg, text.p, text.len, NULL), IMSUE_OK);
}

static void assert_disagrees(const char *part)
{
	const char *found = oracle_disagreement(&msg);

	assert_string_equal(found ? found : "nothing", part);
}

static void bodies_of_every_kind_agree(void **state UNUSED)
{
	const struct {
		const char *type;
		struct str body;
	} bodies[] = { { "application/sdp", BYTES(SDP) },
		       { "application/vnd.3gpp.sms", BYTES(RP_DATA) },
		       { "text/plain", BYTES("\r\n folded\r\n") },
		       { "multipart/mixed;boundary=b", BYTES(PARTS) } };

	for (size_t i = 0; i < COUNT_OF(bodies); i++) {
		parse(bodies[i].type, bodies[i].body);
		oracle_check(buf_view(&text));

		char *changed = ss_copy(msg.body);

		changed[msg.body.len > 100 ? msg.body.len - 10 : msg.body.len - 1] ^= 1;
		msg.body.p = changed;
		assert_disagrees("the body");
		free(changed);
	}
}

static void each_misreading_is_found(void **state UNUSED)
{
	const struct {
		struct str *field;
		const char *value, *part;
	} misreadings[] = {
		{ &msg.method, "INFO", "the start line" },
		{ &msg.call_id, "c", "the Call-ID" },
		{ &msg.from_tag, "1", "the From tag" },
		{ &msg.from_tag, NULL, "the From tag" },
		{ &msg.to_tag, "2", "the To tag" },
		{ &msg.via.branch, "z9hG4bK2", "the branch" },
		{ &msg.body, "x", "the body" },
	};

	for (size_t i = 0; i < COUNT_OF(misreadings); i++) {
		parse(NULL, str_from(NULL));
		assert_disagrees("nothing");
		*misreadings[i].field = str_from(misreadings[i].value);
		assert_disagrees(misreadings[i].part);
	}
	parse(NULL, str_from(NULL));
	msg.cseq++;
	assert_disagrees("the CSeq");
}

static void what_only_our_parser_takes_is_found(void **state UNUSED)
{
	parse("nonsense", BYTES("x"));
	assert_disagrees("the syntax");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bodies_of_every_kind_agree),
		cmocka_unit_test(each_misreading_is_found),
		cmocka_unit_test(what_only_our_parser_takes_is_found),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
