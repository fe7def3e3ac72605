/* Dialogs (RFC 3261 12). This end is a, and the far end b. */
#include "sip/dialog.h"

#include "tests/test.h"

#define A "<sip:a@example.com>"
#define B "<sip:b@example.com>"
#define ROUTES "Record-Route: <sip:1;lr>, <sip:2;lr>\r\nRecord-Route: <sip:3;lr>\r\n"

/* What is left out is as in the dialog. Tags are given with their ";tag=". */
struct message {
	unsigned status, cseq;
	const char *call_id, *local, *remote, *headers;
};

static const char *or_else(const char *text, const char *otherwise)
{
	return text ? text : otherwise;
}

static const struct sip_msg *parse(struct message m)
{
	static char text[1024];
	static struct sip_msg msg;
	struct buf b = BUF_OVER(text);

	if (m.status)
		sip_put_status_line(&b, m.status, NULL);
	else
		buf_text(&b, "INVITE sip:a@192.0.2.1 SIP/2.0\r\n");
	buf_printf(&b, "%s: " A "%s\r\n", m.status ? "From" : "To", or_else(m.local, ";tag=a"));
	buf_printf(&b, "%s: " B "%s\r\n", m.status ? "To" : "From", or_else(m.remote, ";tag=b"));
	buf_printf(&b, "Call-ID: %s\r\nCSeq: %u INVITE\r\n", or_else(m.call_id, "c"), m.cseq);
	buf_printf(&b, "Via: SIP/2.0/UDP h;branch=z9hG4bK1\r\n%s", or_else(m.headers, ""));
	sip_put_body(&b, SIP_NO_BODY);
	assert_int_equal(sip_parse(&msg, b.p, b.len, NULL), IMSUE_OK);
	return &msg;
}

#define MESSAGE(...) parse((struct message){ __VA_ARGS__ })

static struct sip_dialog started(void)
{
	struct sip_parties parties = { str_from("sip:a@example.com"), str_from("sip:b@example.com"),
				       .from_tag = "a", .call_id = "c" };
	struct sip_dialog d = { 0 };

	assert_true(sip_dialog_start(&d, &parties));
	return d;
}

static void expect_written(const struct sip_dialog *d,
			   void (*put)(const struct sip_dialog *, struct buf *), const char *wanted)
{
	struct buf b = { 0 };

	put(d, &b);
	assert_string_equal(b.p, wanted);
	buf_free(&b);
}

static void test_the_caller_reverses_the_routes(UNUSED void **state)
{
	struct sip_dialog d = started();

	assert_false(sip_dialog_established(&d));
	assert_string_equal(d.remote_target, "sip:b@example.com");
	expect_written(&d, sip_dialog_put_headers,
		       "From: " A ";tag=a\r\nTo: " B "\r\nCall-ID: c\r\n");
	assert_true(
		sip_dialog_learn(&d, MESSAGE(200, .headers = ROUTES "m: <sip:b@h;ob>;q=1\r\n")));
	assert_true(d.caller && !d.early);
	assert_string_equal(d.remote_target, "sip:b@h;ob");
	expect_written(&d, sip_dialog_put_headers,
		       "Route: <sip:3;lr>,<sip:2;lr>,<sip:1;lr>\r\n"
		       "From: " A ";tag=a\r\nTo: " B ";tag=b\r\nCall-ID: c\r\n");
	sip_dialog_end(&d);
}

static void test_no_route_is_left_out(UNUSED void **state)
{
	struct sip_dialog d = started();
	struct buf header = { 0 }, wanted = { 0 };

	buf_text(&header, "Record-Route: ,");
	for (unsigned i = 0; i < 40; i++) {
		buf_printf(&header, "<sip:%u;lr> ,,", i);
		buf_printf(&wanted, "%s<sip:%u;lr>", i ? "," : "", 39 - i);
	}
	buf_text(&header, "\r\n");
	assert_true(sip_dialog_learn(&d, MESSAGE(200, .headers = header.p)));
	assert_string_equal(d.route_set, wanted.p);
	buf_free(&header);
	buf_free(&wanted);
	sip_dialog_end(&d);
}

