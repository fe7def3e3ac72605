#include "tools/cli/vowifi.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/event.h"
#include "tools/cli/signals.h"
#include "tools/lab/lab.h"
#include "tools/sandbox.h"
#include "ue/host/bearer.h"

/* TS 24.229 7.2A.4. The access point's MAC address is not known, and would tell where we are. */
#define PANI "IEEE-802.11;i-wlan-node-id=ffffffffffff"

_Static_assert(ADDRESSES_MAX *(ADDR_TEXT_SIZE + 1) <= BEARER_PCSCFS_SIZE, "a list fits");

struct vowifi {
	struct session *session;
	struct tunnel *tunnel;
	int changed;  /* an eventfd */
	int resolver; /* the /etc/resolv.conf of `imsue tunnel`'s command, or -1 */

	/* As of the last vowifi_connect(). */
	struct bearer_state state;
	char dns[BEARER_PCSCFS_SIZE];
};

bool vowifi_wanted(const struct options *o)
{
	if (o->command->id == CMD_TUNNEL)
		return true;
	/* So --vowifi=false turns off the ePDG of a profile. */
	if (o->at[OPT_VOWIFI].source >= o->at[OPT_EPDG].source)
		return option_on(o, OPT_VOWIFI);
	return true;
}

/* A profile may serve runs without a tunnel too, so only a flag is wrong for being idle. */
imsue_status vowifi_check_options(const struct options *o, imsue_error *err)
{
	if (vowifi_wanted(o) && o->command->id == CMD_LOAD)
		return error_set(err, IMSUE_E_CONFIG,
				 "leave out --vowifi and --epdg, or give --vowifi=false; a load "
				 "needs a routed way to the P-CSCF",
				 "load cannot run over VoWiFi: each UE would need its own tunnel");
	for (enum option_id id = 0; id < OPT_COUNT && !vowifi_wanted(o); id++) {
		if (option_table[id].group == GROUP_VOWIFI && id != OPT_VOWIFI &&
		    o->at[id].source == SOURCE_FLAG)
			return error_set(err, IMSUE_E_CONFIG, NULL, "--%s needs --vowifi",
					 option_table[id].name);
	}
	return IMSUE_OK;
}

static bool differs(const struct session *s, enum option_id id)
{
	const struct setting *own = &s->options->at[id];

	if (own->source == SOURCE_DEFAULT || own->source == SOURCE_INHERITED)
		return false;
	if (id == OPT_VOWIFI)
		return option_on(s->options, id) != (s->vowifi != NULL);
	return !str_equal(buf_view(&own->text), buf_view(&s->host->options->at[id].text));
}

imsue_status vowifi_check_guest(const struct session *s, imsue_error *err)
{
	if (differs(s, OPT_VOWIFI) || differs(s, OPT_EPDG) || (s->vowifi && differs(s, OPT_APN)))
		return error_set(err, IMSUE_E_CONFIG, "give --vowifi, --epdg and --apn to the run",
				 "all parties of a run go through one tunnel, or none does");
	return IMSUE_OK;
}

const char *vowifi_ip_text(const struct imsue_addr *addr, char out[ADDR_TEXT_SIZE])
{
	return inet_ntop(addr_family(addr), addr->ip, out, ADDR_TEXT_SIZE);
}

static struct addresses reachable(const struct addresses *all, const struct tunnel_status *status)
{
	struct addresses some = { 0 };

	for (size_t i = 0; i < all->count; i++) {
		if (addresses_find(&status->swu.given.own, all->at[i].version))
			addresses_add(&some, all->at[i]);
	}
	return some;
}

struct addresses vowifi_pcscfs(const struct tunnel_status *status)
{
	return reachable(&status->swu.given.pcscfs, status);
}

static void rewrite_resolver(const struct vowifi *v, const struct tunnel_status *status)
{
	struct addresses servers = reachable(&status->swu.given.dns, status);
	struct buf text = { 0 };

	for (size_t i = 0; i < servers.count; i++)
		buf_printf(&text, "nameserver %s\n", IP_TEXT(&servers.at[i]));
	if (pwrite(v->resolver, text.p, text.len, 0) < 0 || ftruncate(v->resolver, (off_t)text.len))
		event_warning(v->session->listener, "cannot note the tunnel's DNS servers: %s",
			      strerror(errno));
	buf_free(&text);
}

