/* Reading the rules that a user writes. */
#include "common/edit.h"

#include <ctype.h>
#include <stdlib.h>

#include "common/field.h"

#define EDITS_MAX 128
#define TEXT_MAX 16384
#define TOKEN_MARKS "-.!%*_+`'~" /* RFC 3261 25.1 */

#define METHODS                                                                           \
	"ACK,BYE,CANCEL,INFO,INVITE,MESSAGE,NOTIFY,OPTIONS,PRACK,PUBLISH,REFER,REGISTER," \
	"SUBSCRIBE,UPDATE,GET,PUT,DELETE"

/* Absent parts stay NULL. */
struct parts {
	struct str method, header, param, value;
};

static bool is_token(struct str text)
{
	return str_made_of(text, isalnum, TOKEN_MARKS);
}

static const char *keep(char **room, struct str text)
{
	char *start = *room;

	if (!text.len)
		return NULL;
	str_copy(start, text.len + 1, text);
	*room += text.len + 1;
	return start;
}

static imsue_status add(struct edits *edits, const struct parts *parts, const char *option,
			imsue_error *err)
{
	if (edits->count == EDITS_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s: there are over %d edits", option,
				 EDITS_MAX);

	struct edit *at = reallocarray(edits->at, edits->count + 1, sizeof(*at));

	if (!at)
		return error_nomem(err);
	edits->at = at;

	char *room = malloc(parts->method.len + parts->header.len + parts->param.len +
			    parts->value.len + 4);

	if (!room)
		return error_nomem(err);

	struct edit *edit = &at[edits->count++];

	*edit = (struct edit){ .adds = parts->param.len > 0, .text = room };
	edit->method = keep(&room, parts->method);
	for (size_t i = 0; i < parts->method.len; i++)
		edit->text[i] = (char)toupper((uint8_t)edit->text[i]);
	edit->header = keep(&room, parts->header);
	edit->param = keep(&room, parts->param);
	edit->value = keep(&room, parts->value);
	return IMSUE_OK;
}

static imsue_status check_text(struct str text, const char *option, imsue_error *err)
{
	if (!field_is_safe(text))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "%s expects one line, without control characters", option);
	if (text.len > TEXT_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s expects at most %d bytes", option,
				 TEXT_MAX);
	return IMSUE_OK;
}

/* A value may hold a colon too, so a method is a known one, or in capitals and without a space. */
static bool starts_with_method(struct str text)
{
	struct str first = str_cut(&text, ':'), second = str_cut(&text, ':');
	char name[16];

	if (str_copy(name, sizeof(name), str_trim(first)) &&
	    field_has_token(str_from(METHODS), name))
		return text.p || str_made_of(first, isupper, "");
	return str_made_of(first, isupper, "") && is_token(second) && text.p &&
	       (!text.len || text.p[0] == ' ');
}

imsue_status edits_read_header(struct edits *edits, const char *text, const char *option,
			       imsue_error *err)
{
	struct str rest = str_trim(str_from(text));
	struct parts parts = { 0 };
	imsue_status st = check_text(str_from(text), option, err);

	if (st != IMSUE_OK)
		return st;
	if (starts_with_method(rest))
		parts.method = str_trim(str_cut(&rest, ':'));
	parts.header = str_trim(str_cut(&rest, ':'));
	parts.value = str_trim(rest);
	if (!rest.p || !is_token(parts.header))
		return error_set(err, IMSUE_E_CONFIG, "'Name:' alone removes a header",
				 "%s expects '[METHOD:]Name: value', not '%.80s'", option,
				 text ? text : "");
	if (str_is_nocase(parts.header, "Content-Length") ||
	    str_is_nocase(parts.header, "Transfer-Encoding"))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "%s cannot change %.*s, which frames the message", option,
				 STR_ARG(parts.header));
	return add(edits, &parts, option, err);
}

imsue_status edits_read_default(struct edits *edits, const char *header, const char *value,
				const char *option, imsue_error *err)
{
	struct parts parts = { .header = str_from(header), .value = str_trim(str_from(value)) };
	imsue_status st = check_text(str_from(value), option, err);

	for (size_t i = 0; i < edits->count; i++) {
		const struct edit *edit = &edits->at[i];

		if (!edit->method && !edit->param && str_is_nocase(parts.header, edit->header))
			return st;
	}
	return st == IMSUE_OK ? add(edits, &parts, option, err) : st;
}

/* RFC 3261 25.1: a token, a host or a quoted string, so that it cannot start another item. */
static bool is_param_value(struct str value)
{
	size_t i = 1;

	if (!value.len || value.p[0] != '"')
		return !value.len || str_made_of(value, isalnum, TOKEN_MARKS "[]:");
	while (i < value.len && value.p[i] != '"')
		i += value.p[i] == '\\' ? 2 : 1;
	return i == value.len - 1;
}

imsue_status edits_read_params(struct edits *edits, const char *header, const char *text,
			       const char *option, imsue_error *err)
{
	struct str rest = str_from(text), item = { 0 };
	imsue_status st = check_text(rest, option, err);

	for (bool any = field_next(&rest, ';', &item); st == IMSUE_OK;) {
		struct str value = item, name = str_cut(&value, '=');
		struct parts parts = { .header = str_from(header), .param = name };

		if (!any || !is_token(name) || !is_param_value(value))
			return error_set(
				err, IMSUE_E_CONFIG, "NAME= alone removes a parameter",
				"%s expects NAME, NAME=TOKEN or NAME=\"TEXT\", not '%.80s'", option,
				text ? text : "");
		if (!value.p || value.len)
			parts.value = item;
		st = add(edits, &parts, option, err);
		if (!field_next(&rest, ';', &item))
			break;
	}
	return st;
}

void edits_free(struct edits *edits)
{
	for (size_t i = 0; i < edits->count; i++)
		free(edits->at[i].text);
	free(edits->at);
	*edits = (struct edits){ 0 };
}
