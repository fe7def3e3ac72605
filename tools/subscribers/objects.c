/* Subscribers as JSON objects: an export of Open5GS or PyHSS, or Amarisoft's ue_db. */
#include <jansson.h>

#include "tools/subscribers/loose_json.h"
#include "tools/subscribers/reader.h"

static const struct {
	const char *name;
	enum field field;
	bool ue_db_only;
} members[] = {
	{ "imsi", FIELD_IMSI },
	{ "k", FIELD_K },
	{ "ki", FIELD_K },
	{ "op", FIELD_OP },
	{ "top", FIELD_OP },
	{ "opc", FIELD_OPC },
	{ "topc", FIELD_OPC },
	{ "msisdn", FIELD_MSISDN },
	{ "sim_algo", FIELD_ALGO },
	{ "impi", FIELD_IMPI, true },
	{ "domain", FIELD_DOMAIN, true },
};

struct format {
	bool is_ue_db;
	const char *invalid, *hint;
};

static const struct format export = { false, "this is not valid JSON",
				      "export it again, as with mongoexport" };
static const struct format ue_db = { true, "this is not valid in Amarisoft's ue_db",
				     "imsue does not expand #if, #define or include" };

bool objects_start(struct str line)
{
	bool array = str_starts_nocase(line, "[");
	struct str rest = str_trim(str_skip(line, array));

	return str_starts_nocase(rest, "{") || (array && (!rest.len || str_is(rest, "]")));
}

static enum field field_named(const char *name, const struct format *format)
{
	for (size_t i = 0; i < COUNT_OF(members); i++) {
		if (str_is_nocase(str_from(name), members[i].name))
			return members[i].ue_db_only && !format->is_ue_db ? FIELD_NONE
									  : members[i].field;
	}
	return FIELD_NONE;
}

static imsue_status take_members(struct reader *r, json_t *object, const struct format *format,
				 struct str *fields)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value)
	{
		enum field field = field_named(name, format);
		const json_t *first = json_is_array(value) ? json_array_get(value, 0) : value;
		struct str text = str_trim(str_from(json_string_value(first)));

		if (field == FIELD_NONE && row_is_key(text))
			reader_warn(
				r, DOUBT_UNUSED_KEY,
				"a member seems to hold a key, and is not used: if it should be, "
				"name it k, op or opc");
		if (field != FIELD_NONE && field != FIELD_MSISDN && !json_is_string(value) &&
		    !json_is_null(value))
			return error_set(r->err, IMSUE_E_CONFIG,
					 "put it in quotes: a number loses its leading zeros",
					 "\"%s\" is not a string", name);
		if (text.len)
			fields[field] = text;
	}
	return IMSUE_OK;
}

static void apply_ue_db_defaults(struct reader *r, const json_t *object, struct str *fields)
{
	if (!fields[FIELD_ALGO].len && !fields[FIELD_OP].len && !fields[FIELD_OPC].len)
		fields[FIELD_ALGO] = str_from("xor");
	if (!identity_realm(fields[FIELD_IMPI]).len) /* its server adds the domain */
		fields[FIELD_IMPI] = (struct str){ 0 };
	if (json_integer_value(json_object_get(object, "count")) > 1)
		reader_warn(r, DOUBT_COUNT_MEMBER,
			    "\"count\" makes this entry stand for several: taking only the first");
}

/* Open5GS has the keys in "security", and the others beside the IMSI. */
static imsue_status add_object(struct reader *r, json_t *object, const struct format *format)
{
	struct str fields[FIELD_COUNT] = { 0 };
	imsue_status st = take_members(r, object, format, fields);

	if (st == IMSUE_OK)
		st = take_members(r, json_object_get(object, "security"), format, fields);
	if (format->is_ue_db)
		apply_ue_db_defaults(r, object, fields);
	return st == IMSUE_OK ? row_add(r, fields) : st;
}

static void advance_to(struct reader *r, const char *at)
{
	for (const char *c = r->rest.p; c < at; c++)
		r->lines += *c == '\n';
	r->rest = str_skip(r->rest, (size_t)(at - r->rest.p));
	r->line = r->lines + 1;
}

static imsue_status parse_object(struct reader *r, struct str plain, const struct format *format)
{
	json_error_t error;
	json_t *object = json_loadb(plain.p ? plain.p : "", plain.len, 0, &error);
	imsue_status st;

	if (!object) { /* jansson's own message quotes the text, which may be a key */
		r->line += (unsigned)MAX(error.line, 1) - 1;
		return error_set(r->err, IMSUE_E_CONFIG, format->hint, "%s", format->invalid);
	}
	st = add_object(r, object, format);
	json_decref(object);
	return st;
}

/* One object at a time, which tells its line and keeps a large export out of memory. */
static imsue_status read_object(struct reader *r, const struct format *format)
{
	struct str rest = r->rest;
	struct buf plain = { 0 };
	imsue_status st;

	loose_json_object(&rest, &plain);
	st = plain.failed ? error_nomem(r->err) : parse_object(r, buf_view(&plain), format);
	buf_wipe(&plain);
	if (st == IMSUE_OK)
		advance_to(r, rest.p);
	return st;
}

/* An array, or one object after another. Other settings follow a ue_db. */
static imsue_status read_objects(struct reader *r, const struct format *format)
{
	imsue_status st = IMSUE_OK;
	bool in_array = false;

	while (st == IMSUE_OK) {
		struct str rest = r->rest, token = loose_json_token(&rest);

		if (!token.len)
			break;
		advance_to(r, token.p);
		if (str_is(token, "]") && format->is_ue_db)
			return IMSUE_OK;
		if (str_is(token, "[") || str_is(token, "]"))
			in_array = str_is(token, "[");
		if (strchr("[,]", token.p[0]))
			r->rest = rest;
		else
			st = read_object(r, format);
	}
	if (st == IMSUE_OK && in_array)
		return error_set(r->err, IMSUE_E_CONFIG, "export it again",
				 "the array is never closed, so the file seems cut off");
	return st;
}

imsue_status objects_read(struct reader *r)
{
	return read_objects(r, &export);
}

bool ue_db_find(struct reader *r)
{
	struct str rest = r->rest, name = { 0 };

	if (!memmem(rest.p, rest.len, "ue_db", strlen("ue_db")))
		return false;
	for (struct str token; (token = loose_json_token(&rest)).len; name = token) {
		struct str ahead = rest;

		if ((str_is(name, "ue_db") || str_is(name, "\"ue_db\"")) && str_is(token, ":") &&
		    str_is(loose_json_token(&ahead), "[")) {
			advance_to(r, rest.p);
			return true;
		}
	}
	return false;
}

imsue_status ue_db_read(struct reader *r)
{
	return read_objects(r, &ue_db);
}
