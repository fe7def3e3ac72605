#include "tools/check/oip.h"

#include <stdio.h>

#include "common/event.h"
#include "tools/check/web_client.h"
#include "xcap/simservs.h"
#include "xcap/tree.h"
#include "xcap/uri.h"

#define SERVICE "oip"
#define ELEMENT "originating-identity-presentation"
#define SELECTOR "simservs/" ELEMENT
#define RESTORE_TRIES 2

struct oip {
	struct check *check;
	struct web_client client;
	xmlDoc *found; /* NULL if the user had no document */
	bool was_active;
};

static const char *on_off(bool active)
{
	return active ? "on" : "off";
}

static const char *last_answer(const struct oip *oip)
{
	return entry_label(transcript_response(&oip->check->transcript, 0, NULL));
}

static xmlNode *element_of(const xmlDoc *doc)
{
	return doc ? xml_child(xmlDocGetRootElement(doc), NS_SIMSERVS, ELEMENT) : NULL;
}

/* *doc is NULL if the user has no document. */
static imsue_status fetch(imsue_xcap *xcap, xmlDoc **doc, imsue_error *err)
{
	imsue_status st = imsue_xcap_get(xcap, NULL, err);
	const struct imsue_xcap_response *response = imsue_xcap_response(xcap);

	*doc = NULL;
	if (st == IMSUE_OK)
		return simservs_parse(doc, str_bytes(response->body, response->body_len), err);
	return response && response->status == 404 ? IMSUE_OK : st;
}

static imsue_status note_setting(struct oip *oip, imsue_error *err)
{
	struct imsue_service service = { 0 };
	imsue_status st = web_client_open_xcap(&oip->client, err);

	if (st == IMSUE_OK)
		st = fetch(oip->client.xcap, &oip->found, err);
	if (st == IMSUE_OK && oip->found)
		st = simservs_read(oip->found, catalog_find(SERVICE), &service, err);
	oip->was_active = service.active;
	return st;
}

static bool switch_and_read_back(struct oip *oip)
{
	struct imsue_service service = { .size = sizeof(service) };
	const char *found = last_answer(oip), *written;
	struct check *c = oip->check;
	imsue_error err;

	if (imsue_xcap_service_set(oip->client.xcap, SERVICE, !oip->was_active, &err) != IMSUE_OK)
		return check_refuted(c, "Switching OIP failed", &err);
	written = last_answer(oip);
	if (imsue_xcap_service_get(oip->client.xcap, SERVICE, &service, &err) != IMSUE_OK)
		return check_refuted(c, "Reading OIP back failed", &err);
	if (service.active == oip->was_active)
		return check_fail(c, "Switching OIP %s got %s, but it is still %s in %s.",
				  on_off(!oip->was_active), written, on_off(service.active),
				  last_answer(oip));
	return check_pass(c, "OIP was %s in %s. Switching it got %s, and it is %s in %s.",
			  on_off(oip->was_active), found, written, on_off(service.active),
			  last_answer(oip));
}

/* Whether the document exists only because of this case: nobody has added to it since. */
static bool is_our_document(const struct oip *oip, xmlDoc *doc)
{
	return doc && !oip->found &&
	       xmlChildElementCount(xmlDocGetRootElement(doc)) == (element_of(doc) ? 1 : 0);
}

static bool is_as_found(const struct oip *oip, xmlDoc *doc)
{
	const xmlNode *before = element_of(oip->found), *now = element_of(doc);

	if (!before || !now)
		return before == now && !is_our_document(oip, doc);
	return str_equal(xml_attribute(before, "active"), xml_attribute(now, "active"));
}

/* Undoes the change in doc, and keeps what others have changed. False without memory. */
static bool revert(const struct oip *oip, xmlDoc *doc)
{
	xmlNode *before = element_of(oip->found), *now = element_of(doc);
	xmlChar *active = before ? xmlGetNoNsProp(before, BAD_CAST "active") : NULL;
	bool ok = true;

	if (!before) {
		xmlUnlinkNode(now);
		xmlFreeNode(now);
	} else if (xml_attribute(before, "active").p) {
		ok = active && xmlSetProp(now, BAD_CAST "active", active);
	} else {
		xmlUnsetProp(now, BAD_CAST "active");
	}
	xmlFree(active);
	return ok;
}

