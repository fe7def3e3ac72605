#include "ue/uas.h"

#include "common/field.h"
#include "ue/request.h"
#include "ue/state.h"

/* A list that each service adds to. */
enum service_list {
	METHODS,
	OPTION_TAGS,
	ACCEPT,
	EVENTS,
};

static const char *list_of(const struct ue_service *service, enum service_list list)
{
	const char *const lists[] = { service->methods, service->option_tags, service->accept,
				      service->events };

	return lists[list];
}

/* A method has a case, and the other tokens have none (RFC 3261 7.1, 7.3.1). */
static bool has_item(const char *list, struct str wanted, bool any_case)
{
	struct str rest = str_from(list);

	for (struct str item; field_next(&rest, ',', &item);)
		if (any_case ? str_equal_nocase(item, wanted) : str_equal(item, wanted))
			return true;
	return false;
}

static const struct ue_service *find_service(const struct ue *ue, enum service_list list,
					     struct str item)
{
	const struct ue_service *service;

	for (size_t i = 0; (service = services_next(ue, &i));)
		if (has_item(list_of(service, list), item, list != METHODS))
			break;
	return service;
}

static void put_list(const struct ue *ue, struct buf *b, const char *opening,
		     enum service_list list, const char *closing)
{
	const struct ue_service *service;
	const char *separator = "";

	buf_text(b, opening);
	for (size_t i = 0; (service = services_next(ue, &i));) {
		if (!list_of(service, list))
			continue;
		buf_text(b, separator);
		buf_text(b, list_of(service, list));
		separator = ", ";
	}
	buf_text(b, closing);
}

void ue_put_allow(const struct ue *ue, struct buf *b)
{
	put_list(ue, b, "Allow: OPTIONS, ", METHODS, ", ACK, CANCEL\r\n");
}

/* RFC 3261 8.2.2.3. With a NULL b, only tells whether there is any. */
static bool put_unsupported(const struct ue *ue, struct buf *b, const struct sip_msg *request)
{
	struct sip_cursor required = { request, "Require" };
	bool any = false;

	for (struct str tag; sip_next_item(&required, &tag);) {
		if (str_is_nocase(tag, "sec-agree") || find_service(ue, OPTION_TAGS, tag))
			continue;
		if (b) {
			buf_text(b, any ? "," : "Unsupported: ");
			buf_str(b, tag);
		}
		any = true;
	}
	if (b && any)
		buf_text(b, "\r\n");
	return any;
}

/* RFC 6665 4.4.1: a NOTIFY may make the dialog, so its 200 is as in RFC 3261 12.1.1. */
static void put_record_route(struct buf *b, const struct sip_msg *request)
{
	struct sip_cursor lines = { request, "Record-Route" };

	for (struct str value; sip_next_line(&lines, &value);)
		sip_put_header(b, "Record-Route", value);
}

void uas_put_reply(struct sip_endpoint *ep, const struct sip_request *request, unsigned status,
		   struct buf *b)
{
	const struct ue *ue = ue_of(ep);
	bool capabilities = status == 200 && str_is(request->msg->method, "OPTIONS");

	if (status == 200 && str_is(request->msg->method, "NOTIFY"))
		put_record_route(b, request->msg);
	if (capabilities || status == 405 || status == 501)
		ue_put_allow(ue, b);
	if (capabilities || status == 415)
		put_list(ue, b, "Accept: ", ACCEPT, "\r\n");
	if (capabilities)
		put_list(ue, b, "Supported: ", OPTION_TAGS, "\r\n");
	if (status == 420)
		put_unsupported(ue, b, request->msg);
	if (status == 489)
		put_list(ue, b, "Allow-Events: ", EVENTS, "\r\n");
	if (request->flow->sa || !ue->security.on)
		request_put_access_network(ue, b);
}

struct usage *uas_find_usage(const struct ue *ue, const struct sip_msg *request,
			     struct sip_dialog **dialog)
{
	if (!request->to_tag.p)
		return NULL;
	FOR_EACH_USAGE(usage, ue) {
		*dialog = usage->ops->dialog_of ? usage->ops->dialog_of(usage, request)
						: usage->dialog;
		if (*dialog && sip_dialog_matches(*dialog, request))
			return usage;
	}
	return NULL;
}

/* RFC 3261 8.2.1: a known method that the UE does not serve gets 405, an unknown one 501. */
static unsigned refusal_of(struct str method)
{
	if (has_item("CANCEL, BYE, PRACK, UPDATE, INFO, NOTIFY", method, false))
		return 481;
	if (has_item("INVITE, MESSAGE, REGISTER, SUBSCRIBE, PUBLISH, REFER", method, false))
		return 405;
	return 501;
}

/* Each of these two returns the status to reply with, or 0 if the request has been passed on. */
static unsigned serve_in_dialog(struct usage *usage, struct sip_dialog *dialog,
				const struct sip_request *request)
{
	if (put_unsupported(usage->ue, NULL, request->msg))
		return 420;
	if (!sip_dialog_advance(dialog, request->msg))
		return 500;
	usage->ops->request(usage, request);
	return 0;
}

static unsigned serve_alone(struct ue *ue, const struct sip_request *request)
{
	const struct sip_msg *msg = request->msg;
	const struct ue_service *service = find_service(ue, METHODS, msg->method);

	if (!service && !str_is(msg->method, "OPTIONS"))
		return refusal_of(msg->method);
	if (service && (msg->to_tag.p || !service->request))
		return 481;
	if (put_unsupported(ue, NULL, msg))
		return 420;
	if (!service)
		return 200;
	service->request(ue, request);
	return 0;
}

/*
 * No provisional response precedes a refusal, so a caller repeats its INVITE until that gets
 * through, and the ACK needs no state (RFC 3261 8.2.7).
 */
void uas_request(struct sip_endpoint *ep, const struct sip_request *request)
{
	struct sip_dialog *dialog;
	struct usage *usage = uas_find_usage(ue_of(ep), request->msg, &dialog);
	bool served = usage && has_item(usage->ops->methods, request->msg->method, false);
	unsigned status = 0;

	if (!str_is(request->msg->method, "ACK"))
		status = served ? serve_in_dialog(usage, dialog, request)
				: serve_alone(ue_of(ep), request);
	else if (served)
		usage->ops->request(usage, request);
	if (status)
		sip_reply(ep, request, status);
}
