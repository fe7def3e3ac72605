#include "tools/lab/web/xdms.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/field.h"
#include "tools/lab/web/markup.h"
#include "tools/lab/web/node.h"
#include "tools/lab/web/schema.h"

#define AUID "simservs.ngn.etsi.org"
#define DOCUMENT_NAME "simservs.xml"
#define FIRST_ETAG UINT64_C(0x478fb2358f700) /* TS 34.229-1 C.29.1 */

/* Kept as text: each request works on a tree of its own, so a refused change leaves no trace. */
struct document {
	struct table_entry entry;
	uint64_t changes;
	char *text; /* after the first change; NULL then means deleted */
	char owner[];
};

/* One request for a document, or for a node in it. */
struct job {
	struct document *document;
	const struct path *path; /* NULL for the whole document */
	xmlDoc *tree;		 /* if there is a path, and the document exists */
	struct hss *hss;
	bool loses_writes;
	const struct web_request *req;
	struct web_response *res;
};

bool xdms_uri_parse(struct xdms_uri *uri, struct str path, struct web_response *res)
{
	struct str query = path;
	struct buf segments[5] = { 0 };
	bool ok = true;

	*uri = (struct xdms_uri){ 0 };
	path = str_cut(&query, '?');
	/* Split before unescaping, because an XUI may hold an escaped slash (RFC 4825 6.2). */
	for (size_t i = 0; ok && i < COUNT_OF(segments); i++)
		ok = web_unescape(&segments[i], str_cut(&path, '/'), res);
	uri->xui = segments[2];
	segments[2] = (struct buf){ 0 };
	uri->has_selector = str_is(buf_view(&segments[4]), "~~");

	if (ok &&
	    (!str_is(buf_view(&segments[0]), AUID) || !str_is(buf_view(&segments[1]), "users") ||
	     !uri->xui.len || !str_is(buf_view(&segments[3]), DOCUMENT_NAME) ||
	     (!uri->has_selector && (segments[4].len || path.len))))
		ok = web_refuse(res, 404,
				"the root has only " AUID "/users/XUI/" DOCUMENT_NAME "[/~~/NODE]");
	for (size_t i = 0; i < COUNT_OF(segments); i++)
		buf_free(&segments[i]);
	return ok && web_unescape(&uri->selector, path, res) &&
	       web_unescape(&uri->query, query, res);
}

void xdms_uri_free(struct xdms_uri *uri)
{
	buf_free(&uri->xui);
	buf_free(&uri->selector);
	buf_free(&uri->query);
}

/* Made on first use. NULL without memory. */
static struct document *document_of(struct xdms *xdms, const char *owner)
{
	uint64_t key = table_hash(str_from(owner));
	size_t size = strlen(owner) + 1;
	struct document *document;

	for (struct table_entry *e = table_find(&xdms->documents, key); e; e = table_find_next(e)) {
		document = CONTAINER_OF(e, struct document, entry);
		if (strcmp(document->owner, owner) == 0)
			return document;
	}
	document = calloc(1, sizeof(*document) + size);
	if (!document || !table_add(&xdms->documents, &document->entry, key)) {
		free(document);
		return NULL;
	}
	memcpy(document->owner, owner, size);
	return document;
}

/* NULL for a deleted document. */
static const char *text_of(const struct document *document)
{
	return document->changes ? document->text : schema_first_document;
}

static bool publish(const struct job *job, const char *text)
{
	struct services services;

	return !job->hss ||
	       (services_read(&services, str_from(text)) &&
		hss_set_services(job->hss, hss_number(str_from(job->document->owner)), &services));
}

/* Takes over the text, which is NULL to delete the document. */
static bool change(const struct job *job, char *text)
{
	struct document *document = job->document;

	if (job->loses_writes) {
		free(text);
		return true;
	}
	if (!publish(job, text)) {
		free(text);
		return web_fail(job->res);
	}
	free(document->text);
	document->text = text;
	document->changes++;
	return true;
}

/* One tag stands for the document and all its nodes (RFC 4825 8.5); a deleted one has none. */
static void set_etag(const struct job *job)
{
	job->res->etag[0] = '\0';
	if (text_of(job->document))
		snprintf(job->res->etag, sizeof(job->res->etag), "\"%" PRIx64 "\"",
			 FIRST_ETAG + job->document->changes);
}

static bool lists_etag(struct str list, const char *etag, bool weak_too)
{
	struct str item;

	while (*etag && field_next(&list, ',', &item)) {
		if (weak_too && str_starts_nocase(item, "W/"))
			item = str_skip(item, 2);
		if (str_is(item, "*") || str_is(item, etag))
			return true;
	}
	return false;
}

/* RFC 9110 13.2.2. "If-None-Match: *" thus fails for any node of a document (RFC 4825 8.2.6). */
static bool check_preconditions(const struct job *job, bool reading)
{
	struct web_response *res = job->res;

	if (job->req->if_match.p && !lists_etag(job->req->if_match, res->etag, false))
		return web_refuse(res, 412, "If-Match does not name the document's ETag");
	if (!lists_etag(job->req->if_none_match, res->etag, true))
		return true;
	if (!reading)
		return web_refuse(res, 412, "If-None-Match matches the document");
	res->status = 304;
	return false;
}

