#include "ue/reg/security.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/text_pool.h"
#include "ipsec/sec_verify.h"
#include "ue/reg/diagnose.h"
#include "ue/reg/state.h"

/* A client port belongs to the offer and then to the set made from it; the last one closes it. */
static void release_port(struct ue *ue, uint16_t port)
{
	struct imsue_addr addr = addr_at(ue->local, port);

	if (!port || port == ue->security.offer.port_c)
		return;
	for (int stage = 0; stage < SA_STAGES; stage++)
		if (ue_sa(ue, stage) && ue_sa(ue, stage)->ours.port_c == port)
			return;
	ue->host->close_port(ue->ctx, &addr);
}

static void free_set(struct agreed_set *set)
{
	if (!set)
		return;
	crypto_wipe(&set->sa, sizeof(set->sa));
	text_pool_release(set->verify);
	free(set);
}

static struct agreed_set *new_set(struct ue *ue, struct str list, const struct imsue_sa_end *theirs)
{
	struct agreed_set *set = calloc(1, sizeof(*set));
	char storage[512];
	struct buf pattern = BUF_OVER(storage);

	sec_verify_make_pattern(&pattern, list, theirs);
	if (set && !pattern.failed)
		set->verify = text_pool_take(ue->texts, buf_view(&pattern));
	buf_free(&pattern);
	if (set && set->verify)
		return set;
	free(set);
	return NULL;
}

static void release_set(struct sa_life *life, struct sa_set *sa)
{
	struct ue *ue = CONTAINER_OF(life, struct ue, security.life);

	sip_sa_gone(sa, ue_sa(ue, SA_ESTABLISHED));
	ue->host->remove(ue->ctx, sa);
	release_port(ue, sa->ours.port_c);
	free_set(CONTAINER_OF(sa, struct agreed_set, sa));
}

void security_init(struct ue *ue)
{
	ue->security.on = ue->settings->sec_agree;
	ue->security.life = (struct sa_life){ .listener = ue->listener, .release = release_set };
}

static bool end_has_spi(const struct imsue_sa_end *end, uint32_t spi)
{
	return end->spi_c == spi || end->spi_s == spi;
}

static bool is_outbound_spi(const struct ue *ue, uint32_t spi)
{
	for (int stage = 0; stage < SA_STAGES; stage++)
		if (ue_sa(ue, stage) && end_has_spi(&ue_sa(ue, stage)->theirs, spi))
			return true;
	return false;
}

/* TS 33.203 7.1: it differs from the SPIs of all existing SAs, the outbound ones too. */
static uint32_t new_spi(struct ue *ue)
{
	uint32_t spi;

	do
		spi = ue->host->new_spi(ue->ctx);
	while (is_outbound_spi(ue, spi));
	return spi;
}

static imsue_status open_port(struct ue *ue, uint16_t *port, imsue_error *err)
{
	struct imsue_addr addr = addr_at(ue->local, 0);
	imsue_status st = ue->host->open_port(ue->ctx, &addr, err);

	if (st == IMSUE_OK)
		*port = addr.port;
	return st;
}

imsue_status security_new_offer(struct ue *ue, imsue_error *err)
{
	struct imsue_sa_end *offer = &ue->security.offer;
	uint16_t previous = offer->port_c;
	imsue_status st = IMSUE_OK;

	if (!ue->security.on)
		return IMSUE_OK;
	security_abandon(ue);
	if (!offer->port_s)
		st = open_port(ue, &offer->port_s, err);
	if (st == IMSUE_OK)
		st = open_port(ue, &offer->port_c, err);
	if (st != IMSUE_OK)
		return st;
	release_port(ue, previous);
	offer->spi_c = new_spi(ue);
	offer->spi_s = new_spi(ue);
	return IMSUE_OK;
}

/* None of these stops the UE, but each can explain a silence that follows. */
static void note_oddities(struct ue *ue, const struct sip_msg *challenge,
			  const struct imsue_sa_end *theirs)
{
	struct security *security = &ue->security;
	const struct sa_set *established = ue_sa(ue, SA_ESTABLISHED);

	security->spis_reused = established && (end_has_spi(&established->theirs, theirs->spi_c) ||
						end_has_spi(&established->theirs, theirs->spi_s));
	security->behind_nat = contact_behind_nat(ue, challenge);
	if (security->spis_reused)
		event_warning(ue->listener, "the P-CSCF reuses the SPIs of the established SAs for "
					    "new keys (TS 33.203 7.1 asks for new ones)");
	if (end_has_spi(&security->offer, theirs->spi_c) ||
	    end_has_spi(&security->offer, theirs->spi_s))
		event_warning(ue->listener,
			      "the P-CSCF chose an SPI of the UE's, so packets can be "
			      "reflected (TS 33.203 7.2)");
	if (security->behind_nat)
		event_warning(ue->listener, "the P-CSCF sees another source address: ESP in "
					    "transport mode does not pass a NAT");
}

