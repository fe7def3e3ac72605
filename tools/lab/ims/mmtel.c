/*
 * Finding the callee, and the services of both parties on the way: identity (TS 24.607, TS 24.608),
 * diversion (TS 24.604), barring (TS 24.611) and waiting (TS 24.615). Only calls have services.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tools/lab/ims/proxy.h"

#define DIVERSIONS_MAX 5 /* TS 24.604 4.5.2.6.1 leaves it to the operator */
#define CALL_UNREFRESHED_S (2 * 60 * 60)
#define LATE_DIVERSIONS (MMTEL_BIT(MMTEL_CFB) | MMTEL_BIT(MMTEL_CFNR) | MMTEL_BIT(MMTEL_CFNRC))

/* RFC 4458 2.2 */
static const unsigned causes[MMTEL_DIVERSIONS] = {
	[MMTEL_CFU] = 302,   [MMTEL_CFB] = 486,	 [MMTEL_CFNR] = 408,
	[MMTEL_CFNRC] = 503, [MMTEL_CFNL] = 404,
};

static void look_up(const struct relay *relay, uint64_t number, struct services *out)
{
	out->active = SERVICES_AT_FIRST;
	out->no_reply_timer_s = 0;
	if (!relay_is_call(relay))
		return;
	hss_services(relay->ims->config.hss, number, out);
	services_apply_faults(out, relay->ims->config.faults);
}

bool mmtel_restricts(const struct sip_msg *msg, bool by_default)
{
	struct str privacy = sip_header(msg, "Privacy");

	if (field_param(privacy, ';', "id").p || field_param(privacy, ';', "header").p ||
	    field_param(privacy, ';', "user").p)
		return true;
	return by_default && !field_param(privacy, ';', "none").p;
}

/* The callers never roam, so the home country is the one that they are in. */
static bool bars_outgoing(unsigned active, struct str uri)
{
	uint64_t number = number_of_uri(uri);

	return active & MMTEL_BIT(MMTEL_BAOC) ||
	       (active & (MMTEL_BIT(MMTEL_BOIC) | MMTEL_BIT(MMTEL_BOIC_EXHC)) && number &&
		!number_is_national(number));
}

static struct call_note *find_call(const struct relay *relay, uint64_t party, bool or_oldest)
{
	struct user *user = user_by_key(relay->ims, party);
	struct call_note *oldest = NULL;

	for (size_t i = 0; user && user->binding && i < COUNT_OF(user->binding->calls); i++) {
		struct call_note *note = &user->binding->calls[i];

		if (note->call_id == relay->call_id && note->until)
			return note;
		if (or_oldest && (!oldest || note->until < oldest->until))
			oldest = note;
	}
	return oldest;
}

static void note_call(const struct relay *relay, uint64_t until)
{
	const uint64_t parties[] = { relay->from.party, relay->to.party };

	for (size_t i = 0; i < COUNT_OF(parties); i++) {
		struct call_note *note = find_call(relay, parties[i], relay->initial);

		if (note)
			*note = (struct call_note){ relay->call_id, until };
	}
}

void mmtel_note_end(const struct relay *relay)
{
	note_call(relay, 0);
}

/* A call whose BYE never comes ends with its session (RFC 4028 8.3). */
void mmtel_note_response(const struct relay *relay, const struct sip_msg *response)
{
	bool refresh = !relay->initial && str_is(response->method, "UPDATE");
	uint32_t seconds = CALL_UNREFRESHED_S;

	sip_seconds(sip_header(response, "Session-Expires"), &seconds);
	if (response->status < 300 && (refresh || str_is(response->method, "INVITE")))
		note_call(relay, relay->ims->sip.now + (uint64_t)seconds * 1000);
	else if (!relay->initial && str_is(response->method, "BYE"))
		mmtel_note_end(relay); /* again, since it may have crossed the 2xx */
}