static const char *media_type(const struct job *job)
{
	static const char *const node_types[] = {
		[PATH_ELEMENT] = "application/xcap-el+xml",
		[PATH_ATTRIBUTE] = "application/xcap-att+xml",
		[PATH_NAMESPACES] = "application/xcap-ns+xml",
	};

	return job->path ? node_types[job->path->target] : "application/vnd.etsi.simservs+xml";
}

static bool check_exists(const struct job *job)
{
	return text_of(job->document) || web_refuse(job->res, 404, "the document was deleted");
}

static bool not_utf8(struct web_response *res)
{
	return markup_conflict(res, "not-utf-8", "the body must be in UTF-8");
}

static bool check_body(const struct job *job)
{
	struct str parameters = job->req->content_type;
	struct str type = str_trim(str_cut(&parameters, ';'));
	struct str body = job->req->body;

	if (!str_is_nocase(type, media_type(job)))
		return web_refuse(job->res, 415, "this URI takes %s", media_type(job));
	for (size_t at = 0; at < body.len;) {
		int len = (int)MIN(body.len - at, 4);

		if (xmlGetUTF8Char(BAD_CAST body.p + at, &len) <= 0)
			return not_utf8(job->res);
		at += (size_t)len;
	}
	return true;
}

static bool check_document(struct str text, struct web_response *res)
{
	imsue_error err;
	xmlDoc *doc;

	if (text.len > WEB_BODY_MAX)
		return markup_conflict(res, "constraint-failure",
				       "the document would exceed %zu bytes", WEB_BODY_MAX);
	if (xml_parse(&doc, text, "the document", &err) != IMSUE_OK)
		return markup_conflict(res, "not-well-formed", "%s", err.message);
	bool utf8 = !doc->encoding || xmlStrcasecmp(doc->encoding, BAD_CAST "UTF-8") == 0;
	bool ok = utf8 ? schema_check(doc, res) : not_utf8(res);

	xmlFreeDoc(doc);
	return ok;
}

static bool store(const struct job *job, struct str text)
{
	if (!check_document(text, job->res))
		return false;
	char *copy = str_dup(text);

	return copy ? change(job, copy) : web_fail(job->res);
}

static bool store_tree(const struct job *job)
{
	struct buf text = { 0 };

	markup_put_document(&text, job->tree);
	bool ok = text.failed ? web_fail(job->res) : store(job, buf_view(&text));

	buf_free(&text);
	return ok;
}

static bool serve_get(const struct job *job)
{
	if (!check_exists(job))
		return false;
	if (!job->path)
		buf_text(&job->res->body, text_of(job->document));
	else if (!node_get(job->tree, job->path, job->res))
		return false;
	job->res->status = 200;
	job->res->content_type = media_type(job);
	return check_preconditions(job, true);
}

static bool serve_put(const struct job *job)
{
	if (!check_preconditions(job, false) || !check_body(job))
		return false;
	if (!job->path) {
		job->res->status = text_of(job->document) ? 200 : 201;
		return store(job, job->req->body);
	}
	if (!job->tree)
		return markup_conflict(job->res, "no-parent", "the document was deleted");
	return node_put(job->tree, job->path, job->req->body, job->res) && store_tree(job);
}

static bool serve_delete(const struct job *job)
{
	if (!check_exists(job) || !check_preconditions(job, false))
		return false;
	if (job->path)
		return node_delete(job->tree, job->path, job->res) && store_tree(job);
	job->res->status = 200;
	return change(job, NULL);
}

static bool serve_method(const struct job *job)
{
	bool writable = !job->path || job->path->target != PATH_NAMESPACES;

	if (web_method_is(job->req, "GET") || web_method_is(job->req, "HEAD"))
		return serve_get(job);
	if (writable && web_method_is(job->req, "PUT"))
		return serve_put(job);
	if (writable && web_method_is(job->req, "DELETE"))
		return serve_delete(job);
	job->res->allow = writable ? "GET, HEAD, PUT, DELETE" : "GET, HEAD";
	return web_refuse(job->res, 405, "this URI allows only %s", job->res->allow);
}

static bool load_tree(struct job *job)
{
	const char *text = text_of(job->document);

	return !text || xml_parse(&job->tree, str_from(text), "the document", NULL) == IMSUE_OK ||
	       web_fail(job->res);
}

static void serve_job(const struct job *job)
{
	set_etag(job);
	if (serve_method(job))
		set_etag(job);
	else if (job->res->status != 304)
		job->res->etag[0] = '\0';
}

void xdms_serve(struct xdms *xdms, const char *owner, const struct xdms_uri *uri,
		const struct web_request *req, struct web_response *res)
{
	struct job job = {
		.document = document_of(xdms, owner),
		.hss = xdms->hss,
		.loses_writes = fault_on(xdms->faults, FAULT_XCAP_LOSE_WRITES),
		.req = req,
		.res = res,
	};
	struct path path;

	if (!job.document) {
		web_fail(res);
		return;
	}
	if (!uri->has_selector) {
		serve_job(&job);
		return;
	}
	job.path = &path;
	if (path_parse(&path, buf_view(&uri->selector), buf_view(&uri->query), SCHEMA_NS, res) &&
	    load_tree(&job))
		serve_job(&job);
	xmlFreeDoc(job.tree);
	path_free(&path);
}

static void release(struct table_entry *entry)
{
	struct document *document = CONTAINER_OF(entry, struct document, entry);

	free(document->text);
	free(document);
}

void xdms_free(struct xdms *xdms)
{
	table_free(&xdms->documents, release);
}
