#include "xcap/uri.h"

#include <ctype.h>

#include "common/codec.h"

/* Besides letters and digits (RFC 3986 3.3 and 3.4). */
#define SAFE_IN_SEGMENT "-._~!$&'()*+,;=:@"
#define SAFE_IN_QUERY SAFE_IN_SEGMENT "/?"

#define SELECTOR_MAX 2048
#define SELECTOR_HINT \
	"an example is simservs/communication-diversion/cp:ruleset/cp:rule[@id=\"cfb\"]"

static const struct {
	const char *prefix, *ns;
} known_prefixes[] = {
	{ "cp", NS_POLICY },
	{ "ocp", "urn:oma:xml:xdm:common-policy" },
	{ "ss", NS_SIMSERVS },
};

static bool is_one_of(char c, const char *others)
{
	return (c > 0 && c <= 'z' && isalnum((unsigned char)c)) || (c && strchr(others, c));
}

static void put_escaped(struct buf *b, struct str text, const char *safe)
{
	for (size_t i = 0; i < text.len; i++) {
		if (is_one_of(text.p[i], safe))
			buf_add(b, &text.p[i], 1);
		else
			buf_printf(b, "%%%02X", (unsigned char)text.p[i]);
	}
}

static void put_segment(struct buf *b, const char *text)
{
	buf_text(b, "/");
	put_escaped(b, str_from(text), SAFE_IN_SEGMENT);
}

void xcap_uri_document(struct buf *target, const struct xcap_document *document)
{
	struct str root = str_from(document->root_path);

	while (root.len > 0 && root.p[root.len - 1] == '/')
		root.len--;
	buf_str(target, root);
	put_segment(target, document->auid ? document->auid : "simservs.ngn.etsi.org");
	put_segment(target, "users");
	put_segment(target, document->xui);
	put_segment(target, document->name ? document->name : "simservs.xml");
}

bool xcap_uri_is_segment(const char *text)
{
	return !text || (text[strspn(text, ".~")] && !strchr(text, '/'));
}

/* Like str_cut(), but a separator between quotes does not count. False for an open quote. */
static bool cut_unquoted(struct str *rest, char separator, struct str *part)
{
	char quote = 0;
	size_t len = 0;

	for (; len < rest->len && (quote || rest->p[len] != separator); len++) {
		char c = rest->p[len];

		if (c == quote)
			quote = 0;
		else if (!quote && (c == '"' || c == '\''))
			quote = c;
	}
	*part = str_bytes(rest->p, len);
	*rest = str_skip(*rest, MIN(len + 1, rest->len));
	return !quote;
}

static bool is_bound(const struct buf *query, struct str prefix)
{
	struct str rest = buf_view(query);

	while (rest.len > 0) {
		str_cut(&rest, '(');
		if (str_equal(str_trim(str_cut(&rest, '=')), prefix))
			return true;
	}
	return str_is(prefix, "xml");
}

static imsue_status bind_prefix(struct buf *query, struct str prefix, imsue_error *err)
{
	if (is_bound(query, prefix))
		return IMSUE_OK;
	for (size_t i = 0; i < COUNT_OF(known_prefixes); i++) {
		if (str_is(prefix, known_prefixes[i].prefix)) {
			buf_printf(query, "xmlns(%.*s=%s)", STR_ARG(prefix), known_prefixes[i].ns);
			return IMSUE_OK;
		}
	}
	error_fill(err, IMSUE_E_CONFIG, NULL, "the selector's prefix \"%.*s\" has no namespace",
		   STR_ARG(prefix));
	error_hint(err, "end the selector with ?xmlns(%.*s=URI)", STR_ARG(prefix));
	return IMSUE_E_CONFIG;
}

/* The prefix of a name such as cp:rule or @x:id; absent if it has none. */
static struct str prefix_of(struct str name)
{
	struct str prefix;

	if (str_starts_nocase(name, "@"))
		name = str_skip(name, 1);
	prefix = str_cut(&name, ':');
	return name.len > 0 ? prefix : (struct str){ 0 };
}

