#include "tools/cli/session.h"

#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/addr.h"
#include "common/clock.h"
#include "common/event.h"
#include "tools/check/check.h"
#include "tools/cli/signals.h"
#include "tools/cli/subscriber.h"
#include "tools/cli/vowifi.h"
#include "tools/lab/lab.h"
#include "tools/sandbox.h"

#define OWN(s, member) ((s)->host && (s)->host->member == (s)->member ? NULL : (s)->member)

void session_init(struct session *s, const struct options *options, struct result *result)
{
	enum command_id command = options->command->id;

	*s = (struct session){
		.options = options,
		.result = result,
		.listener = &s->fanout.listener,
		.uses_lab = option_on(options, OPT_LAB) || command == CMD_DEMO,
		.edits.sip.size = sizeof(struct imsue_edits),
		.policy = {
			.order = options->at[OPT_POLICY_ORDER].value.pairs,
			.forbidden = options->at[OPT_POLICY_FORBID].value.pairs,
			.encryption = option_on(options, OPT_POLICY_ENCRYPTION),
		},
	};
	fanout_init(&s->fanout, option_on(options, OPT_SHOW_KEYS));
	fanout_add(&s->fanout, &result->sink);
	ladder_init(&s->ladder, stderr,
		    command == CMD_LAB		? "lab"
		    : command == CMD_CARD_SERVE ? "reader"
						: "UE",
		    option_on(options, OPT_VERBOSE));
	s->ladder.only_warnings =
		(command == CMD_LOAD || command == CMD_REPORT || command == CMD_PROBE) &&
		!s->ladder.verbose;
	s->ladder.numbered = command == CMD_CHECK;
	s->ladder.timestamps = option_on(options, OPT_TIMESTAMPS);
	s->ladder.quiet = option_on(options, OPT_QUIET);
	fanout_add(&s->fanout, &s->ladder.sink);
}

void session_close(struct session *s)
{
	signals_interrupt(NULL);
	imsue_xcap_free(s->xcap);
	imsue_gba_free(s->gba);
	imsue_ue_free(s->ue);
	vowifi_close(OWN(s, vowifi));
	imsue_card_free(OWN(s, card));
	lab_stop(OWN(s, lab));
	subscribers_free(OWN(s, subscribers));
	ladder_close(&s->ladder, signals_stop ? CLOCK_GRACE_MS : NEVER);
	free(s->resolve_text);
	option_edits_free(&s->edits);
	buf_free(&s->features);
}

void session_heading(struct session *s, const char *title, const char *about)
{
	fanout_heading(&s->fanout, title, about);
}

/* Only servers that the user names are tested: none at an address that is derived or guessed. */
unsigned session_needs_met(const struct session *s)
{
	const struct options *o = s->options;
	bool bsf = s->lab || option_given(o, OPT_BSF);
	bool xcap = s->lab || option_given(o, OPT_XCAP_ROOT);

	return (session_has_pcscf(s) ? NEEDS_SIP : 0) |
	       (option_number(o, OPT_IPSEC) != IMSUE_IPSEC_OFF ? NEEDS_IPSEC : 0) |
	       (bsf ? NEEDS_BSF : 0) |
	       (xcap && (bsf || option_given(o, OPT_XCAP_PASSWORD)) ? NEEDS_XCAP : 0) |
	       (s->policy.order.count ? NEEDS_ORDER : 0) |
	       (s->policy.encryption ? NEEDS_ENCRYPTION : 0);
}

struct load_limits session_load_limits(const struct session *s)
{
	const struct options *o = s->options;

	return (struct load_limits){
		.given = option_given(o, OPT_MAX_FAILED) || option_given(o, OPT_MAX_P99),
		.failed = option_number(o, OPT_MAX_FAILED),
		.share = o->at[OPT_MAX_FAILED].value.percent,
		.p99_us = option_number(o, OPT_MAX_P99),
	};
}

static const char *home_dir(void)
{
	const char *home = getenv("HOME");
	const struct passwd *user;

	if (home && *home)
		return home;
	user = getpwuid(getuid());
	return user ? user->pw_dir : NULL;
}

imsue_status session_state_dir(struct session *s, imsue_error *err)
{
	const char *base = getenv("XDG_STATE_HOME"), *below = "";

	/* A load run's cards have a file of their own, and must not touch a single UE's. */
	if (s->options->command->id == CMD_LOAD)
		return IMSUE_OK;
	s->state_dir = option_text(s->options, OPT_STATE);
	if (s->state_dir || s->uses_lab)
		return IMSUE_OK;
	if (!base || *base != '/') { /* the XDG specification ignores a relative path */
		base = home_dir();
		below = "/.local/state";
	}
	if (!base ||
	    snprintf(s->default_state_dir, PATH_MAX, "%s%s/imsue", base, below) >= PATH_MAX)
		return error_set(err, IMSUE_E_STATE, "give --state DIR",
				 "neither XDG_STATE_HOME nor HOME gives a state directory");
	s->state_dir = s->default_state_dir;
	return IMSUE_OK;
}

