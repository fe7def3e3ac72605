#include "xcap/refusal.h"

#include "common/xml.h"

#define NS_XCAP_ERROR "urn:ietf:params:xml:ns:xcap-error"

static const struct {
	unsigned first, last;
	const char *hint;
} hints[] = {
	{ 300, 399, "redirects are not followed: give the server's own URL with --xcap-root" },
	{ 400, 400,
	  "-v shows the request; --http-header changes or removes a header that the server "
	  "dislikes" },
	{ 403, 403,
	  "check that the identity (--xui) is this subscriber's, and may use Ut; a server that "
	  "admits only known phones needs --user-agent" },
	{ 404, 404,
	  "there is no such node or document: check the selector, --xui, --xcap-root, --auid and "
	  "--document" },
	{ 407, 407, "give the proxy's login with --http-header 'Proxy-Authorization: ...'" },
	{ 412, 412,
	  "the document has changed since that ETag: read it again; if the server refuses its own "
	  "ETags, --http-header 'If-Match:' writes without one" },
	{ 415, 415,
	  "the server does not take this kind of node: write its parent, or give the type that it "
	  "wants with --http-header 'PUT:Content-Type: TYPE'" },
	{ 500, 599,
	  "some servers fail on attributes, prefixed steps or bad XML: check the body, or use the "
	  "parent element" },
};

/* RFC 4825 11.2 */
static const struct {
	const char *element, *description;
} conflicts[] = {
	{ "not-well-formed", "the body is not well-formed XML" },
	{ "not-xml-frag", "the body is not one XML element" },
	{ "not-xml-att-value", "the body is not an XML attribute value" },
	{ "not-utf-8", "the body is not UTF-8" },
	{ "no-parent", "the parent of the node does not exist" },
	{ "schema-validation-error", "the document would break its schema" },
	{ "cannot-insert", "the selector would not select what was put" },
	{ "cannot-delete", "the selector would then select another node" },
	{ "uniqueness-failure", "a value that must be unique is in use" },
	{ "constraint-failure", "the change breaks a rule of the service" },
	{ "extension", "the server has a reason of its own" },
};

static const char *hint_for(unsigned status)
{
	for (size_t i = 0; i < COUNT_OF(hints); i++) {
		if (status >= hints[i].first && status <= hints[i].last)
			return hints[i].hint;
	}
	return "-v shows the whole exchange";
}

static void put_conflict(struct buf *reason, struct str body)
{
	xmlDoc *doc;

	if (xml_parse(&doc, body, "the error report", NULL) != IMSUE_OK)
		return;
	for (size_t i = 0; i < COUNT_OF(conflicts); i++) {
		const xmlNode *node =
			xml_child(xmlDocGetRootElement(doc), NS_XCAP_ERROR, conflicts[i].element);
		struct str phrase;

		if (!node)
			continue;
		buf_printf(reason, ": %s (%s)", conflicts[i].description, conflicts[i].element);
		phrase = xml_attribute(node, "phrase");
		if (phrase.len > 0)
			buf_printf(reason, ": \"%.*s\"", STR_ARG(phrase));
	}
	xmlFreeDoc(doc);
}

imsue_status xcap_refusal(const struct http_response *response, const char *method,
			  const char *what, imsue_error *err)
{
	struct str location = http_field(response, "Location");
	struct buf reason = { 0 };

	if (response->status == 409)
		put_conflict(&reason, buf_view(&response->body));
	else if (location.len > 0)
		buf_printf(&reason, ", pointing to %.*s", STR_ARG(location));
	error_fill(err, IMSUE_E_REFUSED, hint_for(response->status),
		   "the XCAP server answered the %s of %s with %s%.*s", method, what,
		   response->summary, STR_ARG(buf_view(&reason)));
	buf_free(&reason);
	return IMSUE_E_REFUSED;
}
