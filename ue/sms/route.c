/* Where a short message goes (TS 24.341 5.3.1.2). */
#include "ue/sms/private.h"

static imsue_status find_centre(struct sms_route *route, const struct imsue_sms_config *config,
				const struct imsue_identity *card, imsue_error *err)
{
	struct target sc = { config->smsc ? config->smsc : card->smsc, config->allow_short };
	struct target uri = { config->smsc_uri, config->allow_short };
	char tel[sizeof("tel:") + TARGET_NUMBER_SIZE] = "tel:";
	imsue_status st = target_number(&sc, card, route->sc, err);

	if (st != IMSUE_OK)
		return st;
	/* The card's URI is that of the card's centre. */
	if (!uri.text && !config->smsc)
		uri.text = card->smsc_uri;
	if (!uri.text) {
		str_copy(tel + strlen(tel), TARGET_NUMBER_SIZE, str_from(route->sc));
		uri.text = tel;
	}
	return target_uri(&uri, card, &route->sc_uri, err);
}

imsue_status sms_route_find(struct sms_route *route, const struct imsue_sms_config *config,
			    const struct imsue_identity *card, imsue_error *err)
{
	struct target to = { config->to, config->allow_short };
	imsue_status st = target_number(&to, card, route->to, err);

	if (st != IMSUE_OK)
		return st;
	if (!config->smsc && !card->smsc)
		return error_set(err, IMSUE_E_CONFIG, "give its number with --smsc",
				 "the card names no SMS service centre in EF_SMSP");
	st = find_centre(route, config, card, err);
	if (st != IMSUE_OK)
		error_prefix(err, "the SMS service centre");
	return st;
}

imsue_status sms_check(const struct imsue_sms_config *config, const struct imsue_identity *card,
		       imsue_error *err)
{
	struct sms_route route = { 0 };
	struct sms_split split;
	imsue_status st = sms_route_find(&route, config, card, err);

	buf_free(&route.sc_uri);
	return st == IMSUE_OK ? sms_split_start(&split, str_from(config->text), 0, err) : st;
}

imsue_status sms_check_body(struct str body, const char *allow_short,
			    const struct imsue_identity *card, imsue_error *err)
{
	struct rp_message rp;
	struct tpdu tpdu;

	if (rp_read(&rp, RP_UP, body) != RP_SOUND || rp.type != RP_DATA)
		return IMSUE_OK;
	/* A centre may overlook damage that comes after the address. */
	(void)tpdu_read(&tpdu, &rp);

	imsue_status st =
		target_refuse_risk(&(struct target){ tpdu.address, allow_short }, card, err);

	if (st != IMSUE_OK)
		error_prefix(err, "the body is an SMS");
	return st;
}