static bool is_in_call(const struct ims *ims, const struct user *user)
{
	for (size_t i = 0; i < COUNT_OF(user->binding->calls); i++) {
		if (user->binding->calls[i].until > ims->sip.now)
			return true;
	}
	return false;
}

static void put_index(struct buf *b, const char *name, unsigned depth)
{
	buf_printf(b, ";%s=1", name);
	while (depth--)
		buf_text(b, ".1");
}

/* RFC 7044 10.3, and TS 24.604 4.5.2.6.2.2 */
static void add_history(struct relay *relay, struct str first, const char *target, unsigned cause)
{
	struct buf *b = &relay->history;

	if (!relay->diversions++)
		buf_printf(b, "<%.*s>;index=1", STR_ARG(first));
	/* `cause` is a parameter of SIP URIs alone. */
	if (str_starts_nocase(str_from(target), "tel:"))
		buf_printf(b, ", <sip:%s@%s;user=phone;cause=%u>", target + strlen("tel:"),
			   ADDR_TEXT(&relay->came.local), cause);
	else
		buf_printf(b, ", <%s;cause=%u>", target, cause);
	put_index(b, "index", relay->diversions);
	put_index(b, "mp", relay->diversions - 1);
}

/* TS 24.604 4.5.2.6.4 */
static void notify_caller(const struct relay *relay)
{
	char tag[HEX_SIZE(8)];
	struct buf headers = { 0 };

	snprintf(tag, sizeof(tag), IMS_ID, relay->tag);
	buf_printf(&headers, "Contact: <sip:%s>\r\n", ADDR_TEXT(&relay->came.local));
	sip_put_header(&headers, "History-Info", buf_view(&relay->history));
	if (!headers.failed)
		sip_server_respond(relay->upstream,
				   &(struct sip_response){ 181, .to_tag = tag,
							   .headers = buf_view(&headers) });
	buf_free(&headers);
}

/* False after refusing the call. */
static bool begin_diversion(struct relay *relay, const struct sip_msg *request,
			    const struct services *services, enum mmtel_service service)
{
	const char *target = services->targets[service];

	if (relay->diversions == DIVERSIONS_MAX) {
		relay_refuse(relay, service == MMTEL_CFB ? 486 : 480, "too many diversions");
	} else if (!sip_uri_is_plain(str_from(target))) {
		relay_refuse(relay, 404, "the target of the diversion is no URI");
	} else if (bars_outgoing(services->active, str_from(target))) {
		relay_refuse(relay, 603, "the callee may not call the target of its diversion");
	} else {
		add_history(relay, request->uri, target, causes[service]);
		notify_caller(relay);
		return true;
	}
	return false;
}

static void forward(struct relay *relay, const struct sip_msg *request, struct str dialled,
		    const struct user *callee)
{
	bool restricted = mmtel_restricts(request, relay->of_caller & MMTEL_BIT(MMTEL_OIR));

	relay->to = (struct leg){ callee ? user_key(callee) : PARTY_SERVERS, true,
				  restricted || !(relay->of_callee & MMTEL_BIT(MMTEL_OIP)) };
	/* The SMSC is within the trust domain, and must know the sender. */
	relay->to.anonymous &= callee != NULL;
	if (relay->of_callee & LATE_DIVERSIONS && !relay->request) {
		relay->request = str_dup(request->text);
		relay->request_len = request->text.len;
	}
	relay_forward(relay, request, dialled);
}

/* What keeps a request from the subscriber, and the diversion that would take a call instead. */
struct obstacle {
	unsigned status; /* 0 for none */
	const char *why;
	enum mmtel_service diversion;
};

