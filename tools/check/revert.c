#include "tools/check/revert.h"

#include <stdio.h>
#include <stdlib.h>

#include "xcap/simservs.h"
#include "xcap/tree.h"
#include "xcap/uri.h"

struct reversion {
	imsue_xcap *xcap;
	const struct revert_scope *scope;
	struct str original;
	xmlDoc *before, *now; /* NULL for no document, or for one that cannot be read */
	bool exists, identical;
};

void revert_scope_add(struct revert_scope *scope, const struct service *service)
{
	for (size_t i = 0; i < scope->count; i++) {
		if (!strcmp(scope->elements[i], service->element))
			return;
	}
	if (scope->count < COUNT_OF(scope->elements))
		scope->elements[scope->count++] = service->element;
	else
		scope->whole = true;
}

imsue_status revert_fetch(imsue_xcap *xcap, struct str *text, imsue_error *err)
{
	imsue_status st = imsue_xcap_get(xcap, NULL, err);
	const struct imsue_xcap_response *response = imsue_xcap_response(xcap);

	*text = st == IMSUE_OK ? str_bytes(response->body, response->body_len) : str_from(NULL);
	return response && response->status == 404 ? IMSUE_OK : st;
}

static const xmlChar *namespace_of(const xmlNs *ns)
{
	return ns ? ns->href : NULL;
}

static bool has_attributes_of(const xmlNode *node, const xmlNode *other)
{
	bool all = true;

	for (const xmlAttr *attribute = other->properties; all && attribute;
	     attribute = attribute->next) {
		xmlChar *own = xmlGetNsProp(node, attribute->name, namespace_of(attribute->ns));
		xmlChar *wanted = xmlGetNsProp(other, attribute->name, namespace_of(attribute->ns));

		all = own && xmlStrEqual(own, wanted);
		xmlFree(own);
		xmlFree(wanted);
	}
	return all;
}

static bool has_text_of(const xmlNode *node, const xmlNode *other)
{
	char *own = xml_text(node), *wanted = xml_text(other);
	bool same = own && wanted && !strcmp(own, wanted);

	free(own);
	free(wanted);
	return same;
}

/* Whatever their prefixes, spacing and comments, which a server may change. */
/* NOLINTNEXTLINE(misc-no-recursion): xml_parse() bounds the depth */
static bool same_element(xmlNode *a, xmlNode *b)
{
	if (!a || !b)
		return a == b;
	if (!xmlStrEqual(a->name, b->name) ||
	    !xmlStrEqual(namespace_of(a->ns), namespace_of(b->ns)) || !has_attributes_of(a, b) ||
	    !has_attributes_of(b, a))
		return false;
	if (!xmlFirstElementChild(a) && !xmlFirstElementChild(b))
		return has_text_of(a, b);
	for (a = xmlFirstElementChild(a), b = xmlFirstElementChild(b); a && same_element(a, b);
	     a = xmlNextElementSibling(a), b = xmlNextElementSibling(b))
		;
	return !a && !b;
}

static bool is_in_scope(const struct revert_scope *scope, const xmlNode *node)
{
	for (size_t i = 0; i < scope->count; i++) {
		if (xml_is(node, NS_SIMSERVS, scope->elements[i]))
			return true;
	}
	return scope->whole;
}

static xmlNode *first_service(const xmlDoc *doc)
{
	return xmlFirstElementChild(xmlDocGetRootElement(doc));
}

/* In any order: Kamailio moves an element that it replaces. */
static bool has_services_of(const xmlDoc *doc, const xmlDoc *other,
			    const struct revert_scope *scope, bool in_scope)
{
	for (xmlNode *wanted = first_service(other); wanted;
	     wanted = xmlNextElementSibling(wanted)) {
		xmlNode *own = first_service(doc);

		while (own && !same_element(own, wanted))
			own = xmlNextElementSibling(own);
		if (!own && is_in_scope(scope, wanted) == in_scope)
			return false;
	}
	return true;
}

