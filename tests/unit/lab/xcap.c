/* The lab's XCAP server against the rules of RFC 4825. */
#include "tests/test.h"

#include "tools/lab/web/schema.h"
#include "tools/lab/web/xdms.h"

#define DOC "simservs.ngn.etsi.org/users/sip:a@example.org/simservs.xml"
#define NODE DOC "/~~/simservs"
#define OIP NODE "/originating-identity-presentation"
#define CDIV NODE "/communication-diversion"
#define POLICY "urn:ietf:params:xml:ns:common-policy"
#define CP "?xmlns(p=" POLICY ")"
#define RULE(id) CDIV "/p:ruleset/p:rule%5B@id=%22" id "%22%5D"
#define ROOT(content) "<simservs xmlns=\"" SCHEMA_NS "\">" content "</simservs>"

#define WHOLE "application/vnd.etsi.simservs+xml"
#define ELEMENT "application/xcap-el+xml"
#define ATTRIBUTE "application/xcap-att+xml"

static struct xdms xdms;
static struct web_response res;

static int reset(UNUSED void **state)
{
	web_response_free(&res);
	xdms_free(&xdms);
	return 0;
}

static unsigned serve_as(const char *owner, const char *path, struct web_request req)
{
	struct xdms_uri uri;

	web_response_free(&res);
	if (xdms_uri_parse(&uri, str_from(path), &res))
		xdms_serve(&xdms, owner, &uri, &req, &res);
	xdms_uri_free(&uri);
	return res.status;
}

#define REQUEST(path, ...) serve_as("a", path, (struct web_request){ __VA_ARGS__ })

static unsigned put(const char *path, const char *type, const char *body)
{
	return REQUEST(path, "PUT", .content_type = str_from(type), .body = str_from(body));
}

static const char *get(const char *path)
{
	assert_int_equal(REQUEST(path, "GET"), 200);
	return res.body.p;
}

static void assert_conflict(const char *condition)
{
	xmlDoc *doc;

	assert_int_equal(res.status, 409);
	assert_string_equal(res.content_type, "application/xcap-error+xml");
	assert_int_equal(xml_parse(&doc, buf_view(&res.body), "the error", NULL), IMSUE_OK);

	xmlNode *error = xmlFirstElementChild(xmlDocGetRootElement(doc));

	assert_string_equal(error->name, condition);
	assert_true(xml_is(error->parent, "urn:ietf:params:xml:ns:xcap-error", "xcap-error"));
	assert_true(xml_attribute(error, "phrase").len > 0);
	xmlFreeDoc(doc);
}

static void each_kind_of_node_has_its_media_type(UNUSED void **state)
{
	assert_string_equal(get(DOC), schema_first_document);
	assert_string_equal(res.content_type, WHOLE);
	assert_string_equal(get(OIP), "<originating-identity-presentation active=\"true\"/>");
	assert_string_equal(res.content_type, ELEMENT);
	assert_string_equal(get(OIP "/@active"), "\"true\"");
	assert_string_equal(res.content_type, ATTRIBUTE);
	assert_string_equal(get(CDIV "/p:ruleset/namespace::*" CP),
			    "<cp:ruleset xmlns=\"" SCHEMA_NS "\" xmlns:cp=\"" POLICY "\"/>");
	assert_string_equal(res.content_type, "application/xcap-ns+xml");

	assert_int_equal(put(DOC, ELEMENT, ROOT("")), 415);
	assert_int_equal(put(OIP, WHOLE, "<originating-identity-presentation/>"), 415);
	assert_int_equal(put(OIP "/@active", NULL, "\"true\""), 415);
	assert_int_equal(put(OIP "/@active", "Application/XCAP-att+xml; a=b", "'1'"), 200);
	assert_int_equal(REQUEST(OIP "/namespace::*", "DELETE"), 405);
	assert_string_equal(res.allow, "GET, HEAD");
	assert_int_equal(REQUEST(DOC, "POST"), 405);
}

static void selectors_follow_the_grammar(UNUSED void **state)
{
	static const char *const same[] = {
		RULE("call-diversion-busy") "/@id" CP,
		CDIV "/p:ruleset/p:rule%5b2%5d/@id" CP,
		CDIV "/*%5B2%5D/*%5B2%5D%5B@id='call-diversion-busy'%5D/@id",
		CDIV "/*%5B2%5D/*%5B@id='call&%2345;diversion-busy'%5D/@id",
		DOC "/%7E%7E/s:simservs/*%5B6%5D/p:ruleset/p:rule%5B2%5D/@id"
		    "?xmlns(p=old)other(a(b)%5E))xmlns(s%20=%20" SCHEMA_NS ")%20xmlns(p=" POLICY
		    ")",
	};

	for (size_t i = 0; i < COUNT_OF(same); i++)
		assert_string_equal(get(same[i]), "\"call-diversion-busy\"");
}

