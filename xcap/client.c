#include "xcap/client.h"

#include <stdlib.h>

#include "common/config.h"
#include "common/digest.h"
#include "common/event.h"
#include "common/field.h"
#include "gba/gba.h"
#include "gba/naf_client.h"
#include "xcap/refusal.h"
#include "xcap/uri.h"

static const struct http_peer peer = {
	.name = "XCAP",
	.title = "the XCAP server",
	.option = "--xcap-root",
	.user_agent = NAF_USER_AGENT,
};

static const char *const media_types[] = {
	[XCAP_DOCUMENT] = "application/vnd.etsi.simservs+xml",
	[XCAP_ELEMENT] = "application/xcap-el+xml",
	[XCAP_ATTRIBUTE] = "application/xcap-att+xml",
	[XCAP_NAMESPACES] = "application/xcap-ns+xml",
};

/* A response, and what the public view of it points to. */
struct answer {
	struct http_response http;
	char *etag, *content_type;
	struct imsue_xcap_response view;
};

/* All zeros is none. */
struct user {
	struct buf xui;
	struct buf identity; /* the XUI as a quoted string */
	struct buf document; /* its path */
};

struct imsue_xcap {
	const struct imsue_listener *listener;
	const struct imsue_identity *card;
	struct url root;
	struct user user, fallback;
	bool fallback_tried;
	struct http *http;
	struct naf_client *naf;
	struct answer last;
};

static void answer_clear(struct answer *answer)
{
	http_response_clear(&answer->http);
	free(answer->etag);
	free(answer->content_type);
	*answer = (struct answer){ 0 };
}

/* False without memory. */
static bool copy_field(char **out, const struct http_response *response, const char *name)
{
	struct str value = http_field(response, name);

	*out = value.len > 0 ? str_dup(value) : NULL;
	return *out || value.len == 0;
}

static bool answer_publish(struct answer *answer)
{
	const struct http_response *http = &answer->http;

	if (!copy_field(&answer->etag, http, "ETag") ||
	    !copy_field(&answer->content_type, http, "Content-Type"))
		return false;
	answer->view = (struct imsue_xcap_response){
		.status = http->status,
		.etag = answer->etag,
		.content_type = answer->content_type,
		.body = http->body.p ? http->body.p : "",
		.body_len = http->body.len,
	};
	return true;
}

static imsue_status user_init(struct user *user, const char *xui, const struct url *root,
			      const struct imsue_xcap_config *config, imsue_error *err)
{
	const struct xcap_document document = { url_path(root), config->auid, xui,
						config->document };

	if (!strchr(xui, ':') || !field_is_safe(str_from(xui)))
		return error_set(
			err, IMSUE_E_CONFIG,
			"give a public identity, such as sip:user@domain or tel:+15555550100",
			"--xui expects a URI without control characters");
	buf_text(&user->xui, xui);
	xcap_uri_document(&user->document, &document);
	buf_text(&user->identity, "\"");
	digest_escape(&user->identity, str_from(xui));
	buf_text(&user->identity, "\"");
	if (user->xui.failed || user->document.failed || user->identity.failed)
		return error_nomem(err);
	return IMSUE_OK;
}

static void user_free(struct user *user)
{
	buf_free(&user->xui);
	buf_free(&user->identity);
	buf_free(&user->document);
}

static imsue_status set_up(imsue_xcap *xcap, const struct imsue_xcap_config *config,
			   imsue_error *err)
{
	const char *xui = config->xui ? config->xui : gba_identity(config->gba)->impus[0];
	struct naf_client_config naf = {
		.gba = config->gba,
		.user = config->user ? config->user : xui,
		.password = config->password,
		.rspauth_warn = config->rspauth_warn,
		.peer = &peer,
		.url = &xcap->root,
		.listener = config->listener,
	};
	imsue_status st = config->root
				  ? url_parse(&xcap->root, config->root, peer.option, err)
				  : url_derive_xcap(&xcap->root, gba_identity(config->gba), err);

	xcap->listener = config->listener;
	xcap->card = config->gba ? gba_identity(config->gba) : NULL;
	if (st == IMSUE_OK)
		st = user_init(&xcap->user, xui, &xcap->root, config, err);
	if (st == IMSUE_OK && config->fallback_xui && strcmp(config->fallback_xui, xui) != 0)
		st = user_init(&xcap->fallback, config->fallback_xui, &xcap->root, config, err);
	if (st == IMSUE_OK)
		st = http_new(&xcap->http, &xcap->root, &peer, config->http, config->listener, err);
	naf.http = xcap->http;
	return st == IMSUE_OK ? naf_client_new(&xcap->naf, &naf, err) : st;
}

