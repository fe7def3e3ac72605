/* The thread of a tunnel: it tries each address of the ePDG, serves the core, and starts anew. */
#include "common/event.h"
#include "swu/tunnel_private.h"
#include "uicc/card.h"

#define FIRST_RETRY_MS 1000 /* doubled after each failure */
#define RETRY_DOUBLINGS 6
#define STEADY_MS 60000 /* a tunnel that held for this long ends a run of failures */
/* The card or the keys are at fault, and each try costs the subscriber an authentication. */
#define AFTER_BAD_KEYS_MS 300000

static void follow_up(struct tunnel *t);
static void on_timer(uv_timer_t *timer);

static uint64_t now_of(struct tunnel *t)
{
	uv_update_time(&t->loop);
	return uv_now(&t->loop);
}

static bool is_stopping(struct tunnel *t)
{
	bool asked;

	pthread_mutex_lock(&t->lock);
	asked = t->stop_asked;
	pthread_mutex_unlock(&t->lock);
	return asked;
}

static const struct imsue_addr *current_address(const struct tunnel *t)
{
	return &t->addresses.at[t->tried - 1];
}

static void send_datagram(void *ctx, const struct ike_path *path, struct str datagram)
{
	const struct tunnel *t = ctx;

	dgram_send(t->socket, &path->local, &path->remote, datagram, NULL); /* as good as lost */
}

static void deliver(void *ctx, struct str packet)
{
	device_write(&((const struct tunnel *)ctx)->device, packet);
}

static void on_datagram(void *ctx, const struct dgram_packet *packet)
{
	struct tunnel *t = ctx;

	if (!addr_same_host(&packet->remote, current_address(t)))
		return;
	swu_receive(t->core, now_of(t), packet->data, packet->len);
	follow_up(t);
}

static void on_send_error(void *ctx, UNUSED const struct dgram_packet *packet, int errnum)
{
	struct tunnel *t = ctx;

	swu_unreachable(t->core, now_of(t), errnum);
	follow_up(t);
}

static void send_packet(void *ctx, struct str packet)
{
	struct tunnel *t = ctx;

	if (t->core)
		swu_send_packet(t->core, uv_now(&t->loop), packet);
}

static void on_packets(uv_poll_t *poll, UNUSED int status, UNUSED int events)
{
	struct tunnel *t = CONTAINER_OF(poll, struct tunnel, packets);

	device_read(&t->device, send_packet, t);
	if (t->core)
		follow_up(t);
}

static void hang_up(struct tunnel *t)
{
	swu_free(t->core);
	t->core = NULL;
	dgram_close(t->socket);
	t->socket = NULL;
}

static imsue_status dial(struct tunnel *t, const struct imsue_addr *epdg, imsue_error *err)
{
	struct dgram_config socket = { .hub = t->hub,
				       .interface = t->config.interface,
				       .listener = t->config.listener,
				       .ctx = t,
				       .on_packet = on_datagram,
				       .on_error = on_send_error };
	struct swu_setup setup = {
		&t->settings, t->config.listener, t->wanted, *epdg, send_datagram, deliver, t
	};
	struct imsue_addr remote = addr_at(*epdg, IKE_PORT);
	imsue_status st = IMSUE_OK;

	if (!t->wanted.version)
		st = addr_route(&setup.local, &remote, t->config.interface, err);
	else if (t->wanted.version != epdg->version)
		st = error_set(err, IMSUE_E_UNREACHABLE, NULL,
			       "%s cannot be reached from an IPv%u address", ADDR_TEXT(epdg),
			       t->wanted.version);
	if (st == IMSUE_E_UNREACHABLE)
		error_hint(err, "check --epdg, and this host's way to it");
	if (st == IMSUE_OK)
		st = dgram_open_udp(&t->socket, &socket, &setup.local, err);
	if (st != IMSUE_OK)
		return st;
	t->core = swu_new(&setup);
	if (!t->core) {
		hang_up(t);
		return error_nomem(err);
	}
	swu_start(t->core, now_of(t));
	return IMSUE_OK;
}

/* Whoever waits for a try to end finds the change already heeded. */
static void publish(struct tunnel *t, struct tunnel_status *status, bool changed)
{
	status->changes += changed;
	pthread_mutex_lock(&t->lock);
	t->status = *status;
	t->trying = false;
	if (changed && t->config.on_change)
		t->config.on_change(t->config.ctx, status);
	pthread_cond_broadcast(&t->changed);
	pthread_mutex_unlock(&t->lock);
}

