#include "sip/dialog.h"

#include <stdlib.h>

#include "common/field.h"

struct parts {
	struct str call_id, local_tag, local_uri, remote_uri, remote_tag, remote_target, route_set;
};

static struct parts parts_of(const struct sip_dialog *d)
{
	return (struct parts){
		str_from(d->call_id),	 str_from(d->local_tag),  str_from(d->local_uri),
		str_from(d->remote_uri), str_from(d->remote_tag), str_from(d->remote_target),
		str_from(d->route_set),
	};
}

static char *keep(char **room, struct str text)
{
	char *copy = *room;

	str_copy(copy, text.len + 1, text);
	*room += text.len + 1;
	return copy;
}

/* The parts may lie in the block that they replace. Equal URIs are kept once. */
static bool store(struct sip_dialog *d, const struct parts *p)
{
	bool to_self = str_equal(p->remote_uri, p->local_uri);
	size_t size = p->call_id.len + p->local_tag.len + p->local_uri.len +
		      (to_self ? 0 : p->remote_uri.len) + p->remote_tag.len + p->remote_target.len +
		      p->route_set.len + sizeof(*p) / sizeof(struct str);
	char *room = malloc(size), *old = d->call_id;

	if (!room)
		return false;
	d->call_id = keep(&room, p->call_id);
	d->local_tag = keep(&room, p->local_tag);
	d->local_uri = keep(&room, p->local_uri);
	d->remote_uri = to_self ? d->local_uri : keep(&room, p->remote_uri);
	d->remote_tag = p->remote_tag.p ? keep(&room, p->remote_tag) : NULL;
	d->remote_target = p->remote_target.len ? keep(&room, p->remote_target) : d->remote_uri;
	d->route_set = keep(&room, p->route_set);
	free(old);
	return true;
}

void sip_dialog_end(struct sip_dialog *dialog)
{
	free(dialog->call_id);
	*dialog = (struct sip_dialog){ 0 };
}

bool sip_dialog_start(struct sip_dialog *dialog, const struct sip_parties *parties)
{
	struct parts parts = { str_from(parties->call_id), str_from(parties->from_tag),
			       parties->from, parties->to };

	sip_dialog_end(dialog);
	dialog->caller = true;
	dialog->local_name = parties->from_name;
	return store(dialog, &parts);
}

/* RFC 3261 12.1: a response lists the proxies from the far end, a request from this one. */
static void put_route_set(struct buf *b, const struct sip_msg *msg)
{
	struct sip_cursor cursor = { msg, "Record-Route" }, again = cursor;
	struct str route;

	while (sip_next_item(&cursor, &route)) {
		buf_text(b, b->len ? "," : "");
		buf_str(b, route);
	}
	if (!msg->status || b->failed)
		return;
	/* The reverse is as long, so it is written over them from the end. */
	for (size_t end = b->len; end && sip_next_item(&again, &route);) {
		if (end < b->len)
			b->p[--end] = ',';
		end -= route.len;
		memcpy(b->p + end, route.p, route.len);
	}
}

static struct str far_tag(const struct sip_msg *msg)
{
	return msg->status ? msg->to_tag : msg->from_tag;
}

static struct str target_of(const struct sip_msg *msg, struct str otherwise)
{
	struct str target = sip_address(sip_header(msg, "Contact"), NULL);

	return sip_uri_is_plain(target) ? target : otherwise;
}

/* Stores the parts, with the far end's from the message. */
static bool establish(struct sip_dialog *dialog, struct parts parts, const struct sip_msg *msg)
{
	char storage[512];
	struct buf routes = BUF_OVER(storage);

	put_route_set(&routes, msg);
	parts.route_set = buf_view(&routes);
	parts.remote_tag = far_tag(msg).p ? far_tag(msg) : str_from("");
	parts.remote_target = target_of(msg, parts.remote_target);

	bool stored = !routes.failed && store(dialog, &parts);

	if (stored)
		dialog->early = msg->status && msg->status < 200;
	buf_free(&routes);
	return stored;
}

