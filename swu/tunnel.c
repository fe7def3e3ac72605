/* The caller's side of a tunnel. */
#include <ctype.h>
#include <stdlib.h>

#include "swu/tunnel_private.h"
#include "uicc/card.h"

#define DEFAULT_APN "ims"
#define APN_MAX 100 /* TS 23.003 9.1 */
#define DEFAULT_TIMEOUT_MS 15500
#define DEFAULT_LIVENESS_MS 120000
#define DEFAULT_REKEY_MS 3600000
#define POLL_NS 50000000 /* how soon an interruption is noticed */
#define NS_PER_S 1000000000

static imsue_status read_epdg(struct tunnel *t, imsue_error *err)
{
	struct str given = str_from(t->config.epdg), host;
	struct imsue_addr addr;
	uint16_t port;

	if (!given.p) {
		imsue_status st = card_usim_epdg(t->config.card, t->epdg, sizeof(t->epdg), err);

		if (!*t->epdg)
			str_copy(t->epdg, sizeof(t->epdg), str_from(t->standard_name));
		return st;
	}
	if (!addr_split(given, &host, &port) || port || !str_copy(t->epdg, sizeof(t->epdg), host) ||
	    !(addr_parse(&addr, host, 0) ||
	      (identity_is_domain(host) && !str_made_of(host, isdigit, "."))))
		return error_set(err, IMSUE_E_CONFIG, "IKE's ports are always 500 and 4500",
				 "--epdg expects a name or an IP address, not \"%s\"", given.p);
	return IMSUE_OK;
}

static imsue_status read_names(struct tunnel *t, imsue_error *err)
{
	const struct imsue_identity *id = imsue_card_identity(t->config.card);
	const char *apn = t->config.apn ? t->config.apn : DEFAULT_APN;

	if (!id->imsi)
		return error_set(err, IMSUE_E_CARD, "EAP-AKA cannot use an ISIM",
				 "VoWiFi needs a USIM with an IMSI, and the card has none");
	if (!str_made_of(str_from(apn), isalnum, ".-") || strlen(apn) > APN_MAX)
		return error_set(
			err, IMSUE_E_CONFIG, NULL,
			"--apn expects up to %d letters, digits, dots and hyphens, not \"%s\"",
			APN_MAX, apn);
	t->settings.identity = swu_nai(t->nai, id->imsi, id->mnc_len);
	t->settings.names = t->names;
	t->names[0] = t->status.epdg_name = t->epdg;
	t->names[1] = swu_epdg_name(t->standard_name, id->imsi, id->mnc_len);
	t->names[2] = t->status.apn = t->settings.apn = apn;
	return read_epdg(t, err);
}

static imsue_status configure(struct tunnel *t, imsue_error *err)
{
	const struct tunnel_config *config = &t->config;
	imsue_status st;

	t->settings = (struct swu_settings){
		.imei = config->imei,
		.family = config->family || dgram_has_version(6) ? config->family : 4,
		.timeout_ms = config->timeout_ms ? config->timeout_ms : DEFAULT_TIMEOUT_MS,
		.liveness_ms = config->liveness_ms ? config->liveness_ms : DEFAULT_LIVENESS_MS,
		.rekey_ms = config->rekey_ms ? config->rekey_ms : DEFAULT_REKEY_MS,
	};
	if (config->local && !addr_parse(&t->wanted, str_from(config->local), 0))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--local expects an IP address with an optional port, not \"%s\"",
				 config->local);
	st = offer_parse(&t->settings.ike, PROTOCOL_IKE, config->ike, err);
	if (st == IMSUE_OK)
		st = offer_parse(&t->settings.esp, PROTOCOL_ESP, config->esp, err);
	if (st == IMSUE_OK && config->ca)
		st = trust_load(&t->trust, config->ca, err);
	t->settings.trust = t->trust;
	if (st == IMSUE_OK)
		st = read_names(t, err);
	return st == IMSUE_OK ? card_check_use(config->card, "EAP-AKA", err) : st;
}

static int open_loop(struct tunnel *t)
{
	int code = uv_loop_init(&t->loop);

	if (code != 0)
		return code;
	code = uv_async_init(&t->loop, &t->wake, tunnel_on_wake);
	if (code != 0) {
		uv_loop_close(&t->loop);
		return code;
	}
	uv_timer_init(&t->loop, &t->timer);
	t->has_loop = true;
	t->hub = dgram_hub_new(&t->loop, false);
	return t->hub ? 0 : UV_ENOMEM;
}