static void on_change(void *ctx, const struct tunnel_status *status)
{
	const struct vowifi *v = ctx;

	if (v->resolver >= 0 && status->swu.phase == SWU_UP)
		rewrite_resolver(v, status);
	eventfd_write(v->changed, 1);
}

static struct tunnel_config make_config(struct vowifi *v)
{
	const struct session *s = v->session;
	const struct options *o = s->options;

	return (struct tunnel_config){
		.card = s->card,
		.listener = s->listener,
		.epdg = s->lab ? lab_access(s->lab)->epdg : option_text(o, OPT_EPDG),
		.apn = option_text(o, OPT_APN),
		.ca = option_text(o, OPT_EPDG_CA),
		.ike = option_text(o, OPT_IKE),
		.esp = option_text(o, OPT_ESP),
		.family = option_number(o, OPT_FAMILY),
		.imei = option_text(o, OPT_IMEI),
		.timeout_ms = option_number(o, OPT_TIMEOUT),
		.liveness_ms = option_number(o, OPT_LIVENESS),
		.rekey_ms = option_number(o, OPT_REKEY),
		.persist = option_number(o, OPT_HOLD) > 0 || o->command->id == CMD_PROBE,
		.local = option_text(o, OPT_LOCAL),
		.interface = option_text(o, OPT_INTERFACE),
		.dns = option_text(o, OPT_DNS),
		.resolve = s->resolve,
		.resolve_count = s->resolve_count,
		.interrupted = &signals_stop,
		.on_change = on_change,
		.ctx = v,
	};
}

static imsue_status move_in(struct vowifi *v, imsue_error *err)
{
	const struct options *o = v->session->options;
	imsue_status st = sandbox_move_thread(err);

	if (st == IMSUE_OK)
		st = tunnel_open_device(v->tunnel, err);
	if (st != IMSUE_OK || o->command->id != CMD_TUNNEL || o->arg_count == 0)
		return st;
	v->resolver = sandbox_own_resolver();
	if (v->resolver < 0)
		event_warning(v->session->listener,
			      "cannot mount a private /etc/resolv.conf (%s), so %s will not find "
			      "the tunnel's DNS servers by itself",
			      strerror(errno), o->args[0]);
	return IMSUE_OK;
}

imsue_status vowifi_open(struct session *s, imsue_error *err)
{
	struct vowifi *v = malloc(sizeof(*v));
	struct tunnel_config config;
	imsue_status st;

	if (!v)
		return error_nomem(err);
	*v = (struct vowifi){ s, .changed = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
			      .resolver = -1 };
	config = make_config(v);
	st = v->changed >= 0
		     ? tunnel_new(&v->tunnel, &config, err)
		     : error_set(err, IMSUE_E_HOST, NULL, "no eventfd: %s", strerror(errno));
	if (st != IMSUE_OK) {
		vowifi_close(v);
		return st;
	}
	s->vowifi = v;
	return move_in(v, err);
}

void vowifi_status(struct vowifi *v, struct tunnel_status *out)
{
	tunnel_status(v->tunnel, out);
}

static void put_list(char out[BEARER_PCSCFS_SIZE], struct addresses list)
{
	struct buf b = buf_over(out, BEARER_PCSCFS_SIZE);

	*out = '\0';
	addresses_put(&b, &list);
}

static void describe_bearer(const struct vowifi *v, const struct tunnel_status *status,
			    struct bearer_state *out)
{
	*out = (struct bearer_state){ status->changes, status->swu.failure, status->given_up };
	if (!option_given(v->session->options, OPT_PCSCF))
		put_list(out->pcscfs, vowifi_pcscfs(status));
}

static void look(void *ctx, struct bearer_state *out)
{
	struct vowifi *v = ctx;
	struct tunnel_status status;

	eventfd_read(v->changed, &(eventfd_t){ 0 });
	vowifi_status(v, &status);
	describe_bearer(v, &status, out);
}

