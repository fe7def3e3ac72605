/* The identities of a subscriber who has a password and no card (TS 33.203 annex N). */
#include <stdlib.h>

#include "uicc/card_private.h"
#include "uicc/identity.h"

struct identities {
	struct imsue_identity identity; /* first, as the card frees the block by it */
	const char *impu;
	char texts[3][IDENTITY_MAX + 1];
};

static imsue_status transmit(struct link *link UNUSED, struct str command UNUSED,
			     uint8_t answer[ANSWER_MAX] UNUSED, size_t *len UNUSED,
			     imsue_error *err)
{
	return error_set(err, IMSUE_E_CARD, "give --reader, --modem, or a soft card's keys",
			 "this needs AKA, and the subscriber has no card");
}

static void keep_link(struct link *link UNUSED)
{
}

/* A SIP URI's host, without its port or parameters. */
static struct str host_of(struct str impu)
{
	struct str host = identity_realm(impu);

	host = str_cut(&host, ';');
	return str_cut(&host, ':');
}

static imsue_status fill(struct identities *ids, struct str impi, struct str impu,
			 struct str domain, imsue_error *err)
{
	if (!identity_is_impi(impi) || !str_copy(ids->texts[0], IDENTITY_MAX + 1, impi))
		return error_set(err, IMSUE_E_CONFIG, "that is the user name of the login",
				 "without a card, --impi is needed, as one word");
	if (!identity_is_impu(impu) || !str_copy(ids->texts[1], IDENTITY_MAX + 1, impu))
		return error_set(err, IMSUE_E_CONFIG, "such as sip:+15555550100@ims.example.org",
				 "without a card, --impu is needed, as a URI");
	if (!domain.p)
		domain = host_of(impu);
	if (!identity_is_domain(domain) || !str_copy(ids->texts[2], IDENTITY_MAX + 1, domain))
		return error_set(err, IMSUE_E_CONFIG, "give --domain NAME",
				 "the home domain is missing, or is no name");
	ids->impu = ids->texts[1];
	ids->identity = (struct imsue_identity){
		.app = IMSUE_APP_ISIM,
		.impi = ids->texts[0],
		.domain = ids->texts[2],
		.impus = &ids->impu,
		.impu_count = 1,
	};
	return IMSUE_OK;
}

imsue_status imsue_card_open_identity(imsue_card **out, const char *impi, const char *impu,
				      const char *domain, imsue_error *err)
{
	static const struct link_ops ops = { transmit, keep_link };
	static struct link no_card = { &ops };
	struct identities *ids = malloc(sizeof(*ids));
	imsue_card *card = malloc(sizeof(*card));
	imsue_status st = ids && card
				  ? fill(ids, str_from(impi), str_from(impu), str_from(domain), err)
				  : error_nomem(err);

	*out = NULL;
	if (st != IMSUE_OK) {
		free(ids);
		free(card);
		return st;
	}
	*card = (imsue_card){
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.terminal.link = &no_card,
		.identity = &ids->identity,
	};
	*out = card;
	return IMSUE_OK;
}
