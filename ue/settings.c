#include "ue/settings.h"

#include <stdio.h>

#include "common/field.h"
#include "ue/edits.h"

#define DEFAULT_EXPIRES_S 600000 /* TS 24.229 5.1.1.2.1 */
#define DEFAULT_T1_MS 500

static const struct {
	const char *name;
	unsigned bit;
} feature_names[] = {
	{ "mtsi", FEATURE_MTSI },
	{ "smsip", FEATURE_SMSIP },
	{ "gruu", FEATURE_GRUU },
	{ "none", 0 },
};

static imsue_status read_features(unsigned *features, const char *list, imsue_error *err)
{
	struct str rest = str_from(list ? list : "mtsi,gruu");

	for (struct str name; field_next(&rest, ',', &name);) {
		size_t i = 0;

		while (i < COUNT_OF(feature_names) && !str_is_nocase(name, feature_names[i].name))
			i++;
		if (i == COUNT_OF(feature_names))
			return error_set(
				err, IMSUE_E_CONFIG, NULL,
				"--features expects mtsi, smsip, gruu or none, not \"%.*s\"",
				STR_ARG(name));
		*features |= feature_names[i].bit;
	}
	return IMSUE_OK;
}

static imsue_status read_imei(struct ue_settings *settings, const char *imei, imsue_error *err)
{
	size_t digits = imei ? strspn(imei, "0123456789") : 0;

	if (imei && (imei[digits] || digits < 14 || digits > 16))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--imei expects 14 to 16 digits");
	str_copy(settings->imei, sizeof(settings->imei), str_from(imei));
	return IMSUE_OK;
}

/* By default the UE claims cell 1 of tracking area 1, in its home LTE network. */
static imsue_status read_pani(struct ue_settings *settings, const char *pani,
			      const struct imsue_identity *identity, imsue_error *err)
{
	if (!pani && identity->imsi) {
		snprintf(settings->pani, sizeof(settings->pani),
			 "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=%.*s00010000001",
			 3 + (int)identity->mnc_len, identity->imsi);
		return IMSUE_OK;
	}

	struct str text = str_from(pani ? pani : "IEEE-802.3");

	if (!text.len || !field_is_safe(text) ||
	    !str_copy(settings->pani, sizeof(settings->pani), text))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--pani expects one line of 1 to %zu characters",
				 sizeof(settings->pani) - 1);
	return IMSUE_OK;
}

/* IPsec needs the keys of AKA, and TLS takes its place (TS 33.203 annexes N and O). */
static imsue_status read_security(struct ue_settings *settings,
				  const struct imsue_ue_config *config, imsue_error *err)
{
	bool allows_ipsec = !config->password && config->transport != IMSUE_TRANSPORT_TLS;

	settings->authentication = config->password ? AUTHENTICATION_DIGEST : AUTHENTICATION_AKA;
	settings->sec_agree = allows_ipsec && config->ipsec != IMSUE_IPSEC_OFF;
	if (!allows_ipsec && config->ipsec != IMSUE_IPSEC_AUTO && config->ipsec != IMSUE_IPSEC_OFF)
		return error_set(err, IMSUE_E_CONFIG, "leave out --ipsec",
				 "IPsec cannot go with %s",
				 config->password ? "--sip-password" : "--transport tls");
	if (!str_copy(settings->password, sizeof(settings->password), str_from(config->password)))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--sip-password has over %zu bytes",
				 sizeof(settings->password) - 1);
	return IMSUE_OK;
}

imsue_status ue_settings_init(struct ue_settings *settings, const struct imsue_ue_config *config,
			      const struct imsue_identity *identity, imsue_error *err)
{
	*settings = (struct ue_settings){
		.transport = config->transport,
		.expires_s = config->expires_s ? config->expires_s : DEFAULT_EXPIRES_S,
		.t1_ms = config->t1_ms ? config->t1_ms : DEFAULT_T1_MS,
		.keepalive_ms = config->keepalive_ms,
		.subscribe = !config->no_subscribe,
		.persist = config->persist,
		.giba = config->giba,
		.rspauth_warn = config->rspauth_warn,
	};

	imsue_status st = sec_suites_parse(&settings->suites, config->alg, config->ealg, err);

	if (st == IMSUE_OK)
		st = read_security(settings, config, err);
	if (st == IMSUE_OK)
		st = read_features(&settings->features, config->features, err);
	if (st == IMSUE_OK)
		st = read_imei(settings, config->imei, err);
	if (st == IMSUE_OK)
		st = read_pani(settings, config->pani, identity, err);
	if (st == IMSUE_OK)
		st = ue_edits_read(&settings->edits, config->edits, identity, err);
	return st;
}

void ue_settings_free(struct ue_settings *settings)
{
	edits_free(&settings->edits);
}