static imsue_status start_thread(struct tunnel *t, imsue_error *err)
{
	int code = open_loop(t);
	sigset_t all, before;

	if (code == 0) {
		sigfillset(&all);
		pthread_sigmask(SIG_SETMASK, &all, &before); /* the thread inherits the mask */
		code = uv_translate_sys_error(pthread_create(&t->thread, NULL, tunnel_run, t));
		pthread_sigmask(SIG_SETMASK, &before, NULL);
	}
	if (code != 0)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot start the tunnel's thread: %s",
				 uv_strerror(code));
	t->has_thread = true;
	return IMSUE_OK;
}

imsue_status tunnel_new(struct tunnel **out, const struct tunnel_config *config, imsue_error *err)
{
	struct tunnel *t = malloc(sizeof(*t));
	imsue_status st;

	*out = NULL;
	if (!t)
		return error_nomem(err);
	*t = (struct tunnel){
		.config = *config,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.changed = PTHREAD_COND_INITIALIZER,
		.device.fd = -1,
	};
	st = configure(t, err);
	if (st == IMSUE_OK)
		st = start_thread(t, err);
	if (st == IMSUE_OK)
		*out = t;
	else
		tunnel_free(t);
	return st;
}

imsue_status tunnel_open_device(struct tunnel *tunnel, imsue_error *err)
{
	return device_open(&tunnel->device, TUNNEL_DEVICE, err);
}

static void wait_a_moment(struct tunnel *t)
{
	struct timespec until;

	clock_gettime(CLOCK_REALTIME, &until);
	until.tv_sec += (until.tv_nsec + POLL_NS) / NS_PER_S;
	until.tv_nsec = (until.tv_nsec + POLL_NS) % NS_PER_S;
	pthread_cond_timedwait(&t->changed, &t->lock, &until);
}

imsue_status tunnel_connect(struct tunnel *tunnel, struct tunnel_status *out, imsue_error *err)
{
	const volatile sig_atomic_t *interrupted = tunnel->config.interrupted;
	const imsue_error *failure = &tunnel->status.swu.failure;
	imsue_status st;

	pthread_mutex_lock(&tunnel->lock);
	if (!tunnel->start_asked) {
		tunnel->start_asked = tunnel->trying = true;
		uv_async_send(&tunnel->wake);
	}
	while (tunnel->trying && !(interrupted && *interrupted))
		wait_a_moment(tunnel);
	*out = tunnel->status;
	st = failure->status;
	if (tunnel->trying)
		st = error_set(err, IMSUE_E_INTERRUPTED, NULL,
			       "interrupted while connecting to the ePDG");
	else if (st != IMSUE_OK && err)
		*err = *failure;
	pthread_mutex_unlock(&tunnel->lock);
	return st;
}

void tunnel_status(struct tunnel *tunnel, struct tunnel_status *out)
{
	pthread_mutex_lock(&tunnel->lock);
	*out = tunnel->status;
	pthread_mutex_unlock(&tunnel->lock);
}

static void close_loop(struct tunnel *t)
{
	dgram_hub_free(t->hub);
	uv_close((uv_handle_t *)&t->wake, NULL);
	uv_close((uv_handle_t *)&t->timer, NULL);
	if (t->started)
		uv_close((uv_handle_t *)&t->packets, NULL);
	while (uv_run(&t->loop, UV_RUN_DEFAULT))
		;
	uv_loop_close(&t->loop);
}

void tunnel_free(struct tunnel *tunnel)
{
	if (!tunnel)
		return;
	if (tunnel->has_thread) {
		pthread_mutex_lock(&tunnel->lock);
		tunnel->stop_asked = true;
		pthread_mutex_unlock(&tunnel->lock);
		uv_async_send(&tunnel->wake);
		pthread_join(tunnel->thread, NULL);
	}
	if (tunnel->has_loop)
		close_loop(tunnel);
	device_close(&tunnel->device);
	trust_free(tunnel->trust);
	pthread_cond_destroy(&tunnel->changed);
	pthread_mutex_destroy(&tunnel->lock);
	free(tunnel);
}