imsue_status session_card(struct session *s, bool any_reader, imsue_error *err)
{
	imsue_status st = session_state_dir(s, err);

	return st == IMSUE_OK ? subscriber_open_card(s, any_reader, err) : st;
}

/*
 * The lab serves the card's subscriber and algorithm with its own keys: wrong ones must fail. With
 * --subscribers, it serves the rows instead.
 */
static imsue_status start_lab(struct session *s, bool sandboxed, imsue_error *err)
{
	const struct options *o = s->options;
	const struct imsue_identity *id = imsue_card_identity(s->card);
	bool isim = id->app == IMSUE_APP_ISIM;
	struct imsue_addr local = { 0 };
	struct lab_config config = {
		.sip_port = sandboxed ? LAB_SIP_PORT : 0,
		.http_port = sandboxed ? LAB_HTTP_PORT : 0,
		.ipsec = option_number(o, OPT_IPSEC) == IMSUE_IPSEC_OFF ? IMSUE_IPSEC_OFF
									: IMSUE_IPSEC_AUTO,
		.xcap_password = option_text(o, OPT_XCAP_PASSWORD),
		.vowifi = vowifi_wanted(o) ? MAX(4, option_number(o, OPT_FAMILY)) : 0,
		.policy = s->policy,
		.faults = option_number(o, OPT_FAULT),
		.subscribers = option_given(o, OPT_SUBSCRIBERS) ? s->subscribers : NULL,
		.subscriber = {
			.size = sizeof(config.subscriber),
			.imsi = id->imsi ? id->imsi : LAB_IMSI,
			.mnc_len = id->mnc_len,
			.gba = id->gba_u,
			.impi = isim ? id->impi : NULL,
			.impu = isim ? id->impus[0] : NULL,
			.domain = isim ? id->domain : NULL,
		},
	};
	imsue_status st = subscriber_algorithm(&config.subscriber, o, err);

	if (st != IMSUE_OK)
		return st;
	if (option_given(o, OPT_LOCAL) &&
	    addr_parse(&local, str_from(option_text(o, OPT_LOCAL)), 0) && local.version == 6)
		config.listen = "::1";
	return lab_start(&s->lab, &config, err);
}

static imsue_status split_resolve(struct session *s, imsue_error *err)
{
	char *rest;

	if (!option_given(s->options, OPT_RESOLVE))
		return IMSUE_OK;
	s->resolve_text = strdup(option_text(s->options, OPT_RESOLVE));
	if (!s->resolve_text)
		return error_nomem(err);
	for (char *entry = strtok_r(s->resolve_text, " ", &rest); entry;
	     entry = strtok_r(NULL, " ", &rest)) {
		if (s->resolve_count == RESOLVE_MAX)
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "--resolve takes at most %d entries", RESOLVE_MAX);
		s->resolve[s->resolve_count++] = entry;
	}
	return IMSUE_OK;
}

/* A password and an XUI are all that XCAP needs, unless the user names a card or a network. */
static bool needs_card(const struct session *s)
{
	const struct options *o = s->options;

	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (option_table[id].group == GROUP_SOFT_CARD && option_given(o, id))
			return true;
	}
	return o->command->id != CMD_XCAP || s->uses_lab || options_name_real_card(o) ||
	       vowifi_wanted(o) || option_given(o, OPT_PCSCF) ||
	       !option_given(o, OPT_XCAP_PASSWORD) || !option_given(o, OPT_XUI);
}

/* A policy in a profile may be there for other commands, so only a flag is wrong for being idle. */
static imsue_status refuse_lab_options(const struct options *o, imsue_error *err)
{
	bool heeds_no_policy = o->command->id == CMD_REGISTER || o->command->id == CMD_XCAP;

	if (option_given(o, OPT_FAULT))
		return error_set(err, IMSUE_E_CONFIG, "add --lab, or give it to imsue lab",
				 "--fault is for the built-in network");
	for (enum option_id id = OPT_POLICY_ORDER; id <= OPT_POLICY_ENCRYPTION; id++) {
		if (heeds_no_policy && o->at[id].source == SOURCE_FLAG)
			return error_set(err, IMSUE_E_CONFIG, "--alg and --ealg set the UE's offer",
					 "%s takes --%s only with --lab", o->command->name,
					 option_table[id].name);
	}
	return IMSUE_OK;
}

