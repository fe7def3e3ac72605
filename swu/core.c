#include <stdlib.h>

#include "common/event.h"
#include "swu/notify.h"
#include "swu/state.h"

#define CLOSE_MS 2000	    /* the wait for each of the last responses */
#define KEEPALIVE_MS 20000  /* RFC 3948 4 */
#define UNANSWERED_MS 10000 /* of sending without hearing, before a liveness check */

enum swu_state swu_request(struct swu *swu, struct ike_writer *w, enum swu_state next)
{
	if (ike_sa_request(&swu->session.sa, swu->now, w))
		return next;
	error_fill(&swu->status.failure, IMSUE_E_NOMEM, NULL, "out of memory");
	return STATE_DOWN;
}

static void shorten_wait(struct swu *swu)
{
	struct ike_sa *sa = &swu->session.sa;

	sa->give_up_at = MIN(sa->give_up_at, swu->now + CLOSE_MS);
}

/* RFC 7296 2.21.2: a responder that did not prove itself is told so. */
enum swu_state swu_close(struct swu *swu)
{
	imsue_status cause = swu->status.failure.status;
	struct ike_writer w;
	enum swu_state next;

	ike_begin(&w, IKE_INFORMATIONAL);
	if (cause == IMSUE_E_CERTIFICATE || cause == IMSUE_E_RSPAUTH)
		ike_put_notify(&w, N_AUTHENTICATION_FAILED);
	ike_put_delete(&w, PROTOCOL_IKE, 0);
	next = swu_request(swu, &w, STATE_DELETING);
	shorten_wait(swu);
	return next;
}

void swu_refused(struct swu *swu, const struct ike_message *m, const char *step)
{
	struct swu_status *status = &swu->status;
	struct ike_notify error = { 0 };

	ike_find_error(m, &error);
	notify_explain(error.type, step, &status->failure);
	status->backoff_ms = notify_backoff_ms(m);
	if (status->backoff_ms && status->backoff_ms != NEVER)
		error_extend_hint(&status->failure, "%sit asks for no new try within %u s",
				  *status->failure.hint ? "; " : "",
				  (unsigned)(status->backoff_ms / 1000));
}

void swu_put_device_identity(struct swu *swu, struct ike_writer *w)
{
	if (swu->settings->imei)
		notify_put_device_identity(w, swu->settings->imei);
	else
		event_note(swu->setup.listener,
			   "the ePDG asks for the device's identity, and no --imei is given");
}

static enum swu_state end(UNUSED struct swu *swu, UNUSED const struct swu_input *in)
{
	return STATE_DOWN;
}

static enum swu_state stop_now(struct swu *swu, UNUSED const struct swu_input *in)
{
	return swu_close(swu);
}

/* RFC 7296 2.3: the Delete must wait for the request under way. */
static enum swu_state stop_soon(struct swu *swu, UNUSED const struct swu_input *in)
{
	swu->stopping = true;
	shorten_wait(swu);
	return swu->state;
}

static enum swu_state delete_unanswered(struct swu *swu, UNUSED const struct swu_input *in)
{
	if (swu->status.failure.status == IMSUE_OK)
		event_warning(swu->setup.listener, "the ePDG did not confirm the tunnel's Delete");
	return STATE_DOWN;
}