static imsue_status choose_from(struct ue *ue, const struct sip_msg *challenge, struct str list,
				imsue_error *err)
{
	struct sec_mechanism choice;
	enum sec_verdict verdict = sec_choose(list, &ue->settings->suites, &choice);

	if (verdict == SEC_INCOMPLETE)
		return error_set(err, IMSUE_E_PROTOCOL,
				 "if the network does AKA without IPsec, use --ipsec off",
				 list.len ? "the 401's Security-Server lacks an SPI, a port or alg"
					  : "the 401 has no Security-Server");
	if (verdict != SEC_USABLE)
		return diagnose_nothing_in_common(ue, challenge, err);

	struct agreed_set *set = new_set(ue, list, &choice.end);

	if (!set)
		return error_nomem(err);
	set->sa.local = addr_at(ue->local, 0);
	set->sa.remote = addr_at(ue_pcscf(ue)->addr, 0);
	set->sa.ours = ue->security.offer;
	set->sa.theirs = choice.end;
	set->sa.suite = choice.suite;
	set->sa.owner = ue->ctx;
	free_set(ue->reg->chosen);
	ue->reg->chosen = set;
	note_oddities(ue, challenge, &choice.end);
	return IMSUE_OK;
}

imsue_status security_choose(struct ue *ue, const struct sip_msg *challenge, imsue_error *err)
{
	char storage[512];
	struct buf list = BUF_OVER(storage);

	if (!ue->security.on)
		return IMSUE_OK;
	sip_join(&list, challenge, "Security-Server");

	imsue_status st =
		list.failed ? error_nomem(err) : choose_from(ue, challenge, buf_view(&list), err);

	buf_free(&list);
	return st;
}

imsue_status security_make_temporary(struct ue *ue, const struct imsue_aka_result *aka,
				     imsue_error *err)
{
	struct security *security = &ue->security;

	if (!security->on)
		return IMSUE_OK;
	/* After a second challenge in a row, the forerunner has the same SPIs: it goes first. */
	sa_life_drop(&security->life, SA_TEMPORARY);

	struct sa_set *sa = &ue->reg->chosen->sa;
	imsue_status st = sa_set_key(sa, aka, err);

	sa->number = ++security->sets_made;
	if (st == IMSUE_OK)
		st = ue->host->install(ue->ctx, sa, err);
	if (st != IMSUE_OK)
		return st;
	ue->reg->chosen = NULL;
	sa_life_begin(&security->life, sa, ue_now(ue));
	return IMSUE_OK;
}

/* Once, and not again for each set that has the same pair. */
static void warn_of_legacy(struct ue *ue, struct sec_suite suite)
{
	bool same = suite.alg == ue->security.suite.alg && suite.ealg == ue->security.suite.ealg;

	if (!same && (suite.alg == SEC_ALG_MD5 || suite.ealg == SEC_EALG_3DES))
		event_warning(ue->listener,
			      "the SAs use %s/%s, and TS 33.203 annex H no longer allows MD5 or "
			      "3DES; --alg and --ealg set the offer",
			      sec_alg_name(suite.alg), sec_ealg_name(suite.ealg));
}

void security_confirm(struct ue *ue)
{
	struct security *security = &ue->security;

	if (!security->on)
		return;
	sa_life_confirm(&security->life, ue->binding.expiry);
	warn_of_legacy(ue, ue_sa(ue, SA_ESTABLISHED)->suite);
	security->suite = ue_sa(ue, SA_ESTABLISHED)->suite;
	/* TS 33.203 7.4.2a: after an unprotected start, the P-CSCF has deleted its old SAs. */
	if (!ue->security.began_protected)
		sa_life_drop(&security->life, SA_OLD);
}

void security_abandon(struct ue *ue)
{
	free_set(ue->reg->chosen);
	ue->reg->chosen = NULL;
	sa_life_drop(&ue->security.life, SA_TEMPORARY);
}

void security_reset(struct ue *ue)
{
	struct imsue_sa_end offer = ue->security.offer;

	security_abandon(ue);
	sa_life_drop_all(&ue->security.life);
	ue->security.offer = (struct imsue_sa_end){ .port_s = offer.port_s };
	release_port(ue, offer.port_c);
}

void security_close(struct ue *ue)
{
	security_reset(ue);
	release_port(ue, ue->security.offer.port_s);
	ue->security.offer.port_s = 0;
}

void security_put_client(const struct ue *ue, struct buf *b)
{
	if (!ue->security.on)
		return;
	buf_text(b, "Security-Client: ");
	sec_put(b, &ue->settings->suites, &ue->security.offer);
	buf_text(b, "\r\n");
}