static uint64_t retry_delay_ms(struct tunnel *t, uint64_t backoff_ms)
{
	imsue_status cause = t->failure.status;
	uint64_t delay = (uint64_t)FIRST_RETRY_MS << MIN(t->failures, RETRY_DOUBLINGS);

	t->failures++;
	if (cause == IMSUE_E_MAC || cause == IMSUE_E_RESYNC || cause == IMSUE_E_PIN)
		delay = AFTER_BAD_KEYS_MS;
	return MAX(delay, backoff_ms);
}

/* Every address has failed, or the tunnel is lost. */
static void end_try(struct tunnel *t, uint64_t backoff_ms)
{
	const struct imsue_listener *listener = t->config.listener;
	uint64_t delay = retry_delay_ms(t, backoff_ms);
	struct tunnel_status status = t->status; /* only this thread writes it */
	bool was_up = t->up;

	t->up = false;
	if (status.builds > 0) {
		error_prefix(&t->failure, "the tunnel is %s", was_up ? "lost" : "still down");
		event_warning(listener, "%s", t->failure.message);
	}
	status.given_up = !t->config.persist || delay == NEVER;
	if (status.given_up)
		uv_timer_stop(&t->timer);
	else
		uv_timer_start(&t->timer, on_timer, delay, 0);
	if (t->config.persist && delay == NEVER)
		event_note(listener, "the ePDG's refusal forbids another try");
	else if (t->config.persist && status.builds > 0)
		event_note(listener, "next try for the tunnel in %u s", (unsigned)(delay / 1000));
	status.swu.phase = SWU_DOWN;
	status.swu.failure = t->failure;
	publish(t, &status, was_up || status.given_up);
}

/* What an ePDG has said tells more than silence, and silence more than a missing route. */
static int weight_of(imsue_status status)
{
	if (status == IMSUE_OK)
		return 0;
	if (status == IMSUE_E_UNREACHABLE)
		return 1;
	return status == IMSUE_E_TIMEOUT ? 2 : 3;
}

static void note_failure(struct tunnel *t, const imsue_error *failure)
{
	if (weight_of(failure->status) > weight_of(t->failure.status))
		t->failure = *failure;
}

static void try_next_address(struct tunnel *t)
{
	imsue_error err;

	while (t->tried < t->addresses.count) {
		if (dial(t, &t->addresses.at[t->tried++], &err) == IMSUE_OK) {
			uv_timer_start(&t->timer, on_timer, 0, 0);
			return;
		}
		note_failure(t, &err);
		if (t->addresses.count > 1)
			event_note(t->config.listener, "%s", err.message);
	}
	end_try(t, 0);
}

static void begin_try(struct tunnel *t)
{
	const struct tunnel_config *config = &t->config;
	struct dns_config dns = { config->dns, config->interface, config->timeout_ms,
				  &t->stop_asked };
	struct buf list = { 0 };

	pthread_mutex_lock(&t->lock);
	t->trying = true;
	pthread_mutex_unlock(&t->lock);
	t->tried = 0;
	t->failure.status = IMSUE_OK;
	if (swu_locate(&t->addresses, t->epdg, &dns, config->resolve, config->resolve_count,
		       &t->failure) == IMSUE_E_INTERRUPTED)
		return;
	addresses_put(&list, &t->addresses);
	if (list.len > 0 && !addr_parse(&(struct imsue_addr){ 0 }, str_from(t->epdg), 0))
		event_note(config->listener, "%s is at %s", t->epdg, list.p);
	buf_free(&list);
	try_next_address(t);
}

static void on_down(struct tunnel *t)
{
	struct swu_status last = *swu_status(t->core);
	imsue_status cause = last.failure.status;

	hang_up(t);
	if (is_stopping(t)) {
		uv_stop(&t->loop);
		return;
	}
	if (t->up && now_of(t) - t->up_since >= STEADY_MS)
		t->failures = 0;
	if (cause != IMSUE_OK)
		note_failure(t, &last.failure);
	if (t->up || t->tried == t->addresses.count || (last.reached && cause != IMSUE_E_TIMEOUT)) {
		if (last.reached && cause != IMSUE_OK && cause != IMSUE_E_TIMEOUT)
			t->failure = last.failure;
		end_try(t, last.backoff_ms);
		return;
	}
	event_warning(t->config.listener, "%s; trying the next address", last.failure.message);
	try_next_address(t);
}