/* Makes the server's element, or its whole document, like that in doc. */
static imsue_status upload(imsue_xcap *xcap, xmlDoc *doc, bool whole, const char *etag,
			   imsue_error *err)
{
	struct buf body = { 0 };
	imsue_status st;

	if (!whole && !element_of(doc))
		return imsue_xcap_delete(xcap, SELECTOR, etag, err);
	if (whole ? tree_put_document(&body, doc) : tree_put_element(&body, element_of(doc)))
		st = imsue_xcap_put(xcap, whole ? NULL : SELECTOR, body.p, body.len, etag, err);
	else
		st = error_nomem(err);
	buf_free(&body);
	return st;
}

/* doc has just been fetched. */
static imsue_status write_back(const struct oip *oip, xmlDoc *doc, bool whole, imsue_error *err)
{
	imsue_xcap *xcap = oip->client.xcap;
	const char *etag = imsue_xcap_response(xcap)->etag;

	if (is_our_document(oip, doc))
		return imsue_xcap_delete(xcap, NULL, etag, err);
	if (!element_of(doc))
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "its element is gone");
	return revert(oip, doc) ? upload(xcap, doc, whole, etag, err) : error_nomem(err);
}

/* Succeeds only once it has read the setting as it was found. */
static imsue_status try_restore(struct oip *oip, bool whole, imsue_error *err)
{
	xmlDoc *doc = NULL;
	imsue_status st = web_client_open_xcap(&oip->client, err);

	if (st == IMSUE_OK)
		st = fetch(oip->client.xcap, &doc, err);
	if (st == IMSUE_OK && !is_as_found(oip, doc)) {
		st = write_back(oip, doc, whole, err);
		xmlFreeDoc(doc);
		doc = NULL;
		if (st == IMSUE_OK)
			st = fetch(oip->client.xcap, &doc, err);
		if (st == IMSUE_OK && !is_as_found(oip, doc))
			st = error_set(err, IMSUE_E_PROTOCOL, NULL,
				       "the server took the write, but did not apply it");
	}
	xmlFreeDoc(doc);
	return st;
}

static const char *what_was_missing(const struct oip *oip)
{
	const xmlNode *element = element_of(oip->found);

	if (!element)
		return oip->found ? ", with no element" : ", with no document";
	return xml_attribute(element, "active").p ? "" : ", with no active attribute";
}

static void raise_alarm(const struct oip *oip, const imsue_error *err)
{
	struct check *c = oip->check;
	char alarm[sizeof(err->message) + 200], before[sizeof(c->reason)];

	snprintf(alarm, sizeof(alarm),
		 "OIP MAY BE LEFT CHANGED: putting it back failed: %s. It was %s%s: run "
		 "`imsue xcap oip %s`.",
		 err->message, on_off(oip->was_active), what_was_missing(oip),
		 on_off(oip->was_active));
	event_warning(c->listener, "%s", alarm);
	memcpy(before, c->reason, sizeof(before));
	check_fail(c, "%s %s", alarm, before);
}

/* No signal stops this. The second try bootstraps anew, and writes the whole document. */
static void restore(struct oip *oip)
{
	struct web_client *client = &oip->client;
	struct imsue_http_config http = *client->xcap_config.http;
	imsue_status st = IMSUE_E_REFUSED;
	imsue_error err;

	http.interrupted = oip->check->target->abandoned;
	client->gba_config.http = client->xcap_config.http = &http;
	for (unsigned i = 0; st != IMSUE_OK && i < RESTORE_TRIES; i++) {
		st = try_restore(oip, i > 0, &err);
		web_client_close(client);
	}
	client->gba_config.http = client->xcap_config.http = NULL;
	if (st == IMSUE_OK)
		check_remark(oip->check, "%s shows the setting as it was found.", last_answer(oip));
	else
		raise_alarm(oip, &err);
}

void oip_case(struct check *c)
{
	struct oip oip = { .check = c, .client = web_client_for(c) };
	imsue_error err;

	if (note_setting(&oip, &err) == IMSUE_OK) {
		c->working |= NEEDS_XCAP;
		switch_and_read_back(&oip);
		restore(&oip); /* even a write that seemed to fail may have been applied */
	} else {
		check_unmet(c, "Reading OIP failed", &err);
		check_end_unless_working(c, NEEDS_XCAP, &err);
	}
	web_client_close(&oip.client);
	xmlFreeDoc(oip.found);
}