static void test_the_callee_keeps_the_order_of_routes_and_requests(UNUSED void **state)
{
	struct sip_dialog d = { 0 };

	assert_true(sip_dialog_accept(&d, MESSAGE(.cseq = 5, .local = "", .headers = ROUTES), "a"));
	assert_false(d.caller);
	expect_written(&d, sip_dialog_put_headers,
		       "Route: <sip:1;lr>,<sip:2;lr>,<sip:3;lr>\r\n"
		       "From: " A ";tag=a\r\nTo: " B ";tag=b\r\nCall-ID: c\r\n");
	expect_written(&d, sip_dialog_put_record_route,
		       "Record-Route: <sip:1;lr>,<sip:2;lr>,<sip:3;lr>\r\n");
	assert_false(sip_dialog_advance(&d, MESSAGE(.cseq = 5)));
	assert_true(sip_dialog_advance(&d, MESSAGE(.cseq = 9)));
	assert_false(sip_dialog_advance(&d, MESSAGE(.cseq = 8)));
	sip_dialog_end(&d);
}

static void test_a_match_needs_the_call_id_and_both_tags(UNUSED void **state)
{
	for (unsigned status = 0; status <= 200; status += 200) {
		struct sip_dialog d = started();

		assert_true(sip_dialog_matches(&d, MESSAGE(status, .remote = ";tag=x")));
		assert_true(sip_dialog_learn(&d, MESSAGE(status)));
		assert_true(sip_dialog_matches(&d, MESSAGE(status)));
		assert_false(sip_dialog_matches(&d, MESSAGE(status, .call_id = "C")));
		assert_false(sip_dialog_matches(&d, MESSAGE(status, .local = ";tag=x")));
		assert_false(sip_dialog_matches(&d, MESSAGE(status, .remote = ";tag=x")));
		assert_false(sip_dialog_matches(&d, MESSAGE(status, .remote = "")));
		sip_dialog_end(&d);
		assert_false(sip_dialog_matches(&d, MESSAGE(status)));
	}
}

static void test_a_missing_remote_tag_counts_as_empty(UNUSED void **state)
{
	struct sip_dialog d = started();

	assert_true(sip_dialog_learn(&d, MESSAGE(200, .remote = "")));
	assert_true(sip_dialog_matches(&d, MESSAGE(.remote = "")));
	assert_false(sip_dialog_matches(&d, MESSAGE(0)));
	sip_dialog_end(&d);
}

static void test_a_refresh_changes_the_target_but_not_the_routes(UNUSED void **state)
{
	struct sip_dialog d = started();

	assert_true(sip_dialog_learn(&d, MESSAGE(200, .headers = "Contact: <sip:first>\r\n")));
	assert_true(sip_dialog_learn(&d, MESSAGE(.headers = ROUTES "Contact: <sip:second>\r\n")));
	assert_string_equal(d.remote_target, "sip:second");
	assert_true(sip_dialog_learn(&d, MESSAGE(200, .headers = ROUTES "m: <sip:third>\r\n")));
	assert_true(sip_dialog_learn(&d, MESSAGE(200)));
	assert_true(sip_dialog_learn(&d, MESSAGE(.headers = "Contact: <sip:a b>\r\n")));
	assert_string_equal(d.remote_target, "sip:third");
	assert_string_equal(d.route_set, "");
	sip_dialog_end(&d);
}

static void test_forks_share_only_the_local_half(UNUSED void **state)
{
	struct sip_dialog d = started(), other = { 0 };

	assert_true(sip_dialog_learn(&d, MESSAGE(183, 7, .headers = ROUTES "m: <sip:first>\r\n")));
	d.local_cseq = 8;
	assert_true(sip_dialog_fork(&other, &d, MESSAGE(180, 7, .remote = ";tag=x")));
	assert_true(d.early && other.early && other.caller);
	assert_int_equal(other.local_cseq, 7);
	assert_string_equal(other.remote_target, "sip:b@example.com");
	expect_written(&other, sip_dialog_put_headers,
		       "From: " A ";tag=a\r\nTo: " B ";tag=x\r\nCall-ID: c\r\n");

	/* RFC 3261 13.2.2.4 */
	assert_true(
		sip_dialog_learn(&d, MESSAGE(200, 7, .headers = "Record-Route: <sip:4;lr>\r\n")));
	assert_false(d.early);
	assert_string_equal(d.route_set, "<sip:4;lr>");
	assert_int_equal(d.local_cseq, 8);
	sip_dialog_end(&d);
	sip_dialog_end(&other);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_the_caller_reverses_the_routes),
		cmocka_unit_test(test_no_route_is_left_out),
		cmocka_unit_test(test_the_callee_keeps_the_order_of_routes_and_requests),
		cmocka_unit_test(test_a_match_needs_the_call_id_and_both_tags),
		cmocka_unit_test(test_a_missing_remote_tag_counts_as_empty),
		cmocka_unit_test(test_a_refresh_changes_the_target_but_not_the_routes),
		cmocka_unit_test(test_forks_share_only_the_local_half),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
