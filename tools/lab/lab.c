#include "tools/lab/lab.h"

#include <libxml/parser.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/codec.h"
#include "tools/lab/epdg/server.h"
#include "tools/lab/ims/server.h"
#include "tools/lab/web/web.h"
#include "uicc/identity.h"

#define PRIVATE_SUFFIX ".3gppnetwork.org"
#define HOST_SIZE (HSS_NAME_SIZE + 16)

/* The BSF or the XCAP server, under its name. */
struct site {
	char url[HOST_SIZE + 32], resolve[HOST_SIZE + 8 + ADDR_TEXT_SIZE];
};

struct lab {
	struct hss *hss;
	struct epdg_server *epdg;
	struct ims_server *ims;
	struct web *web;
	char impi[2 * HSS_NAME_SIZE]; /* the subscriber's */
	struct imsue_soft_card_config subscriber;
	struct lab_key_room keys;
	const struct subscribers *list;

	struct lab_access access;
	char pcscf[ADDR_TEXT_SIZE], epdg_address[ADDR_TEXT_SIZE];
	struct site bsf, xcap;
	const char *resolve[2];
};

static imsue_status parse_listen(struct imsue_addr *addr, const struct lab_config *config,
				 imsue_error *err)
{
	static const uint8_t wildcard[sizeof(addr->ip)];
	const char *text = config->listen ? config->listen : LAB_LISTEN;

	/* SAs and Route headers name the P-CSCF's address, so it needs one. */
	if (addr_parse(addr, str_from(text), config->sip_port) &&
	    memcmp(addr->ip, wildcard, sizeof(wildcard)) != 0)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG, "try --listen 127.0.0.1, or --listen [::1]:5070",
			 "--listen expects one IP address of this host, not \"%s\"", text);
}

const struct lab_keys *lab_keys(enum imsue_algo algo)
{
	static const struct lab_keys keys[] = {
		[IMSUE_ALGO_MILENAGE] = { LAB_K, LAB_OPC, "TS 35.208 test set 1" },
		[IMSUE_ALGO_TUAK] = { "abababababababababababababababab",
				      "bd04d9530e87513c5d837ac2ad954623a8e2330c115305a73eb45d1f40cc"
				      "cbff",
				      "TS 35.233 test set 1" },
		[IMSUE_ALGO_XOR] = { "000102030405060708090a0b0c0d0e0f", NULL,
				     "the test USIM of TS 34.108" },
	};

	return &keys[algo];
}

void lab_fill_keys(struct imsue_soft_card_config *subscriber, struct lab_key_room *room)
{
	const struct lab_keys *keys = lab_keys(subscriber->algo);

	if (!subscriber->k) {
		hex_decode(str_from(keys->k), room->k, sizeof(room->k), &subscriber->k_len);
		subscriber->k = room->k;
	}
	if (!subscriber->op && keys->opc) {
		hex_decode(str_from(keys->opc), room->opc, sizeof(room->opc), &subscriber->op_len);
		subscriber->op = room->opc;
		subscriber->op_is_opc = true;
	}
}

/* The domain of the subscriber's IMPI. */
static imsue_status home_domain(char out[HSS_NAME_SIZE],
				const struct imsue_soft_card_config *subscriber, imsue_error *err)
{
	const char *at = subscriber->impi ? strchr(subscriber->impi, '@') : NULL;
	unsigned mnc_len = subscriber->mnc_len ? subscriber->mnc_len : 2;

	if (at && str_copy(out, HSS_NAME_SIZE, str_from(at + 1)))
		return IMSUE_OK;
	if (!identity_imsi_valid(subscriber->imsi, mnc_len))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--imsi expects 6 to 15 digits");
	identity_domain(out, subscriber->imsi, mnc_len);
	return IMSUE_OK;
}

/* TS 23.003 13.9 and 16.2: a 3GPP domain has a public twin, with "pub" before its suffix. */
static void name_site(struct site *site, const char *label, const char *domain, const char *path,
		      struct imsue_addr addr)
{
	size_t len = strlen(domain), suffix = strlen(PRIVATE_SUFFIX);
	struct imsue_addr ip = addr_at(addr, 0);
	char host[HOST_SIZE];

	if (len > suffix && str_is_nocase(str_from(domain + len - suffix), PRIVATE_SUFFIX))
		snprintf(host, sizeof(host), "%s.%.*s.pub" PRIVATE_SUFFIX, label,
			 (int)(len - suffix), domain);
	else
		snprintf(host, sizeof(host), "%s.%s", label, domain);
	snprintf(site->url, sizeof(site->url), "http://%s:%u%s", host, addr.port, path);
	snprintf(site->resolve, sizeof(site->resolve), "%s:%u:%s", host, addr.port, ADDR_TEXT(&ip));
}

static void describe(struct lab *lab, const struct imsue_soft_card_config *subscriber,
		     const char *domain)
{
	const struct ims_server_info *ims = ims_server_info(lab->ims);
	bool has_isim = subscriber->impi || subscriber->impu || subscriber->domain;

	/* A BSF's name that comes from an IMSI lacks the domain's first label. */
	name_site(&lab->bsf, "bsf", has_isim ? domain : domain + strlen("ims."), "/",
		  web_addr(lab->web));
	name_site(&lab->xcap, "xcap", domain, WEB_XCAP_ROOT, web_addr(lab->web));
	lab->resolve[0] = lab->bsf.resolve;
	lab->resolve[1] = lab->xcap.resolve;
	lab->access = (struct lab_access){
		.pcscf = addr_text(&ims->addr, lab->pcscf),
		.epdg = lab->epdg ? lab->epdg_address : NULL,
		.bsf_url = lab->bsf.url,
		.xcap_root = lab->xcap.url,
		.resolve = lab->resolve,
		.resolve_count = COUNT_OF(lab->resolve),
		.backend = ims->backend,
		.esp_udp_port = ims->esp_udp_port,
	};
}