static imsue_status enter_namespaces(const struct session *s, imsue_error *err)
{
	bool vowifi = vowifi_wanted(s->options);
	imsue_status st = s->uses_lab ? IMSUE_OK : refuse_lab_options(s->options, err);

	if (st == IMSUE_OK)
		st = vowifi_check_options(s->options, err);
	if (st == IMSUE_OK && s->uses_lab)
		st = sandbox_enter(err);
	else if (st == IMSUE_OK && vowifi)
		st = sandbox_prepare(err);
	if (st == IMSUE_E_PRIVILEGE && vowifi)
		error_prefix(err, "VoWiFi needs a network of its own");
	return st;
}

imsue_status session_open(struct session *s, imsue_error *err)
{
	/* First, while there is one thread. Without a sandbox the lab takes free ports. */
	imsue_status sandbox = enter_namespaces(s, err), st;
	bool vowifi = vowifi_wanted(s->options);

	if (sandbox != IMSUE_OK && (sandbox != IMSUE_E_PRIVILEGE || vowifi))
		return sandbox;
	st = needs_card(s) ? session_card(s, false, err) : IMSUE_OK;
	if (st == IMSUE_OK && s->uses_lab)
		st = start_lab(s, sandbox == IMSUE_OK, err);
	if (st == IMSUE_OK)
		st = split_resolve(s, err);
	if (st == IMSUE_OK)
		st = option_edits_read(&s->edits, s->options, s->card, err);
	return st == IMSUE_OK && vowifi ? vowifi_open(s, err) : st;
}

bool session_has_pcscf(const struct session *s)
{
	const struct options *o = s->options;

	if (!s->uses_lab && vowifi_wanted(o))
		return str_starts_nocase(str_from(option_text(o, OPT_APN)), "ims");
	return s->uses_lab || option_given(o, OPT_PCSCF);
}

imsue_status session_connect(struct session *s, imsue_error *err)
{
	return s->vowifi ? vowifi_connect(s->vowifi, err) : IMSUE_OK;
}

imsue_status session_join(struct session *s, const struct session *host, imsue_error *err)
{
	imsue_status st;

	s->host = host;
	s->uses_lab = host->uses_lab;
	s->lab = host->lab;
	s->vowifi = host->vowifi;
	s->state_dir = host->state_dir;
	if (s->options->at[OPT_SUBSCRIBERS].source == SOURCE_INHERITED)
		s->subscribers = host->subscribers;
	st = vowifi_check_guest(s, err);
	if (st == IMSUE_OK && !s->card)
		st = subscriber_open_card(s, false, err);
	if (st == IMSUE_OK)
		st = split_resolve(s, err);
	return st == IMSUE_OK ? option_edits_read(&s->edits, s->options, s->card, err) : st;
}

imsue_status session_subscribers(struct session *s, size_t count, imsue_error *err)
{
	struct imsue_soft_card_config first;
	imsue_status st;

	if (s->subscribers && count > subscribers_count(s->subscribers))
		return error_set(err, IMSUE_E_CONFIG, "without --count, all rows run",
				 "--count is %zu, but --subscribers has only %zu", count,
				 subscribers_count(s->subscribers));
	if (s->subscribers)
		return IMSUE_OK;
	if (!count)
		return error_set(err, IMSUE_E_CONFIG, "give --count N or --subscribers FILE",
				 "the number of UEs is not given");
	st = subscriber_soft_card(&first, s, s->uses_lab, err);
	return st == IMSUE_OK ? subscribers_sequence(&s->subscribers, count, &first, err) : st;
}

void session_need_features(struct session *s, const char *list)
{
	if (!list || option_given(s->options, OPT_FEATURES))
		return;
	if (!s->features.len)
		buf_text(&s->features, option_text(s->options, OPT_FEATURES));
	buf_printf(&s->features, ",%s", list);
}

static const char *dns_servers(const struct session *s)
{
	const char *given = s->vowifi ? vowifi_dns(s->vowifi) : NULL;

	return given ? given : option_text(s->options, OPT_DNS);
}