static struct obstacle obstacle_to(const struct relay *relay, const struct sip_msg *request,
				   const struct user *user, const struct services *services)
{
	if (services_on(services, MMTEL_BAIC))
		return (struct obstacle){ 603, "incoming calls are barred", MMTEL_DIVERSIONS };
	if (services_on(services, MMTEL_CFU))
		return (struct obstacle){ 302, "all calls are diverted", MMTEL_CFU };
	if (!user)
		return (struct obstacle){ 480, "the subscriber is not registered", MMTEL_CFNL };
	if (relay->waiting && !services_on(services, MMTEL_CW))
		return (struct obstacle){ 486, "the subscriber is in a call, without call waiting",
					  MMTEL_CFB };
	/* TS 24.341 5.3.3.4.1 */
	if (as_is_sms(request) &&
	    !field_param(str_from(user->binding->params), ';', "+g.3gpp.smsip").p)
		return (struct obstacle){ 480, "the subscriber's Contact lacks +g.3gpp.smsip",
					  MMTEL_DIVERSIONS };
	return (struct obstacle){ 0 };
}

/* Gives the diversion that is to follow; MMTEL_DIVERSIONS once the request has been dealt with. */
static enum mmtel_service try_target(struct relay *relay, const struct sip_msg *request,
				     struct str uri, struct services *services)
{
	const struct user *user = user_by_uri(relay->ims, uri);
	struct obstacle obstacle = { 404, "no subscriber has that identity", MMTEL_DIVERSIONS };

	relay->callee = user ? user->by_impu.key : number_of_uri(uri);
	relay->waiting = user && relay_is_call(relay) && is_in_call(relay->ims, user);
	look_up(relay, relay->callee, services);
	relay->of_callee = services->active;
	relay->no_reply_timer_s = services->no_reply_timer_s;
	if (user || hss_has_number(relay->ims->config.hss, relay->callee))
		obstacle = obstacle_to(relay, request, user, services);
	if (!obstacle.status || number_is_of_network(relay->callee))
		forward(relay, request, uri, user);
	else if (obstacle.diversion < MMTEL_DIVERSIONS && services_on(services, obstacle.diversion))
		return obstacle.diversion;
	else
		relay_refuse(relay, obstacle.status, obstacle.why);
	return MMTEL_DIVERSIONS;
}

/* The services are those of the subscriber who diverts. */
static void divert(struct relay *relay, const struct sip_msg *request, struct services *services,
		   enum mmtel_service service)
{
	char target[IMSUE_TARGET_SIZE];

	while (service < MMTEL_DIVERSIONS && begin_diversion(relay, request, services, service)) {
		memcpy(target, services->targets[service], sizeof(target));
		service = try_target(relay, request, str_from(target), services);
	}
}

void mmtel_route(struct relay *relay, const struct sip_msg *request)
{
	const struct user *caller = user_by_key(relay->ims, relay->from.party);
	struct services services;

	look_up(relay, caller ? caller->by_impu.key : 0, &services);
	relay->of_caller = services.active;
	if (caller && as_is_sms(request))
		forward(relay, request, request->uri, NULL); /* whatever its PSI, to the SMSC */
	else if (bars_outgoing(services.active, request->uri))
		relay_refuse(relay, 603, "that outgoing call is barred");
	else
		divert(relay, request, &services,
		       try_target(relay, request, request->uri, &services));
}

/* TS 24.604 4.5.2.6.3 and 4.5.2.6.6 */
enum mmtel_service mmtel_diversion_for(const struct relay *relay, unsigned status)
{
	if (status == 486 || status == 600)
		return MMTEL_CFB;
	if (!relay->rang && (status == 408 || status == 500 || status == 503))
		return MMTEL_CFNRC;
	return MMTEL_DIVERSIONS;
}

bool mmtel_divert(struct relay *relay, enum mmtel_service service)
{
	struct services services;
	struct sip_msg request;

	if (service == MMTEL_DIVERSIONS || !relay->request || relay->cancelled)
		return false;
	look_up(relay, relay->callee, &services);
	if (!services_on(&services, service) ||
	    sip_parse(&request, relay->request, relay->request_len, NULL) != IMSUE_OK)
		return false;
	divert(relay, &request, &services, service);
	return true;
}