static void name_subscriber(struct lab *lab, const struct imsue_soft_card_config *subscriber,
			    const char *domain)
{
	if (subscriber->impi)
		snprintf(lab->impi, sizeof(lab->impi), "%s", subscriber->impi);
	else
		snprintf(lab->impi, sizeof(lab->impi), "%s@%s", subscriber->imsi, domain);
}

/* The ePDG takes the address, and gives the one behind it to the other servers. */
static imsue_status start_epdg(struct lab *lab, const struct lab_config *config,
			       struct imsue_addr *addr, imsue_error *err)
{
	struct imsue_addr outside = addr_at(*addr, 0);
	struct epdg_config epdg = {
		.hss = lab->hss,
		.imsi = lab->subscriber.imsi,
		.impi = lab->impi,
		.pcscf = epdg_own_address(config->vowifi),
		.faults = config->faults,
	};

	addr_text(&outside, lab->epdg_address);
	*addr = addr_at(epdg.pcscf, addr->port);
	return epdg_server_start(&lab->epdg, &outside, &epdg, err);
}

static imsue_status start_servers(struct lab *lab, const struct lab_config *config,
				  struct imsue_addr addr, imsue_error *err)
{
	struct web_config web = {
		.hss = lab->hss,
		.gba_u = config->subscriber.gba,
		.faults = config->faults,
		.password = config->xcap_password,
		.password_owner = lab->impi,
		.listener = config->listener,
	};
	sigset_t all, before;
	imsue_status st;

	xmlInitParser(); /* libxml2 wants this before threads use it */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before); /* new threads inherit the mask */
	st = config->vowifi ? start_epdg(lab, config, &addr, err) : IMSUE_OK;
	web.addr = addr_at(addr, config->http_port);
	if (st == IMSUE_OK)
		st = ims_server_start(&lab->ims, &addr, config, lab->hss, err);
	if (st == IMSUE_OK)
		st = web_start(&lab->web, &web, err);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return st;
}

imsue_status lab_start(struct lab **out, const struct lab_config *config, imsue_error *err)
{
	struct imsue_soft_card_config subscriber = config->subscriber;
	struct lab *lab = calloc(1, sizeof(*lab));
	char domain[HSS_NAME_SIZE];
	struct imsue_addr addr;
	imsue_status st = lab ? parse_listen(&addr, config, err) : error_nomem(err);

	*out = NULL;
	if (!subscriber.imsi)
		subscriber.imsi = LAB_IMSI;
	if (st == IMSUE_OK && !policy_allowed(&config->policy).count)
		st = error_set(err, IMSUE_E_CONFIG,
			       "compare --policy-order, --policy-forbid and --policy-encryption",
			       "the policy allows no pair of algorithms");
	if (st == IMSUE_OK)
		st = home_domain(domain, &subscriber, err);
	if (st == IMSUE_OK) {
		lab->subscriber = subscriber;
		lab->list = config->subscribers;
		lab_fill_keys(&lab->subscriber, &lab->keys);
		st = hss_new(&lab->hss, &lab->subscriber, err);
	}
	if (st == IMSUE_OK && !hss_serve_only(lab->hss, config->subscribers))
		st = error_nomem(err);
	if (st == IMSUE_OK) {
		name_subscriber(lab, &subscriber, domain);
		st = start_servers(lab, config, addr, err);
	}
	if (st != IMSUE_OK) {
		error_prefix(err, "cannot start the lab");
		lab_stop(lab);
		return st;
	}
	describe(lab, &subscriber, domain);
	*out = lab;
	return IMSUE_OK;
}

const struct lab_access *lab_access(const struct lab *lab)
{
	return &lab->access;
}

static bool make_party(const struct lab *lab, size_t index, struct subscriber *out)
{
	struct str first = str_from(lab->subscriber.imsi);
	uint64_t imsi;

	out->config = lab->subscriber;
	if (!index)
		return true;
	out->config.impi = out->config.impu = out->config.domain = NULL;
	out->config.imsi = out->imsi;
	return str_to_number(first, UINT64_MAX, &imsi) &&
	       snprintf(out->imsi, sizeof(out->imsi), "%0*" PRIu64, (int)first.len, imsi + index) ==
		       (int)first.len;
}

imsue_status lab_party(const struct lab *lab, size_t index, struct lab_party *out, imsue_error *err)
{
	const struct imsue_soft_card_config *card = &out->subscriber.config;

	if (lab->list && index < subscribers_count(lab->list))
		subscribers_at(lab->list, index, &out->subscriber);
	else if (lab->list || !make_party(lab, index, &out->subscriber))
		return error_set(err, IMSUE_E_CONFIG,
				 lab->list ? "add rows to --subscribers" : "try a lower --imsi",
				 "the lab has no party %zu", index + 1);
	snprintf(out->number, sizeof(out->number), NUMBER_FORMAT,
		 hss_number(str_from(card->impi ? card->impi : card->imsi)));
	return IMSUE_OK;
}

void lab_stop(struct lab *lab)
{
	if (!lab)
		return;
	web_stop(lab->web);
	ims_server_stop(lab->ims);
	epdg_server_stop(lab->epdg);
	hss_free(lab->hss);
	free(lab);
}
