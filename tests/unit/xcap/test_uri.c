#include "tests/test.h"
#include "xcap/uri.h"

#define BIND_CP "xmlns(cp=urn:ietf:params:xml:ns:common-policy)"

static void test_field_case_18_building_the_uri(UNUSED void **state)
{
	static const char *const roots[] = { "/ut", "/ut/" };
	const char *selector = "simservs/communication-diversion/cp:ruleset/cp:rule[@id=\"cfb\"]";
	const char *xui = "sip:+15555550100@ims.example.org";
	enum xcap_node node;

	for (size_t i = 0; i < COUNT_OF(roots); i++) {
		struct buf target = { 0 };

		xcap_uri_document(&target, &(struct xcap_document){ roots[i], .xui = xui });
		assert_int_equal(xcap_uri_select(&target, selector, &node, NULL), IMSUE_OK);
		assert_string_equal(
			target.p, "/ut/simservs.ngn.etsi.org/users/sip:+15555550100@ims.example.org"
				  "/simservs.xml/~~/simservs/communication-diversion/cp:ruleset"
				  "/cp:rule%5B@id=%22cfb%22%5D?" BIND_CP);
		buf_free(&target);
	}
}

static void test_xui_is_one_segment(UNUSED void **state)
{
	const struct xcap_document document = { "/", .xui = "sip:a/b?c#d%e \xc3\xa9@x;user=phone" };
	struct buf target = { 0 };

	xcap_uri_document(&target, &document);
	assert_string_equal(target.p, "/simservs.ngn.etsi.org/users/"
				      "sip:a%2Fb%3Fc%23d%25e%20%C3%A9@x;user=phone/simservs.xml");
	buf_free(&target);
}

static void test_selectors(UNUSED void **state)
{
	static const struct {
		const char *selector, *written;
		enum xcap_node node;
	} cases[] = {
		{ NULL, "", XCAP_DOCUMENT },
		{ "", "", XCAP_DOCUMENT },
		{ "/~~/simservs/*[2]/", "/~~/simservs/*%5B2%5D", XCAP_ELEMENT },
		{ "simservs/a/@active", "/~~/simservs/a/@active", XCAP_ATTRIBUTE },
		{ "simservs/namespace::*", "/~~/simservs/namespace::*", XCAP_NAMESPACES },
		{ "a[1][@b='x:y/@z?[%']", "/~~/a%5B1%5D%5B@b='x:y%2F@z%3F%5B%25'%5D",
		  XCAP_ELEMENT },
		{ "a%5B@b=%22c%22%5D", "/~~/a%5B@b=%22c%22%5D", XCAP_ELEMENT },
		{ "a/@cp:b", "/~~/a/@cp:b?" BIND_CP, XCAP_ATTRIBUTE },
		{ "x:a/cp:b?xmlns(x=urn:x#)", "/~~/x:a/cp:b?xmlns(x=urn:x%23)" BIND_CP,
		  XCAP_ELEMENT },
		{ "cp:a?xmlns(cp=urn:x)", "/~~/cp:a?xmlns(cp=urn:x)", XCAP_ELEMENT },
		{ "a\r\nb", "/~~/a%0D%0Ab", XCAP_ELEMENT },
	};
	enum xcap_node node;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct buf target = { 0 };

		assert_int_equal(xcap_uri_select(&target, cases[i].selector, &node, NULL),
				 IMSUE_OK);
		assert_string_equal(target.p ? target.p : "", cases[i].written);
		assert_int_equal(node, cases[i].node);
		buf_free(&target);
	}
}

static void test_wrong_selectors(UNUSED void **state)
{
	static const char *const selectors[] = {
		"/",   "a//b",	    "a/../b", "a/@b/c",	       "a[",	      "a[1", "a]",
		"[1]", "a[@b=\"c]", "x:a",    "a[@x:b=\"c\"]", "?xmlns(x=y)",
	};
	enum xcap_node node;

	for (size_t i = 0; i < COUNT_OF(selectors); i++) {
		struct buf target = { 0 };

		assert_int_equal(xcap_uri_select(&target, selectors[i], &node, NULL),
				 IMSUE_E_CONFIG);
		buf_free(&target);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_field_case_18_building_the_uri),
		cmocka_unit_test(test_xui_is_one_segment),
		cmocka_unit_test(test_selectors),
		cmocka_unit_test(test_wrong_selectors),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