bool sip_dialog_accept(struct sip_dialog *dialog, const struct sip_msg *request,
		       const char *local_tag)
{
	struct parts parts = { request->call_id, str_from(local_tag),
			       sip_address(sip_header(request, "To"), NULL),
			       sip_address(sip_header(request, "From"), NULL) };

	sip_dialog_end(dialog);
	return sip_uri_is_plain(parts.local_uri) && sip_uri_is_plain(parts.remote_uri) &&
	       establish(dialog, parts, request) && sip_dialog_advance(dialog, request);
}

bool sip_dialog_fork(struct sip_dialog *dialog, const struct sip_dialog *origin,
		     const struct sip_msg *response)
{
	struct parts parts = parts_of(origin);

	parts.remote_target = parts.remote_uri;
	sip_dialog_end(dialog);
	dialog->caller = true;
	dialog->local_name = origin->local_name;
	dialog->local_cseq = response->cseq;
	return establish(dialog, parts, response);
}

bool sip_dialog_learn(struct sip_dialog *dialog, const struct sip_msg *msg)
{
	struct parts parts = parts_of(dialog);

	/* RFC 3261 13.2.2.4: the 2xx that confirms an early dialog gives its route set anew. */
	if (!sip_dialog_established(dialog) ||
	    (dialog->early && msg->status >= 200 && str_is(msg->method, "INVITE")))
		return establish(dialog, parts, msg);
	parts.remote_target = target_of(msg, parts.remote_target);
	return str_is(parts.remote_target, dialog->remote_target) || store(dialog, &parts);
}

bool sip_dialog_matches(const struct sip_dialog *dialog, const struct sip_msg *msg)
{
	return sip_dialog_exists(dialog) && str_is(msg->call_id, dialog->call_id) &&
	       str_is_nocase(msg->status ? msg->from_tag : msg->to_tag, dialog->local_tag) &&
	       (!dialog->remote_tag || str_is_nocase(far_tag(msg), dialog->remote_tag));
}

bool sip_dialog_advance(struct sip_dialog *dialog, const struct sip_msg *request)
{
	if (dialog->has_remote_cseq && request->cseq <= dialog->remote_cseq)
		return false;
	dialog->has_remote_cseq = true;
	dialog->remote_cseq = request->cseq;
	return true;
}

/* The first route's URI if it lacks `lr`, else absent. *others gets the routes after it. */
static struct str strict_router(const struct sip_dialog *dialog, struct str *others)
{
	struct str first;

	*others = str_from(dialog->route_set);
	if (!field_next(others, ',', &first))
		return (struct str){ 0 };

	struct str params, uri = sip_address(first, &params);

	/* Without angle brackets, `lr` is among the header's parameters. */
	if (field_param(uri, ';', "lr").p || field_param(params, ';', "lr").p ||
	    !sip_uri_is_plain(uri))
		return (struct str){ 0 };
	return str_cut(&uri, '?');
}

struct str sip_dialog_request_uri(const struct sip_dialog *dialog)
{
	struct str others, router = strict_router(dialog, &others);

	return router.p ? router : str_from(dialog->remote_target);
}

static void put_route(const struct sip_dialog *dialog, struct buf *b)
{
	struct str others;

	if (strict_router(dialog, &others).p)
		buf_printf(b, "Route: %.*s%s<%s>\r\n", STR_ARG(others), others.len ? "," : "",
			   dialog->remote_target);
	else if (*dialog->route_set)
		sip_put_header(b, "Route", str_from(dialog->route_set));
}

void sip_dialog_put_headers(const struct sip_dialog *dialog, struct buf *b)
{
	struct sip_parties parties = {
		.from = str_from(dialog->local_uri),
		.to = str_from(dialog->remote_uri),
		.from_tag = dialog->local_tag,
		.to_tag = dialog->remote_tag,
		.call_id = dialog->call_id,
		.from_name = dialog->local_name,
	};

	put_route(dialog, b);
	sip_put_parties(b, &parties);
}

void sip_dialog_put_record_route(const struct sip_dialog *dialog, struct buf *b)
{
	if (*dialog->route_set)
		sip_put_header(b, "Record-Route", str_from(dialog->route_set));
}