/* A step is a name and its [tests], each of which may start with a name too. */
static imsue_status bind_step(struct buf *query, struct str step, imsue_error *err)
{
	struct str rest = step, part;
	imsue_status st = IMSUE_OK;

	for (bool is_test = false; st == IMSUE_OK && rest.len > 0; is_test = true) {
		struct str prefix;

		cut_unquoted(&rest, '[', &part);
		if (part.len == 0 || is_test != (part.p[part.len - 1] == ']') ||
		    step.p[step.len - 1] == '[')
			return error_set(err, IMSUE_E_CONFIG, SELECTOR_HINT,
					 "the selector has a malformed step: %.*s", STR_ARG(step));
		prefix = prefix_of(str_cut(&part, '='));
		if (prefix.p)
			st = bind_prefix(query, prefix, err);
	}
	return st;
}

static enum xcap_node node_of(struct str step)
{
	if (str_is(step, "namespace::*"))
		return XCAP_NAMESPACES;
	return str_starts_nocase(step, "@") ? XCAP_ATTRIBUTE : XCAP_ELEMENT;
}

static imsue_status put_steps(struct buf *target, struct buf *query, struct str steps,
			      enum xcap_node *node, imsue_error *err)
{
	imsue_status st = IMSUE_OK;
	struct str step;

	buf_text(target, "/~~");
	while (st == IMSUE_OK && steps.len > 0) {
		cut_unquoted(&steps, '/', &step);
		/* A server would resolve dots as a path, and land on the parent or the document. */
		if (step.len == 0 || step.p[0] == '.' || *node > XCAP_ELEMENT)
			return error_set(err, IMSUE_E_CONFIG, SELECTOR_HINT,
					 "the selector cannot have the step \"%.*s\" there",
					 STR_ARG(step));
		*node = node_of(step);
		if (*node != XCAP_NAMESPACES)
			st = bind_step(query, step, err);
		buf_text(target, "/");
		put_escaped(target, step, SAFE_IN_SEGMENT);
	}
	return st;
}

/* A selector copied from a trace is escaped already. In any other, % stands only in quotes. */
static struct str unescape(struct str text, char out[SELECTOR_MAX])
{
	size_t len = 0, decoded;

	if (memchr(text.p, '[', text.len))
		return text;
	for (size_t i = 0; i < text.len; i++, len++) {
		if (text.p[i] == '%' && i + 2 < text.len &&
		    hex_decode(str_bytes(&text.p[i + 1], 2), (uint8_t *)&out[len], 1, &decoded))
			i += 2;
		else
			out[len] = text.p[i];
	}
	return str_bytes(out, len);
}

imsue_status xcap_uri_select(struct buf *target, const char *selector, enum xcap_node *node,
			     imsue_error *err)
{
	struct str text = str_from(selector), steps;
	char plain[SELECTOR_MAX];
	struct buf query = { 0 };
	imsue_status st;

	*node = XCAP_DOCUMENT;
	if (text.len == 0)
		return target->failed ? error_nomem(err) : IMSUE_OK;
	if (text.len > SELECTOR_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "the selector is over %d bytes long",
				 SELECTOR_MAX);
	text = unescape(text, plain);
	if (str_starts_nocase(text, "/"))
		text = str_skip(text, 1);
	if (str_starts_nocase(text, "~~/"))
		text = str_skip(text, 3);
	if (!cut_unquoted(&text, '?', &steps))
		return error_set(err, IMSUE_E_CONFIG, SELECTOR_HINT,
				 "the selector has an unclosed quote");
	if (steps.len == 0)
		return error_set(err, IMSUE_E_CONFIG, "leave it out to select the whole document",
				 "the selector has no steps");
	buf_str(&query, text);
	st = put_steps(target, &query, steps, node, err);
	if (query.len > 0) {
		buf_text(target, "?");
		put_escaped(target, buf_view(&query), SAFE_IN_QUERY);
	}
	if (st == IMSUE_OK && (query.failed || target->failed))
		st = error_nomem(err);
	buf_free(&query);
	return st;
}