/* clang-format off */
static swu_fn *const table[STATE_COUNT][EVENT_COUNT] = {
	[STATE_IDLE] = { [EVENT_START] = sa_init_start, [EVENT_STOP] = end },
	[STATE_SA_INIT] = { [EVENT_RESPONSE] = sa_init_response,
			    [EVENT_NO_ANSWER] = sa_init_no_answer,
			    [EVENT_UNREACHABLE] = sa_init_unreachable, [EVENT_STOP] = end },
	[STATE_FIRST_AUTH] = { [EVENT_RESPONSE] = auth_first_response,
			       [EVENT_NO_ANSWER] = auth_no_answer, [EVENT_STOP] = end },
	[STATE_EAP] = { [EVENT_RESPONSE] = auth_eap_response, [EVENT_NO_ANSWER] = auth_no_answer,
			[EVENT_STOP] = end },
	[STATE_CARD] = { [EVENT_CARD] = auth_card_answered, [EVENT_STOP] = end },
	[STATE_LAST_AUTH] = { [EVENT_RESPONSE] = auth_last_response,
			      [EVENT_NO_ANSWER] = auth_no_answer, [EVENT_STOP] = stop_soon },
	[STATE_UP] = { [EVENT_REQUEST] = upkeep_request, [EVENT_DUE] = upkeep_due,
		       [EVENT_UNREACHABLE] = upkeep_unreachable, [EVENT_STOP] = stop_now },
	[STATE_INFORMING] = { [EVENT_REQUEST] = upkeep_request, [EVENT_RESPONSE] = upkeep_informed,
			      [EVENT_NO_ANSWER] = upkeep_no_answer, [EVENT_STOP] = stop_soon },
	[STATE_REKEYING] = { [EVENT_REQUEST] = upkeep_request, [EVENT_RESPONSE] = upkeep_rekeyed,
			     [EVENT_NO_ANSWER] = upkeep_no_answer, [EVENT_STOP] = stop_soon },
	[STATE_DELETING] = { [EVENT_REQUEST] = upkeep_request, [EVENT_RESPONSE] = end,
			     [EVENT_NO_ANSWER] = delete_unanswered },
};

static const enum swu_phase phases[STATE_COUNT] = {
	[STATE_UP] = SWU_UP, [STATE_INFORMING] = SWU_UP, [STATE_REKEYING] = SWU_UP,
	[STATE_DELETING] = SWU_CLOSING, [STATE_DOWN] = SWU_DOWN,
};
/* clang-format on */

static void step(struct swu *swu, uint64_t now, const struct swu_input *in)
{
	swu_fn *fn = table[swu->state][in->event];

	if (!fn)
		return;
	swu->now = now;
	swu->state = fn(swu, in);
	if (swu->stopping && swu->state == STATE_UP)
		swu->state = swu_close(swu);
	else if (swu->stopping)
		shorten_wait(swu);
	swu->status.phase = phases[swu->state];
}

struct swu *swu_new(const struct swu_setup *setup)
{
	struct swu *swu = calloc(1, sizeof(*swu));

	if (!swu)
		return NULL;
	swu->setup = *setup;
	swu->settings = setup->settings;
	swu->eap.identity = setup->settings->identity;
	swu->session.ike_offer = &setup->settings->ike;
	swu->session.esp_offer = &setup->settings->esp;
	swu->session.path = (struct ike_path){
		.local = setup->local,
		.remote = addr_at(setup->epdg, IKE_PORT),
		.timeout_ms = setup->settings->timeout_ms,
		.listener = setup->listener,
		.send = setup->send,
		.ctx = setup->ctx,
	};
	return swu;
}

void swu_free(struct swu *swu)
{
	if (!swu)
		return;
	ike_session_clear(&swu->session);
	eap_peer_clear(&swu->eap);
	buf_free(&swu->own_init);
	buf_free(&swu->peer_init);
	buf_free(&swu->peer_nonce);
	buf_free(&swu->own_id);
	buf_free(&swu->peer_id);
	free(swu);
}

const struct swu_status *swu_status(const struct swu *swu)
{
	return &swu->status;
}

const char *swu_certificate_name(enum swu_certificate certificate)
{
	static const char *const names[] = {
		[SWU_NO_CERTIFICATE] = "absent",
		[SWU_CERTIFICATE_NOT_VERIFIED] = "not verified",
		[SWU_CERTIFICATE_VERIFIED] = "verified",
	};

	return names[certificate];
}

void swu_start(struct swu *swu, uint64_t now)
{
	step(swu, now, &(struct swu_input){ EVENT_START });
}

void swu_stop(struct swu *swu, uint64_t now)
{
	step(swu, now, &(struct swu_input){ EVENT_STOP });
}

void swu_unreachable(struct swu *swu, uint64_t now, int errnum)
{
	step(swu, now, &(struct swu_input){ EVENT_UNREACHABLE, .errnum = errnum });
}