static void note_up(const struct tunnel *t, const struct swu_status *status)
{
	struct buf own = { 0 };

	addresses_put(&own, &status->given.own);
	event_note(t->config.listener, "the tunnel is up: %.*s (IKE %s, ESP %s, certificate %s)",
		   STR_ARG(buf_view(&own)), SUITE_TEXT(&status->ike), SUITE_TEXT(&status->esp),
		   swu_certificate_name(status->certificate));
	buf_free(&own);
}

static void while_up(struct tunnel *t, const struct swu_status *status)
{
	const struct swu_status *known = &t->status.swu;
	bool is_new = !t->up;
	bool changed = is_new || !addresses_equal(&status->given.pcscfs, &known->given.pcscfs);

	if (!changed && status->child_rekeys == known->child_rekeys &&
	    status->ike_rekeys == known->ike_rekeys)
		return;
	if (is_new) {
		t->failure.status = IMSUE_OK;
		if (device_set_addresses(&t->device, &status->given.own, &t->failure) != IMSUE_OK) {
			swu_stop(t->core, now_of(t));
			return;
		}
		t->up = true;
		t->up_since = now_of(t);
		note_up(t, status);
	} else if (changed) {
		event_note(t->config.listener, "the ePDG names other P-CSCFs");
	}

	struct tunnel_status next = t->status;

	next.swu = *status;
	next.epdg = *current_address(t);
	next.builds += is_new;
	publish(t, &next, changed);
}

/* No packet flows before the card has answered, so the thread may wait for it. */
static void ask_card(struct tunnel *t, const struct aka_challenge *challenge)
{
	struct imsue_aka_result aka;
	imsue_error err = { 0 };
	imsue_status st = card_usim_authenticate(t->config.card, challenge, &aka, &err);

	if (st == IMSUE_OK && aka.outcome != IMSUE_AKA_OK) {
		card_usim_explain(t->config.card, challenge, aka.outcome, &err);
		error_prefix(&err, "EAP-AKA");
	}
	swu_card_answered(t->core, now_of(t), st == IMSUE_OK ? &aka : NULL, &err);
	crypto_wipe(&aka, sizeof(aka));
}

/* After every call into the core. */
static void follow_up(struct tunnel *t)
{
	const struct swu_status *status = swu_status(t->core);
	const struct aka_challenge *challenge = swu_challenge(t->core);

	if (challenge)
		ask_card(t, challenge);
	if (status->phase == SWU_UP)
		while_up(t, status);
	if (status->phase == SWU_DOWN) {
		on_down(t);
		return;
	}

	uint64_t deadline = swu_deadline(t->core), now = uv_now(&t->loop);

	uv_timer_start(&t->timer, on_timer, deadline > now ? deadline - now : 0, 0);
}

static void on_timer(uv_timer_t *timer)
{
	struct tunnel *t = CONTAINER_OF(timer, struct tunnel, timer);

	if (t->core) {
		swu_tick(t->core, now_of(t));
		follow_up(t);
	} else if (!is_stopping(t)) {
		begin_try(t);
	}
}

static void start(struct tunnel *t)
{
	int code = uv_poll_init(&t->loop, &t->packets, t->device.fd);

	if (code != 0) {
		error_fill(&t->failure, IMSUE_E_HOST, NULL, "cannot watch the tunnel's device: %s",
			   uv_strerror(code));
		end_try(t, NEVER);
		return;
	}
	t->started = true;
	uv_poll_start(&t->packets, UV_READABLE, on_packets);
	begin_try(t);
}

void tunnel_on_wake(uv_async_t *wake)
{
	struct tunnel *t = CONTAINER_OF(wake, struct tunnel, wake);

	if (!is_stopping(t)) {
		start(t);
	} else if (t->core) {
		device_read(&t->device, send_packet, t); /* such as the last answers of SIP */
		swu_stop(t->core, now_of(t));
		follow_up(t);
	} else {
		uv_stop(&t->loop);
	}
}

void *tunnel_run(void *tunnel)
{
	struct tunnel *t = tunnel;

	uv_run(&t->loop, UV_RUN_DEFAULT);
	uv_timer_stop(&t->timer);
	hang_up(t);
	crypto_forget();
	return NULL;
}
