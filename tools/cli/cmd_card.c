#include "common/addr.h"
#include "common/crypto.h"
#include "tools/cli/signals.h"
#include "tools/cli/subscriber.h"
#include "tools/cli/vpcd.h"
#include "uicc/card.h"

static void put_text(struct result *r, const char *label, const char *field, const char *text)
{
	result_set(r, field, json_from_text(text));
	if (text)
		result_row(r, label, "%s", text);
}

imsue_status cmd_card(struct session *s, imsue_error *err)
{
	imsue_status st = session_card(s, true, err);
	const struct imsue_identity *id;
	struct result *r = s->result;
	bool isim;

	if (st != IMSUE_OK)
		return st;
	id = imsue_card_identity(s->card);
	isim = id->app == IMSUE_APP_ISIM;
	result_set(r, "app", json_string(isim ? "isim" : "usim"));
	result_row(r, "Application", "%s",
		   isim ? "ISIM" : "USIM; identities derived from the IMSI");
	put_text(r, "ICCID", "iccid", id->iccid);
	put_text(r, "IMSI", "imsi", id->imsi);
	put_text(r, "IMPI", "impi", id->impi);
	result_set(r, "impus", json_from_texts(id->impus, id->impu_count));
	result_rows(r, "IMPU", id->impus, id->impu_count);
	put_text(r, "Domain", "domain", id->domain);
	result_set(r, "pcscfs", json_from_texts(id->pcscfs, id->pcscf_count));
	result_rows(r, "P-CSCF", id->pcscfs, id->pcscf_count);
	put_text(r, "SMSC", "smsc", id->smsc);
	put_text(r, "SMSC URI", "smsc_uri", id->smsc_uri);
	result_set(r, "emergency_codes",
		   json_from_texts(id->emergency_codes, id->emergency_code_count));
	result_rows(r, "Emergency", id->emergency_codes, id->emergency_code_count);
	result_set(r, "gba_u", json_boolean(id->gba_u));
	result_row(r, "GBA_U", "%s", id->gba_u ? "offered" : "not offered");
	return IMSUE_OK;
}

struct reader_list {
	struct result *result;
	json_t *readers;
};

static void add_reader(void *ctx, const char *name, bool has_card)
{
	struct reader_list *list = ctx;
	int index = (int)json_array_size(list->readers);
	char label[24];

	snprintf(label, sizeof(label), "Reader %d", index);
	result_row(list->result, label, "%s (%s)", name, has_card ? "has a card" : "empty");
	json_array_append_new(list->readers, json_pack("{si so sb}", "index", index, "name",
						       json_from_text(name), "has_card", has_card));
}

imsue_status cmd_card_readers(struct session *s, imsue_error *err)
{
	struct reader_list list = { s->result, json_array() };
	struct imsue_reader_config limits = {
		.timeout_ms = option_number(s->options, OPT_TIMEOUT),
		.interrupted = &signals_stop,
	};
	imsue_status st = card_list_readers(&limits, add_reader, &list, err);

	if (st == IMSUE_OK && !json_array_size(list.readers))
		result_row(s->result, "Readers", "none");
	result_set(s->result, "readers", list.readers);
	return st;
}

static void put_bytes(struct result *r, const char *label, const char *field, const uint8_t *data,
		      size_t len)
{
	struct buf hex = { 0 };

	if (len)
		buf_hex(&hex, data, len);
	put_text(r, label, field, hex.p);
	buf_wipe(&hex);
}

static void show_aka(struct session *s, const struct imsue_aka_result *aka)
{
	static const char *const outcomes[] = {
		[IMSUE_AKA_OK] = "ok",
		[IMSUE_AKA_MAC_FAILURE] = "mac-failure",
		[IMSUE_AKA_SYNC_FAILURE] = "sync-failure",
	};

	put_text(s->result, "Result", "result", outcomes[aka->outcome]);
	put_bytes(s->result, "RES", "res", aka->res, aka->res_len);
	put_bytes(s->result, "AUTS", "auts", aka->auts, aka->auts_len);
	if (s->listener->show_keys) {
		put_bytes(s->result, "CK", "ck", aka->ck, aka->ck_len);
		put_bytes(s->result, "IK", "ik", aka->ik, aka->ik_len);
	}
}

static imsue_status authenticate(struct session *s, const uint8_t *rand,
				 const struct option_value *autn, imsue_error *err)
{
	bool is_xor = option_number(s->options, OPT_ALGO) == IMSUE_ALGO_XOR;
	bool has_sqn_option = imsue_card_identity(s->card)->soft && !is_xor;
	struct imsue_aka_result aka = { 0 };
	imsue_status st = imsue_card_authenticate(s->card, rand, autn->bytes, autn->len, &aka, err);

	if (st != IMSUE_OK)
		return st;
	show_aka(s, &aka);
	if (aka.outcome == IMSUE_AKA_MAC_FAILURE)
		st = card_explain_autn(s->card, rand, str_bytes(autn->bytes, autn->len),
				       aka.outcome, "network", err);
	if (aka.outcome == IMSUE_AKA_SYNC_FAILURE)
		st = error_set(
			err, IMSUE_E_RESYNC,
			has_sqn_option ? "give AUTS to the HSS, or lower the card's SQN with --sqn"
				       : "give AUTS to the HSS",
			"the challenge is authentic, but %s",
			is_xor ? "its AMF is AMF_RESYNCH" : "its SQN is used up or out of range");
	crypto_wipe(&aka, sizeof(aka));
	return st;
}

imsue_status cmd_card_auth(struct session *s, imsue_error *err)
{
	const struct options *o = s->options;
	imsue_status st;

	if (!option_given(o, OPT_RAND) || !option_given(o, OPT_AUTN))
		return error_set(
			err, IMSUE_E_CONFIG, "--rand and --autn usually take 32 hex digits each",
			"card auth needs %s", option_given(o, OPT_RAND) ? "--autn" : "--rand");
	st = session_card(s, false, err);
	return st == IMSUE_OK
		       ? authenticate(s, o->at[OPT_RAND].value.bytes, &o->at[OPT_AUTN].value, err)
		       : st;
}

imsue_status cmd_card_serve(struct session *s, imsue_error *err)
{
	struct imsue_soft_card_config config;
	char host[256];
	struct str name;
	uint16_t port;
	imsue_status st;

	if (!addr_split(str_from(option_text(s->options, OPT_VPCD)), &name, &port) ||
	    !str_copy(host, sizeof(host), name))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--vpcd has too long a name");
	st = session_state_dir(s, err);
	if (st == IMSUE_OK)
		st = subscriber_soft_card(&config, s, s->uses_lab, err);
	if (st != IMSUE_OK)
		return st;
	result_set(s->result, "imsi", json_from_text(config.imsi));
	const struct vpcd_slot slot = { host, port ? port : VPCD_PORT,
					.t0 = option_number(s->options, OPT_PROTOCOL) == 0 };

	return vpcd_serve(&config, &slot, &signals_stop, err);
}
