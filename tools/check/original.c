#include "tools/check/original.h"

#include <ctype.h>
#include <glob.h>
#include <stdlib.h>

#include "common/event.h"
#include "tools/check/revert.h"
#include "xcap/catalog.h"
#include "xcap/simservs.h"
#include "xcap/tree.h"

#define RESTORE_TRIES 2
#define ANYTHING "document" /* among the services that are changed */

/* JSON may take six bytes for one of the document's. */
static const struct state_format format = { "original", 1, (size_t)8 * XML_SIZE_MAX };

static const char *text_of(const json_t *record, const char *name)
{
	return json_string_value(json_object_get(record, name));
}

static const struct imsue_listener *listener_of(const struct original *original)
{
	return original->client->xcap_config.listener;
}

/* As "CFU, CFB", of a sound record. */
static void put_changed(struct buf *b, const json_t *record)
{
	const json_t *names = json_object_get(record, "changed");

	for (size_t i = 0; i < json_array_size(names); i++) {
		buf_text(b, i ? ", " : "");
		for (const char *c = json_string_value(json_array_get(names, i)); *c; c++)
			buf_printf(b, "%c", toupper((uint8_t)*c));
	}
}

/* False if the record names something that no case changes. */
static bool read_scope(struct revert_scope *scope, const json_t *record)
{
	const json_t *names = json_object_get(record, "changed");

	*scope = (struct revert_scope){ 0 };
	for (size_t i = 0; i < json_array_size(names); i++) {
		const char *name = json_string_value(json_array_get(names, i));
		const struct service *service = catalog_find(name);

		if (service)
			revert_scope_add(scope, service);
		else if (str_is(str_from(name), ANYTHING))
			scope->whole = true;
		else
			return false;
	}
	return json_array_size(names) > 0;
}

static struct str document_of(const json_t *record)
{
	const json_t *document = json_object_get(record, "document");

	return str_bytes(json_string_value(document), json_string_length(document));
}

/* NULL for a sound record. */
static const char *damaged_field(const json_t *record)
{
	static const char *const texts[] = { "xui", "auid", "name" };
	struct revert_scope scope;
	xmlDoc *doc = NULL;
	bool has_document = json_is_null(json_object_get(record, "document")) ||
			    simservs_parse(&doc, document_of(record), NULL) == IMSUE_OK;

	xmlFreeDoc(doc);
	if (!has_document)
		return "document";
	if (!read_scope(&scope, record))
		return "changed";
	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		if (!str_from(text_of(record, texts[i])).len)
			return texts[i];
	}
	return NULL;
}

static void let_go(struct original *original)
{
	json_decref(original->record);
	state_close(original->file);
	original->record = NULL;
	original->file = NULL;
}

/* The record is then what an earlier run has left, or NULL. */
static imsue_status open_file(struct original *original, imsue_error *err)
{
	struct buf key = { 0 };
	imsue_status st;

	if (!original->state_dir)
		return IMSUE_OK;
	buf_printf(&key, "%s %s", original->impi, original->client->xcap_config.root);
	st = key.failed ? error_nomem(err)
			: state_open(&original->file, original->state_dir, &format, key.p, err);
	buf_free(&key);
	if (st == IMSUE_OK)
		st = state_read(original->file, &original->record, err);

	const char *field = original->record ? damaged_field(original->record) : NULL;

	if (field)
		st = state_damaged(original->file, field, err);
	if (st != IMSUE_OK)
		let_go(original);
	return st;
}

/* The second try bootstraps anew. */
static imsue_status put_back(const struct original *original, imsue_error *err)
{
	struct web_client *client = original->client;
	const struct imsue_xcap_config usual = client->xcap_config;
	imsue_status st = IMSUE_E_REFUSED;
	struct revert_scope scope;

	read_scope(&scope, original->record);
	client->xcap_config.xui = text_of(original->record, "xui");
	client->xcap_config.auid = text_of(original->record, "auid");
	client->xcap_config.document = text_of(original->record, "name");
	for (unsigned i = 0; st != IMSUE_OK && i < RESTORE_TRIES; i++) {
		st = web_client_open_xcap(client, err);
		if (st == IMSUE_OK)
			st = revert(client->xcap, document_of(original->record), &scope, err);
		if (st != IMSUE_OK)
			web_client_close(client);
	}
	client->xcap_config = usual;
	return st;
}