static imsue_status check_login(const struct imsue_xcap_config *config, imsue_error *err)
{
	if (!config->gba && (!config->password || !config->xui))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "XCAP needs a GBA handle, or a password and an XUI");
	if (!config->gba && !config->root)
		return error_set(err, IMSUE_E_CONFIG, "give --xcap-root URL",
				 "without a card, the XCAP server's name cannot be derived");
	if (config->user && !config->password)
		return error_set(err, IMSUE_E_CONFIG, "with GBA, the user is always the B-TID",
				 "--xcap-user needs --xcap-password");
	if (config->user && !field_is_safe(str_from(config->user)))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--xcap-user expects a name without control characters");
	return IMSUE_OK;
}

static imsue_status check_names(const struct imsue_xcap_config *config, imsue_error *err)
{
	if (xcap_uri_is_segment(config->auid) && xcap_uri_is_segment(config->document))
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG, "the path is ROOT/AUID/users/XUI/DOCUMENT",
			 "%s expects one name, without a slash",
			 xcap_uri_is_segment(config->auid) ? "--document" : "--auid");
}

imsue_status imsue_xcap_new(imsue_xcap **out, const struct imsue_xcap_config *config,
			    imsue_error *err)
{
	struct imsue_xcap_config known;
	imsue_status st = config_copy(&known, sizeof(known), config, err);
	imsue_xcap *xcap;

	*out = NULL;
	if (st == IMSUE_OK)
		st = check_login(&known, err);
	if (st == IMSUE_OK)
		st = check_names(&known, err);
	if (st != IMSUE_OK)
		return st;
	xcap = calloc(1, sizeof(*xcap));
	if (!xcap)
		return error_nomem(err);
	st = set_up(xcap, &known, err);
	if (st == IMSUE_OK)
		*out = xcap;
	else
		imsue_xcap_free(xcap);
	return st;
}

void imsue_xcap_free(imsue_xcap *xcap)
{
	if (!xcap)
		return;
	answer_clear(&xcap->last);
	naf_client_free(xcap->naf);
	http_free(xcap->http);
	user_free(&xcap->user);
	user_free(&xcap->fallback);
	free(xcap);
}

uint64_t xcap_deadline(const imsue_xcap *xcap)
{
	return http_deadline(xcap->http);
}

const struct imsue_identity *xcap_card(const imsue_xcap *xcap)
{
	return xcap->card;
}

const struct imsue_listener *xcap_listener(const imsue_xcap *xcap)
{
	return xcap->listener;
}

/* An attribute travels as an XML AttValue, quotes included (RFC 4825 7.7). */
static void put_attribute_value(struct buf *b, struct str value)
{
	if (value.len >= 2 && (value.p[0] == '"' || value.p[0] == '\'') &&
	    value.p[value.len - 1] == value.p[0]) {
		buf_str(b, value);
		return;
	}
	buf_text(b, "\"");
	for (size_t i = 0; i < value.len; i++) {
		if (value.p[i] == '"' || value.p[i] == '&' || value.p[i] == '<')
			buf_printf(b, "&#%d;", value.p[i]);
		else
			buf_add(b, &value.p[i], 1);
	}
	buf_text(b, "\"");
}

static imsue_status exchange(imsue_xcap *xcap, const struct xcap_request *request,
			     const char *target, enum xcap_node node,
			     struct http_response *response, imsue_error *err)
{
	const struct http_field fields[] = {
		{ "X-3GPP-Intended-Identity", xcap->user.identity.p }, /* TS 24.109 annex G */
		{ "If-Match", request->if_match },
		{ "If-None-Match", request->create_only ? "*" : NULL },
		{ "Content-Type", request->body.p ? media_types[node] : NULL },
	};
	struct http_request http = {
		.method = request->method,
		.target = target,
		.fields = fields,
		.field_count = COUNT_OF(fields),
		.body = request->body,
		.deadline = request->deadline,
	};
	struct buf value = { 0 };
	imsue_status st;

	if (node == XCAP_ATTRIBUTE && request->body.p) {
		put_attribute_value(&value, str_trim(request->body));
		http.body = buf_view(&value);
	}
	st = value.failed ? error_nomem(err) : naf_client_exchange(xcap->naf, &http, response, err);
	buf_free(&value);
	return st;
}

imsue_status xcap_send(imsue_xcap *xcap, const struct xcap_request *request, imsue_error *err)
{
	struct answer answer = { 0 };
	struct buf target = { 0 };
	enum xcap_node node;
	imsue_status st;

	buf_str(&target, buf_view(&xcap->user.document));
	st = xcap_uri_select(&target, request->selector, &node, err);
	if (st == IMSUE_OK)
		st = exchange(xcap, request, target.p, node, &answer.http, err);
	buf_free(&target);
	if (!answer_publish(&answer))
		st = error_nomem(err);
	answer_clear(&xcap->last); /* only now, for the request may point into it */
	xcap->last = answer;
	return st;
}

static void swap_users(imsue_xcap *xcap)
{
	struct user other = xcap->fallback;

	xcap->fallback = xcap->user;
	xcap->user = other;
}