static void wrong_uris_are_refused_with_the_cause(UNUSED void **state)
{
	static const struct {
		const char *path;
		unsigned status;
		const char *cause;
	} cases[] = {
		{ NODE "/absent", 404, "matches no node" },
		{ NODE "/*", 404, "more than one" },
		{ NODE "/*%5B0%5D", 404, "matches no node" },
		{ NODE "/absent/@active", 404, "matches no node" },
		{ CDIV "/ruleset", 404, "matches no node" },
		{ CDIV "/p:ruleset/p:rule%5B1%5D%5B@id='call-diversion-busy'%5D" CP, 404,
		  "no node" },
		{ DOC "/~~/", 404, "step 1" },
		{ NODE "/", 404, "step 2" },
		{ NODE "/a%5Blast()%5D", 404, "a position" },
		{ NODE "/a%5B@b=c%5D", 404, "in quotes" },
		{ NODE "/a%5B@b='c", 404, "closing quote" },
		{ NODE "/a%5B@b='&'%5D", 404, "well-formed value" },
		{ NODE "/%FF", 404, "proper name" },
		{ OIP "/@active/a", 404, "should end before /a" },
		{ CDIV "/cp:ruleset", 400, "xmlns(cp=" },
		{ NODE "?xmlns(p=a", 400, "the query" },
		{ NODE "?xmlns(p)", 400, "the query" },
		{ NODE "/*[1]", 400, "%5B" },
		{ NODE "%2", 400, "percent-escape" },
		{ NODE "%00", 400, "percent-escape" },
		{ DOC "/index", 404, "has only" },
		{ "resource-lists/users/sip:a@example.org/simservs.xml", 404, "has only" },
		{ "", 404, "has only" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		if (REQUEST(cases[i].path, "GET") != cases[i].status ||
		    !strstr(res.body.p, cases[i].cause))
			fail_msg("%s: %u %s", cases[i].path, res.status, res.body.p);
}

/* The cases of RFC 4825 8.2.3 */
static void elements_are_inserted_in_their_place(UNUSED void **state)
{
#define A1 "<a n=\"1\"/>"
#define A2 "<a n=\"2\"/>"
#define B1 "<!--c--><b n=\"1\"/>"
	static const struct {
		const char *path, *body, *result;
	} cases[] = {
		{ NODE "/a%5B@n='3'%5D", "<a n='3'/>", ROOT(A1 A2 "<a n=\"3\"/>" B1 " ") },
		{ NODE "/a%5B3%5D", "<a/>", ROOT(A1 A2 "<a/>" B1 " ") },
		{ NODE "/*%5B3%5D%5B@n='3'%5D", "<a n='3'/>", ROOT(A1 A2 "<a n=\"3\"/>" B1 " ") },
		{ NODE "/c", "<c/>", ROOT(A1 A2 B1 " <c/>") },
		{ NODE "/c%5B1%5D", "<c/>", ROOT(A1 A2 B1 " <c/>") },
		{ NODE "/*%5B@n='3'%5D", "<a n='3'/>", ROOT(A1 A2 B1 " <a n=\"3\"/>") },
		{ NODE "/b%5B@n='2'%5D", "<b n='2'/>", ROOT(A1 A2 B1 "<b n=\"2\"/> ") },
		{ NODE "/*%5B2%5D%5B@n='3'%5D", "<b n='3'/>", ROOT(A1 "<b n=\"3\"/>" A2 B1 " ") },
		{ NODE "/b%5B1%5D%5B@n='2'%5D", "<b n='2'/>",
		  ROOT(A1 A2 "<!--c--><b n=\"2\"/><b n=\"1\"/> ") },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		assert_int_equal(put(DOC, WHOLE, ROOT(A1 A2 B1 " ")), 200);
		assert_int_equal(put(cases[i].path, ELEMENT, cases[i].body), 201);
		assert_string_equal(get(NODE), cases[i].result);
		assert_int_equal(put(cases[i].path, ELEMENT, cases[i].body), 200);
		assert_string_equal(get(NODE), cases[i].result);
	}
}

static void a_change_leaves_the_rest_alone(UNUSED void **state)
{
	assert_int_equal(put(OIP "/@active", ATTRIBUTE, "\"false\""), 200);
	assert_string_equal(get(OIP "/@active"), "\"false\"");
	assert_int_equal(serve_as("b", OIP "/@active", (struct web_request){ "GET" }), 200);
	assert_string_equal(res.body.p, "\"true\"");
	assert_int_equal(REQUEST(OIP "/@active", "DELETE"), 200);
	assert_int_equal(REQUEST(OIP "/@active", "DELETE"), 404);
	assert_int_equal(put(OIP "/@active", ATTRIBUTE, "'true'"), 201);

	/* The body uses the document's prefix, and the selector its own. */
	assert_int_equal(put(RULE("new") CP, ELEMENT, "<cp:rule id='new'/>\n"), 201);
	assert_string_equal(get(CDIV "/p:ruleset/p:rule%5B6%5D" CP), "<cp:rule id=\"new\"/>");
	assert_int_equal(REQUEST(RULE("new") CP, "DELETE"), 200);
	assert_string_equal(get(DOC), schema_first_document);
}

static void text_and_namespaces_survive(UNUSED void **state)
{
	assert_int_equal(put(NODE, ELEMENT, ROOT("<a>\xc3\xa9 &amp;</a>")), 200);
	assert_string_equal(get(NODE "/a"), "<a>\xc3\xa9 &amp;</a>");
	assert_int_equal(put(NODE "/a/@x:b?xmlns(x=urn:x)", ATTRIBUTE, "'/]=\"&lt;&amp;'"), 201);
	assert_string_equal(get(NODE "/a%5B@y:b='/%5D=%22&lt;&amp;'%5D/@y:b?xmlns(y=urn:x)"),
			    "\"/]=&quot;&lt;&amp;\"");
	assert_int_equal(REQUEST(NODE "/a/@b", "GET"), 404);
	assert_int_equal(put(NODE "/a/@xml:lang", ATTRIBUTE, "'fr'"), 201);
	assert_non_null(strstr(get(NODE "/a"), " xml:lang=\"fr\""));
}

static void a_wrong_put_is_a_conflict_and_changes_nothing(UNUSED void **state)
{
	static const char schema[] = "schema-validation-error";
	static const struct {
		const char *path, *type, *body, *condition;
	} cases[] = {
		{ DOC, WHOLE, NULL, "not-well-formed" },
		{ DOC, WHOLE, "<simservs>", "not-well-formed" },
		{ DOC, WHOLE, "<!DOCTYPE simservs>" ROOT(""), "not-well-formed" },
		{ DOC, WHOLE, ROOT("<x:a/>"), "not-well-formed" },
		{ DOC, WHOLE, ROOT("\xe9"), "not-utf-8" },
		{ DOC, WHOLE, "<?xml version='1.0' encoding='ISO-8859-1'?>" ROOT(""), "not-utf-8" },
		{ DOC, WHOLE, "<simservs/>", schema },
		{ NODE "/a", ELEMENT, NULL, "not-xml-frag" },
		{ NODE "/a", ELEMENT, "<a>", "not-xml-frag" },
		{ NODE "/a", ELEMENT, "<a/><a/>", "not-xml-frag" },
		{ NODE "/a", ELEMENT, "<a>&unknown;</a>", "not-xml-frag" },
		{ NODE "/a", ELEMENT, "<?xml version='1.0'?><a/>", "not-xml-frag" },
		{ NODE, ELEMENT, "text", "not-xml-frag" },
		{ NODE "/a", ELEMENT, "<b/>", "cannot-insert" },
		{ NODE "/a%5B2%5D", ELEMENT, "<a/>", "cannot-insert" },
		{ NODE "/*", ELEMENT, "<a/>", "cannot-insert" },
		{ DOC "/~~/a", ELEMENT, "<a/>", "cannot-insert" },
		{ OIP, ELEMENT, "<originating-identity-presentation xmlns=''/>", "cannot-insert" },
		{ RULE("a") CP, ELEMENT, "<cp:rule id='b'/>", "cannot-insert" },
		{ RULE("call-diversion-busy") "/@id" CP, ATTRIBUTE, "'b'", "cannot-insert" },
		{ OIP "/@xmlns", ATTRIBUTE, "'urn:x'", "cannot-insert" },
		{ NODE "/a/b", ELEMENT, "<b/>", "no-parent" },
		{ NODE "/a/@b", ATTRIBUTE, "'c'", "no-parent" },
		{ OIP "/@active", ATTRIBUTE, "true", "not-xml-att-value" },
		{ OIP "/@active", ATTRIBUTE, "'1' b='2'", "not-xml-att-value" },
		{ OIP "/@active", ATTRIBUTE, "'<'", "not-xml-att-value" },
		{ OIP "/@active", ATTRIBUTE, "'yes'", schema },
		{ CDIV "/NoReplyTimer", ELEMENT, "<NoReplyTimer>4</NoReplyTimer>", schema },
		{ CDIV "/NoReplyTimer", ELEMENT, "<NoReplyTimer>181</NoReplyTimer>", schema },
		{ CDIV "/*%5B3%5D", ELEMENT, "<NoReplyTimer>5</NoReplyTimer>", schema },
		{ RULE("1") CP, ELEMENT, "<cp:rule id='1'/>", schema },
		{ CDIV "/p:ruleset/rule" CP, ELEMENT, "<rule id='a'/>", schema },
		{ RULE("call-diversion-busy") "/p:actions/forward-to" CP, ELEMENT, "<forward-to/>",
		  schema },
		{ RULE("barring-international") CP, ELEMENT,
		  "<cp:rule id='barring-international'/>", "uniqueness-failure" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		if (put(cases[i].path, cases[i].type, cases[i].body) != 409)
			fail_msg("%s: %u", cases[i].path, res.status);
		assert_conflict(cases[i].condition);
	}
	assert_string_equal(get(DOC), schema_first_document);
	assert_string_equal(res.etag, "\"478fb2358f700\"");
	assert_int_equal(put(CDIV "/NoReplyTimer", ELEMENT, "<NoReplyTimer>180</NoReplyTimer>"),
			 200);
}

static void a_document_cannot_grow_without_bound(UNUSED void **state)
{
	struct buf body = { 0 };

	buf_printf(&body, "<a>%*s</a>", (int)WEB_BODY_MAX / 2, "");
	assert_int_equal(put(NODE "/a%5B1%5D", ELEMENT, body.p), 201);
	put(NODE "/a%5B2%5D", ELEMENT, body.p);
	assert_conflict("constraint-failure");
	buf_free(&body);
}

static void delete_is_idempotent(UNUSED void **state)
{
	REQUEST(CDIV "/p:ruleset/p:rule%5B1%5D" CP, "DELETE");
	assert_conflict("cannot-delete");
	assert_int_equal(REQUEST(CDIV "/p:ruleset/p:rule%5B5%5D" CP, "DELETE"), 200);
	assert_int_equal(REQUEST(CDIV "/p:ruleset/p:rule%5B5%5D" CP, "DELETE"), 404);
	REQUEST(NODE, "DELETE");
	assert_conflict("schema-validation-error");
}

static void a_deleted_document_stays_deleted(UNUSED void **state)
{
	assert_int_equal(REQUEST(DOC, "DELETE"), 200);
	assert_string_equal(res.etag, "");
	assert_int_equal(REQUEST(DOC, "GET"), 404);
	assert_int_equal(REQUEST(OIP, "GET"), 404);
	assert_int_equal(REQUEST(DOC, "DELETE"), 404);
	put(OIP "/@active", ATTRIBUTE, "'true'");
	assert_conflict("no-parent");
	assert_int_equal(REQUEST(DOC, "PUT", .if_match = str_from("*")), 412);
	assert_int_equal(REQUEST(DOC, "PUT", .if_none_match = str_from("*"),
				 .content_type = str_from(WHOLE), .body = str_from(ROOT(""))),
			 201);
	assert_string_equal(get(DOC), ROOT(""));
	assert_string_equal(res.etag, "\"478fb2358f702\"");
}

static void one_etag_guards_every_node(UNUSED void **state)
{
	const struct str first = str_from("\"478fb2358f700\"");
	const struct str weak = str_from("\"x\", W/\"478fb2358f700\"");

	assert_int_equal(REQUEST(OIP, "GET", .if_none_match = weak), 304);
	assert_string_equal(res.etag, first.p);
	assert_int_equal(REQUEST(OIP, "DELETE", .if_match = weak), 412);
	assert_int_equal(REQUEST(OIP, "DELETE", .if_match = str_from("478fb2358f700")), 412);
	assert_int_equal(REQUEST(NODE "/new", "PUT", .if_none_match = str_from("*")), 412);
	assert_int_equal(REQUEST(OIP, "DELETE", .if_match = first), 200);
	assert_string_equal(res.etag, "\"478fb2358f701\"");
	assert_int_equal(REQUEST(CDIV, "DELETE", .if_match = first), 412);
	assert_int_equal(REQUEST(CDIV, "GET", .if_none_match = first), 200);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(each_kind_of_node_has_its_media_type, reset),
		cmocka_unit_test_teardown(selectors_follow_the_grammar, reset),
		cmocka_unit_test_teardown(wrong_uris_are_refused_with_the_cause, reset),
		cmocka_unit_test_teardown(elements_are_inserted_in_their_place, reset),
		cmocka_unit_test_teardown(a_change_leaves_the_rest_alone, reset),
		cmocka_unit_test_teardown(text_and_namespaces_survive, reset),
		cmocka_unit_test_teardown(a_wrong_put_is_a_conflict_and_changes_nothing, reset),
		cmocka_unit_test_teardown(a_document_cannot_grow_without_bound, reset),
		cmocka_unit_test_teardown(delete_is_idempotent, reset),
		cmocka_unit_test_teardown(a_deleted_document_stays_deleted, reset),
		cmocka_unit_test_teardown(one_etag_guards_every_node, reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