const struct aka_challenge *swu_challenge(const struct swu *swu)
{
	return swu->state == STATE_CARD ? &swu->eap.challenge : NULL;
}

void swu_card_answered(struct swu *swu, uint64_t now, const struct imsue_aka_result *aka,
		       const imsue_error *err)
{
	step(swu, now, &(struct swu_input){ EVENT_CARD, .aka = aka, .card_error = err });
}

/* One warning of each kind, as anyone may send such packets. */
static void receive_esp(struct swu *swu, uint8_t *data, size_t len)
{
	struct str packet;
	enum sa_drop why;

	if (ike_session_open_packet(&swu->session, data, len, &packet, &why)) {
		upkeep_heard(swu);
		if (packet.len > 0)
			swu->setup.deliver(swu->setup.ctx, packet);
	} else if (why != SA_DROP_WRONG_SA && !(swu->drops_told & 1U << why)) {
		swu->drops_told |= 1U << why;
		event_warning(swu->setup.listener, "dropped a packet of the tunnel: %s",
			      sa_drop_name(why));
	}
}

/* A request that comes too early is left unread, so that it still counts when it is repeated. */
static void receive_ike(struct swu *swu, struct str datagram)
{
	struct ike_message wire, message;
	struct swu_input in = { .message = &message };
	struct buf clear = { 0 };

	if (!ike_read_datagram(&wire, &swu->session.path, datagram))
		return;
	in.event = wire.flags & IKE_FLAG_RESPONSE ? EVENT_RESPONSE : EVENT_REQUEST;
	in.sa = ike_session_find(&swu->session, &wire);
	if (!in.sa || (in.sa == &swu->session.sa && !table[swu->state][in.event]))
		return;
	if (ike_sa_receive(in.sa, &wire, &clear, &message)) {
		upkeep_heard(swu);
		if (in.sa == &swu->session.sa || in.event == EVENT_REQUEST)
			step(swu, swu->now, &in);
	}
	buf_free(&clear);
}

void swu_receive(struct swu *swu, uint64_t now, uint8_t *data, size_t len)
{
	swu->now = now;
	if (!ike_path_carries_esp(&swu->session.path, str_bytes(data, len)))
		receive_ike(swu, str_bytes(data, len));
	else if (swu->status.phase == SWU_UP)
		receive_esp(swu, data, len);
}

void swu_send_packet(struct swu *swu, uint64_t now, struct str packet)
{
	if (swu->status.phase != SWU_UP || !ike_session_send_packet(&swu->session, packet))
		return;
	swu->sent_at = now;
	swu->check_at = MIN(swu->check_at, now + UNANSWERED_MS);
}

static uint64_t upkeep_deadline(const struct swu *swu)
{
	if (swu->state != STATE_UP)
		return NEVER;
	return MIN(swu->check_at, MIN(swu->rekey_child_at, swu->rekey_ike_at));
}

static uint64_t keepalive_deadline(const struct swu *swu)
{
	return swu->status.phase == SWU_UP ? swu->sent_at + KEEPALIVE_MS : NEVER;
}

void swu_tick(struct swu *swu, uint64_t now)
{
	static const uint8_t keepalive = NAT_KEEPALIVE;

	if (swu->state == STATE_DOWN)
		return;
	ike_session_tick(&swu->session, now);
	if (!ike_sa_tick(&swu->session.sa, now))
		step(swu, now, &(struct swu_input){ EVENT_NO_ANSWER });
	if (now >= upkeep_deadline(swu))
		step(swu, now, &(struct swu_input){ EVENT_DUE });
	if (now >= keepalive_deadline(swu)) {
		swu->sent_at = now;
		swu->setup.send(swu->setup.ctx, &swu->session.path, str_bytes(&keepalive, 1));
	}
}

uint64_t swu_deadline(const struct swu *swu)
{
	uint64_t own = MIN(upkeep_deadline(swu), keepalive_deadline(swu));
	uint64_t sas = MIN(ike_sa_deadline(&swu->session.sa), ike_session_deadline(&swu->session));

	return swu->state == STATE_DOWN ? NEVER : MIN(own, sas);
}