static bool is_unchanged(const struct reversion *r, bool in_scope)
{
	if (r->exists && !r->now)
		return r->scope->whole && !in_scope;
	return has_services_of(r->now, r->before, r->scope, in_scope) &&
	       has_services_of(r->before, r->now, r->scope, in_scope);
}

/* A document that a case has made stays only if somebody else has added to it. */
static bool is_as_found(const struct reversion *r)
{
	return is_unchanged(r, true) && (r->exists == !!r->before || !is_unchanged(r, false));
}

static imsue_status look(struct reversion *r, imsue_error *err)
{
	struct str text;
	imsue_status st = revert_fetch(r->xcap, &text, err);

	xmlFreeDoc(r->now);
	r->now = NULL;
	r->exists = text.p;
	r->identical = r->exists == !!r->before && str_equal(text, r->original);
	if (r->exists)
		simservs_parse(&r->now, text, NULL);
	return st;
}

/* This and the next write on the condition that nothing has changed since look(). */
static imsue_status write_document(const struct reversion *r, imsue_error *err)
{
	const char *etag = r->exists ? imsue_xcap_response(r->xcap)->etag : NULL;

	return r->before ? imsue_xcap_put(r->xcap, NULL, r->original.p, r->original.len, etag, err)
			 : imsue_xcap_delete(r->xcap, NULL, etag, err);
}

static imsue_status write_element(struct reversion *r, const char *name, imsue_error *err)
{
	xmlNode *before = xml_child(xmlDocGetRootElement(r->before), NS_SIMSERVS, name);
	const char *etag = imsue_xcap_response(r->xcap)->etag;
	struct buf body = { 0 };
	char selector[128];
	imsue_status st;

	if (same_element(before, xml_child(xmlDocGetRootElement(r->now), NS_SIMSERVS, name)))
		return IMSUE_OK;
	snprintf(selector, sizeof(selector), "simservs/%s", name);
	if (!before)
		st = imsue_xcap_delete(r->xcap, selector, etag, err);
	else if (tree_put_element(&body, before))
		st = imsue_xcap_put(r->xcap, selector, body.p, body.len, etag, err);
	else
		st = error_nomem(err);
	buf_free(&body);
	return st == IMSUE_OK ? look(r, err) : st;
}

static imsue_status write_elements(struct reversion *r, imsue_error *err)
{
	struct revert_scope scope = *r->scope;
	const struct service *service;
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; r->scope->whole && (service = catalog_at(i)); i++)
		revert_scope_add(&scope, service);
	for (size_t i = 0; st == IMSUE_OK && i < scope.count; i++)
		st = write_element(r, scope.elements[i], err);
	return st;
}

/* The whole document gives back its very bytes, but many servers take only its elements. */
static imsue_status write_back(struct reversion *r, imsue_error *err)
{
	imsue_status st = look(r, err);

	if (st != IMSUE_OK || r->identical)
		return st;
	if (is_unchanged(r, false)) {
		st = write_document(r, err);
		if (st == IMSUE_OK || st == IMSUE_E_REFUSED)
			st = look(r, err);
	}
	if (st == IMSUE_OK && !is_as_found(r))
		st = write_elements(r, err);
	if (st != IMSUE_OK || is_as_found(r))
		return st;
	return error_set(err, IMSUE_E_PROTOCOL, NULL, "the server does not take the original back");
}

imsue_status revert(imsue_xcap *xcap, struct str original, const struct revert_scope *scope,
		    imsue_error *err)
{
	struct reversion r = { xcap, scope, original };
	imsue_status st = original.p ? simservs_parse(&r.before, original, err) : IMSUE_OK;

	if (st == IMSUE_OK)
		st = write_back(&r, err);
	xmlFreeDoc(r.before);
	xmlFreeDoc(r.now);
	return st;
}