/* If the fallback is refused, for whatever reason, the first 404 stays the answer. */
static imsue_status try_fallback(imsue_xcap *xcap, const struct xcap_request *get, imsue_error *err)
{
	struct answer missing = xcap->last;
	imsue_error failure;
	imsue_status st;

	xcap->last = (struct answer){ 0 };
	swap_users(xcap);
	st = xcap_send(xcap, get, &failure);
	xcap->fallback_tried = st == IMSUE_OK || st == IMSUE_E_REFUSED;
	if (xcap->last.http.status / 100 == 2) {
		event_warning(xcap->listener, "%s has no document: using that of %s",
			      xcap->fallback.xui.p, xcap->user.xui.p);
		answer_clear(&missing);
	} else {
		swap_users(xcap);
		answer_clear(&xcap->last);
		xcap->last = missing;
	}
	return xcap->fallback_tried ? IMSUE_OK : error_pass(err, &failure);
}

imsue_status xcap_get_document(imsue_xcap *xcap, uint64_t deadline, imsue_error *err)
{
	const struct xcap_request get = { .method = "GET", .deadline = deadline };
	imsue_status st = xcap_send(xcap, &get, err);

	if (st != IMSUE_OK || xcap->last.http.status != 404 || !xcap->fallback.xui.p ||
	    xcap->fallback_tried)
		return st;
	return try_fallback(xcap, &get, err);
}

void xcap_warn_of_no_document(const imsue_xcap *xcap)
{
	struct str origin = url_origin(&xcap->root);
	struct buf urls = { 0 };

	buf_printf(&urls, "%.*s%s", STR_ARG(origin), xcap->user.document.p);
	if (xcap->fallback_tried)
		buf_printf(&urls, ", nor at %.*s%s", STR_ARG(origin), xcap->fallback.document.p);
	event_warning(
		xcap->listener,
		"there is no document at %.*s: check --xui, --xcap-root, --auid and --document",
		STR_ARG(buf_view(&urls)));
	buf_free(&urls);
}

static bool is_about_document(const struct xcap_request *request)
{
	return !request->selector || !request->selector[0];
}

imsue_status xcap_check(const imsue_xcap *xcap, const struct xcap_request *request,
			imsue_error *err)
{
	if (xcap->last.http.status / 100 == 2)
		return IMSUE_OK;
	return xcap_refusal(
		&xcap->last.http, request->method,
		is_about_document(request) ? "the simservs document" : request->selector, err);
}

static imsue_status check_input(const struct xcap_request *request, imsue_error *err)
{
	struct str etag = str_from(request->if_match);

	/* libcurl drops an empty field, which would make the write unconditional. */
	if (etag.p && (str_trim(etag).len == 0 || !field_is_safe(etag)))
		return error_set(err, IMSUE_E_CONFIG, "give it as the server sent it",
				 "the ETag for If-Match is empty or has a control character");
	if (request->body.len > HTTP_BODY_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "the body is larger than %zu KiB",
				 HTTP_BODY_MAX / 1024);
	return IMSUE_OK;
}

static imsue_status call(imsue_xcap *xcap, struct xcap_request request, imsue_error *err)
{
	imsue_status st = check_input(&request, err);

	if (st != IMSUE_OK) {
		answer_clear(&xcap->last);
		return st;
	}
	request.deadline = xcap_deadline(xcap);
	if (is_about_document(&request) && !strcmp(request.method, "GET"))
		st = xcap_get_document(xcap, request.deadline, err);
	else
		st = xcap_send(xcap, &request, err);
	return st == IMSUE_OK ? xcap_check(xcap, &request, err) : st;
}

imsue_status imsue_xcap_get(imsue_xcap *xcap, const char *selector, imsue_error *err)
{
	return call(xcap, (struct xcap_request){ .method = "GET", .selector = selector }, err);
}

imsue_status imsue_xcap_put(imsue_xcap *xcap, const char *selector, const char *body,
			    size_t body_len, const char *if_match, imsue_error *err)
{
	const struct xcap_request request = {
		.method = "PUT",
		.selector = selector,
		.body = body ? str_bytes(body, body_len) : str_from(""),
		.if_match = if_match,
	};

	return call(xcap, request, err);
}

imsue_status imsue_xcap_delete(imsue_xcap *xcap, const char *selector, const char *if_match,
			       imsue_error *err)
{
	const struct xcap_request request = {
		.method = "DELETE",
		.selector = selector,
		.if_match = if_match,
	};

	return call(xcap, request, err);
}

const struct imsue_xcap_response *imsue_xcap_response(const imsue_xcap *xcap)
{
	return xcap->last.view.status ? &xcap->last.view : NULL;
}

const char *imsue_xcap_xui(const imsue_xcap *xcap)
{
	return xcap->user.xui.p;
}