/* It keeps the lock. */
static imsue_status undo(struct original *original, const char *whose, imsue_error *err)
{
	const char *xui = text_of(original->record, "xui");
	struct buf changed = { 0 };
	imsue_status st;

	put_changed(&changed, original->record);
	event_note(listener_of(original), "putting back %.*s of %s, which %s changed",
		   STR_ARG(buf_view(&changed)), xui, whose);
	st = put_back(original, err);
	if (st == IMSUE_OK && original->file)
		st = state_clear(original->file, err);
	if (st != IMSUE_OK) {
		error_prefix(err, "%.*s MAY BE LEFT CHANGED for %s", STR_ARG(buf_view(&changed)),
			     xui);
		if (original->file)
			error_hint(err, "the original is in %s, and the next check tries again",
				   state_path(original->file));
	}
	buf_free(&changed);
	json_decref(original->record);
	original->record = NULL;
	return st;
}

imsue_status original_restore(struct original *original, imsue_error *err)
{
	imsue_status st = original->record ? undo(original, "the case", err) : IMSUE_OK;

	let_go(original);
	return st;
}

static imsue_status open_and_recover(struct original *original, imsue_error *err)
{
	imsue_status st = open_file(original, err);

	return st == IMSUE_OK && original->record ? undo(original, "an earlier run", err) : st;
}

imsue_status original_recover(struct original *original, imsue_error *err)
{
	imsue_status st = open_and_recover(original, err);

	let_go(original);
	return st;
}

/* Byte for byte, unless it is not in UTF-8. */
static json_t *document_to_json(struct str text, xmlDoc *doc)
{
	json_t *exact = doc ? json_stringn(text.p, text.len) : json_null();
	struct buf utf8 = { 0 };

	if (!exact && tree_put_document(&utf8, doc))
		exact = json_stringn(utf8.p, utf8.len);
	buf_free(&utf8);
	return exact;
}

static imsue_status begin_record(struct original *original, imsue_error *err)
{
	const struct imsue_xcap_config *config = &original->client->xcap_config;
	imsue_status st = open_and_recover(original, err);
	xmlDoc *doc = NULL;
	struct str text;

	if (st == IMSUE_OK)
		st = web_client_open_xcap(original->client, err);
	if (st == IMSUE_OK)
		st = revert_fetch(original->client->xcap, &text, err);
	if (st == IMSUE_OK && text.p)
		st = simservs_parse(&doc, text, err);
	if (st == IMSUE_OK) {
		original->record = json_pack("{ss ss ss s[] so}", "xui", config->xui, "auid",
					     config->auid, "name", config->document, "changed",
					     "document", document_to_json(text, doc));
		st = original->record ? IMSUE_OK : error_nomem(err);
	}
	xmlFreeDoc(doc);
	return st;
}

static bool lists(const json_t *names, const char *name)
{
	for (size_t i = 0; i < json_array_size(names); i++) {
		if (!strcmp(json_string_value(json_array_get(names, i)), name))
			return true;
	}
	return false;
}

imsue_status original_keep(struct original *original, const char *service, imsue_error *err)
{
	bool first = !original->record;
	imsue_status st = first ? begin_record(original, err) : IMSUE_OK;
	json_t *names = json_object_get(original->record, "changed");
	const char *name = service ? service : ANYTHING;

	if (st == IMSUE_OK && !lists(names, name)) {
		if (json_array_append_new(names, json_string(name)))
			st = error_nomem(err);
		else if (original->file)
			st = state_write(original->file, original->record, err);
	}
	if (st != IMSUE_OK && first)
		let_go(original);
	return st;
}

/* Free it after a failure too. */
static bool find_files(glob_t *found, const char *state_dir)
{
	struct buf pattern = { 0 };

	*found = (glob_t){ 0 };
	if (!state_dir)
		return false;
	for (const char *c = state_dir; *c; c++)
		buf_printf(&pattern, "%s%c", strchr("\\*?[", *c) ? "\\" : "", *c);
	buf_printf(&pattern, "/%s-*.json", format.name);

	bool any = !pattern.failed && !glob(pattern.p, 0, NULL, found);

	buf_free(&pattern);
	return any;
}

bool originals_exist(const char *state_dir)
{
	glob_t found;
	bool any = find_files(&found, state_dir);

	globfree(&found);
	return any;
}

void originals_warn(const char *state_dir, const struct imsue_listener *listener)
{
	glob_t found;

	find_files(&found, state_dir);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		json_t *record = json_load_file(found.gl_pathv[i], 0, NULL);
		struct buf changed = { 0 };

		if (record && !damaged_field(record)) {
			put_changed(&changed, record);
			buf_printf(&changed, " of %s", text_of(record, "xui"));
		} else {
			buf_text(&changed, "a document");
		}
		event_warning(listener,
			      "a case has changed %.*s, and not put it back: a check with that "
			      "subscriber will, unless you remove %s",
			      STR_ARG(buf_view(&changed)), found.gl_pathv[i]);
		buf_free(&changed);
		json_decref(record);
	}
	globfree(&found);
}