imsue_status vowifi_connect(struct vowifi *v, imsue_error *err)
{
	struct tunnel_status status;
	imsue_status st = tunnel_connect(v->tunnel, &status, err);

	if (st == IMSUE_OK) {
		describe_bearer(v, &status, &v->state);
		put_list(v->dns, reachable(&status.swu.given.dns, &status));
	}
	return st;
}

const char *vowifi_dns(const struct vowifi *v)
{
	return *v->dns ? v->dns : NULL;
}

/* --local and --interface have served for the way to the ePDG. */
void vowifi_adapt(const struct vowifi *v, struct imsue_ue_config *config)
{
	config->local = config->interface = NULL;
	if (*v->state.pcscfs)
		config->pcscf = v->state.pcscfs;
	if (!config->pani)
		config->pani = PANI;
}

imsue_status vowifi_new_ue(struct session *s, const struct imsue_ue_config *config,
			   imsue_error *err)
{
	struct vowifi *v = s->vowifi;
	const struct bearer bearer = { v->changed, v->state.changes, look, v };
	imsue_status st;

	if (!config->pcscf && !imsue_card_identity(s->card)->pcscf_count)
		return error_set(
			err, IMSUE_E_PROTOCOL,
			"some name one only for --family 4 or --family 6, and only for the "
			"--apn of IMS; or give --pcscf",
			"the tunnel is up, but the ePDG names no P-CSCF that it leads to");
	if (s->card != v->session->card && !s->lab)
		event_warning(
			s->listener,
			"%s shares the first subscriber's tunnel and address, which a network "
			"may refuse",
			imsue_card_identity(s->card)->impi);
	st = imsue_ue_new(&s->ue, config, err);
	return st == IMSUE_OK && s == v->session ? bearer_watch(s->ue, &bearer, err) : st;
}

void vowifi_row(struct vowifi *v)
{
	struct tunnel_status status;

	vowifi_status(v, &status);
	result_row(v->session->result, "ePDG", "%s (certificate %s)", IP_TEXT(&status.epdg),
		   swu_certificate_name(status.swu.certificate));
}

static json_t *list_to_json(const struct addresses *list)
{
	json_t *array = json_array();

	for (size_t i = 0; i < list->count; i++)
		json_array_append_new(array, json_string(IP_TEXT(&list->at[i])));
	return array;
}

/* For `imsue tunnel` the fields are the result itself. */
static void describe(struct vowifi *v, const struct tunnel_status *status)
{
	const struct swu_status *swu = &status->swu;
	struct result *result = v->session->result;
	json_t *value,
		*fields = json_pack(
			"{ss ss ss ss ss ss so so so si si si si}", "epdg", IP_TEXT(&status->epdg),
			"epdg_name", status->epdg_name, "apn", status->apn, "certificate",
			swu_certificate_name(swu->certificate), "ike", SUITE_TEXT(&swu->ike), "esp",
			SUITE_TEXT(&swu->esp), "addresses", list_to_json(&swu->given.own), "pcscfs",
			list_to_json(&swu->given.pcscfs), "dns", list_to_json(&swu->given.dns),
			"resyncs", swu->resyncs, "child_rekeys", swu->child_rekeys, "ike_rekeys",
			swu->ike_rekeys, "rebuilds", status->builds - 1);
	const char *name;

	if (v->session->options->command->id != CMD_TUNNEL) {
		result_set(result, "tunnel", fields);
		return;
	}
	json_object_foreach(fields, name, value) result_set(result, name, json_incref(value));
	json_decref(fields);
}

void vowifi_close(struct vowifi *v)
{
	struct tunnel_status status = { 0 };

	if (!v)
		return;
	if (v->tunnel)
		vowifi_status(v, &status);
	if (status.builds > 0) {
		fanout_pause(&v->session->fanout); /* the tunnel's thread may be adding warnings */
		describe(v, &status);
		fanout_resume(&v->session->fanout);
	}
	tunnel_free(v->tunnel);
	if (v->changed >= 0)
		close(v->changed);
	if (v->resolver >= 0)
		close(v->resolver);
	free(v);
}
