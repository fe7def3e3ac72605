#include "sip/edit.h"

#include "common/field.h"
#include "sip/write.h"

static bool is_party(struct str header)
{
	return str_is_nocase(header, "From") || str_is_nocase(header, "To");
}

static bool is_one_address(struct str value)
{
	struct str params, rest = value, first, uri = sip_address(value, &params);

	return sip_uri_is_plain(uri) && !field_param(params, ';', "tag").p &&
	       field_next(&rest, ',', &first) && first.len == value.len &&
	       !memchr(params.p ? params.p : "", '"', params.len) &&
	       !memchr(params.p ? params.p : "", '<', params.len) &&
	       (uri.p == value.p || uri.p[uri.len] == '>');
}

imsue_status sip_edits_read_header(struct edits *edits, const char *text, const char *option,
				   imsue_error *err)
{
	imsue_status st = edits_read_header(edits, text, option, err);

	if (st != IMSUE_OK)
		return st;

	struct edit *edit = &edits->at[edits->count - 1];

	edit->header = sip_long_name(str_from(edit->header)).p;
	if (field_has_token(str_from("Content-Length,Via,Call-ID,CSeq"), edit->header))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "%s cannot change %s, without which no message finds its answer",
				 option, edit->header);
	if (is_party(str_from(edit->header)) && !is_one_address(str_from(edit->value)))
		return error_set(err, IMSUE_E_CONFIG, "as in: From: <sip:alice@example.org>",
				 "%s: %s must be one address, without a tag", option, edit->header);
	return IMSUE_OK;
}

static struct str header_of(struct str head, const char *name)
{
	struct str value = { 0 };

	field_next_header(&head, name, &value);
	return value;
}

/* The tag names the dialog, and a response repeats its request (RFC 3261 8.2.6.2). */
static void put_party(struct buf *b, const char *name, struct str own, struct str edited,
		      bool response)
{
	struct str params;

	sip_address(own, &params);

	struct str tag = field_param(params, ';', "tag");

	buf_printf(b, "%s: ", name);
	buf_str(b, response ? own : edited);
	if (!response && tag.len && !str_equal(own, edited))
		buf_printf(b, ";tag=%.*s", STR_ARG(tag));
	buf_text(b, "\r\n");
}

static void put_lines(struct buf *b, struct str own, struct str edited, bool response)
{
	bool seen[2] = { false, false };

	while (edited.len) {
		struct str line = str_cut(&edited, '\n'), value = line, name = str_cut(&value, ':');
		bool to = str_is_nocase(name, "To");
		const char *party = to ? "To" : "From";

		if (!is_party(name)) {
			buf_add(b, line.p, line.len + 1);
		} else if (!seen[to]) {
			seen[to] = true;
			put_party(b, party, header_of(own, party), str_trim(value), response);
		}
	}
}

void sip_edit(struct buf *message, const struct edits *edits)
{
	if (!edits->count || message->failed)
		return;

	struct str rest = buf_view(message), start = str_cut(&rest, '\n');
	const char *blank = memmem(rest.p, rest.len, "\r\n\r\n", 4);
	struct str head = str_bytes(rest.p, blank ? (size_t)(blank - rest.p) + 2 : rest.len);
	struct str method = header_of(head, "CSeq");
	struct buf lines = { 0 }, edited = { 0 };

	while (method.len && !str_space(*method.p))
		method = str_skip(method, 1);
	edits_put_head(&lines, edits, str_trim(method), head);
	buf_add(&edited, start.p, start.len + 1);
	if (!lines.failed)
		put_lines(&edited, head, buf_view(&lines), str_starts_nocase(start, "SIP/2.0 "));
	buf_str(&edited, str_skip(rest, head.len));
	edited.failed |= lines.failed;
	buf_free(&lines);
	buf_free(message);
	*message = edited;
}