struct imsue_ue_config session_ue_config(const struct session *s)
{
	const struct options *o = s->options;
	struct imsue_ue_config config = {
		.size = sizeof(config),
		.card = s->card,
		.listener = s->listener,
		.pcscf = option_text(o, OPT_PCSCF),
		.local = option_text(o, OPT_LOCAL),
		.interface = option_text(o, OPT_INTERFACE),
		.transport = option_number(o, OPT_TRANSPORT),
		.ipsec = option_number(o, OPT_IPSEC),
		.alg = option_text(o, OPT_ALG),
		.ealg = option_text(o, OPT_EALG),
		.esp_udp_port = option_number(o, OPT_ESP_UDP),
		.expires_s = option_number(o, OPT_EXPIRES),
		.t1_ms = option_number(o, OPT_T1),
		.timeout_ms = option_number(o, OPT_TIMEOUT),
		.imei = option_text(o, OPT_IMEI),
		.features = s->features.len ? s->features.p : option_text(o, OPT_FEATURES),
		.pani = option_text(o, OPT_PANI),
		.no_subscribe = option_on(o, OPT_NO_SUBSCRIBE),
		.persist = option_number(o, OPT_HOLD) > 0,
		.keepalive_ms = option_number(o, OPT_KEEPALIVE),
		.giba = option_on(o, OPT_GIBA),
		.rspauth_warn = option_on(o, OPT_RSPAUTH),
		.password = option_text(o, OPT_SIP_PASSWORD),
		.cacert = option_text(o, OPT_CACERT),
		.dns = dns_servers(s),
		.resolve = s->resolve,
		.resolve_count = s->resolve_count,
		.interrupted = &signals_stop,
		.edits = &s->edits.sip,
	};

	if (option_given(o, OPT_KEEPALIVE) && !config.keepalive_ms)
		config.keepalive_ms = IMSUE_KEEPALIVE_OFF;
	if (s->lab) {
		config.pcscf = lab_access(s->lab)->pcscf;
		config.esp_udp_port = lab_access(s->lab)->esp_udp_port;
		if (config.esp_udp_port && !s->host)
			event_warning(s->listener,
				      "this host allows neither raw sockets nor a user namespace, "
				      "so the lab's ESP packets travel in local UDP");
	}
	if (s->vowifi)
		vowifi_adapt(s->vowifi, &config);
	return config;
}

imsue_status session_ue(struct session *s, imsue_error *err)
{
	struct imsue_ue_config config;
	imsue_status st = session_connect(s, err);

	if (st != IMSUE_OK)
		return st;
	config = session_ue_config(s);
	return s->vowifi ? vowifi_new_ue(s, &config, err) : imsue_ue_new(&s->ue, &config, err);
}

static void configure_http(struct session *s)
{
	const struct options *o = s->options;

	s->http = (struct imsue_http_config){
		.size = sizeof(s->http),
		.resolve = s->lab ? lab_access(s->lab)->resolve : s->resolve,
		.resolve_count = s->lab ? lab_access(s->lab)->resolve_count : s->resolve_count,
		.cacert = option_text(o, OPT_CACERT),
		.interface = s->vowifi ? NULL : option_text(o, OPT_INTERFACE),
		.timeout_ms = option_number(o, OPT_TIMEOUT),
		.interrupted = &signals_stop,
		.user_agent = option_text(o, OPT_USER_AGENT),
		.headers = s->edits.http_headers,
		.header_count = s->edits.http_header_count,
		.dns = dns_servers(s),
		.proxy = option_text(o, OPT_PROXY),
	};
}

struct imsue_gba_config session_gba_config(struct session *s)
{
	const struct options *o = s->options;
	struct imsue_gba_config config = {
		.size = sizeof(config),
		.card = s->card,
		.listener = s->listener,
		.http = &s->http,
		.bsf = s->lab ? lab_access(s->lab)->bsf_url : option_text(o, OPT_BSF),
		.state_dir = s->state_dir,
		.mode = option_number(o, OPT_GBA),
		.force = option_on(o, OPT_FORCE),
		.rspauth_warn = option_on(o, OPT_RSPAUTH),
	};

	configure_http(s);
	return config;
}

imsue_status session_gba(struct session *s, imsue_error *err)
{
	imsue_status st = session_connect(s, err);
	struct imsue_gba_config config = session_gba_config(s);

	return st == IMSUE_OK && s->card ? imsue_gba_new(&s->gba, &config, err) : st;
}

struct imsue_xcap_config session_xcap_config(const struct session *s, const char *xui)
{
	return (struct imsue_xcap_config){
		.size = sizeof(struct imsue_xcap_config),
		.gba = s->gba,
		.listener = s->listener,
		.http = &s->http,
		.root = s->lab ? lab_access(s->lab)->xcap_root
			       : option_text(s->options, OPT_XCAP_ROOT),
		.xui = xui,
		.user = option_text(s->options, OPT_XCAP_USER),
		.password = option_text(s->options, OPT_XCAP_PASSWORD),
		.auid = option_text(s->options, OPT_AUID),
		.document = option_text(s->options, OPT_DOCUMENT),
		.rspauth_warn = option_on(s->options, OPT_RSPAUTH),
	};
}

imsue_status session_xcap(struct session *s, const char *xui, imsue_error *err)
{
	struct imsue_xcap_config config = session_xcap_config(s, xui);

	return imsue_xcap_new(&s->xcap, &config, err);
}
