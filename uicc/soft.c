/* Makes a soft card, and hands each APDU to its instruction. */
#include "uicc/soft.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/config.h"
#include "common/field.h"
#include "uicc/card.h"
#include "uicc/soft_card.h"
#include "uicc/tlv.h"

/* Room for what is derived, even when it turns out too long for the card. */
struct isim_texts {
	const char *impi, *impu, *domain;
	char own_impi[2 * IDENTITY_MAX], own_impu[3 * IDENTITY_MAX], own_domain[IDENTITY_SIZE];
};

static const struct {
	uint8_t ins;
	soft_fn *run;
} instructions[] = {
	{ INS_SELECT, soft_select },	       { INS_READ_BINARY, soft_read_binary },
	{ INS_READ_RECORD, soft_read_record }, { INS_AUTHENTICATE, soft_authenticate },
	{ INS_VERIFY, soft_verify },	       { INS_UPDATE_BINARY, soft_update_binary },
};

/* The four cases of ISO/IEC 7816-3 12.1.3, with short lengths. */
static bool decode(struct str bytes, struct command *command)
{
	const uint8_t *p = bytes_of(bytes);
	struct str body;

	if (bytes.len < AT_P3)
		return false;
	*command = (struct command){ p[AT_INS], p[AT_P1], p[AT_P2] };
	body = str_bytes(p + AT_P3, bytes.len - AT_P3);
	if (body.len > 1 && !lv_next(&body, &command->data))
		return false;
	if (body.len == 1)
		command->le = body.p[0] ? bytes_of(body)[0] : LE_ANY;
	return body.len <= 1;
}

static uint16_t execute(struct soft_card *card, struct str bytes, struct soft_reply *reply)
{
	struct command command;

	if (!decode(bytes, &command))
		return SW_WRONG_LENGTH;
	if (bytes.p[AT_CLA] != 0)
		return SW_UNKNOWN_CLA;
	for (size_t i = 0; i < COUNT_OF(instructions); i++)
		if (instructions[i].ins == command.ins)
			return instructions[i].run(card, &command, reply);
	return SW_UNKNOWN_INS;
}

static imsue_status transmit(struct link *link, struct str command, uint8_t answer[ANSWER_MAX],
			     size_t *answer_len, imsue_error *err)
{
	struct soft_reply reply = { .data = answer, .err = err };
	uint16_t sw = execute(soft_card_of(link), command, &reply);

	be_store(answer + reply.len, 2, sw);
	*answer_len = reply.len + 2;
	return reply.status;
}

static void soft_free(struct link *link)
{
	struct soft_card *card = soft_card_of(link);

	if (card->constants)
		crypto_wipe(card->constants, sizeof(*card->constants));
	free(card->constants);
	crypto_wipe(&card->key, sizeof(card->key));
	crypto_wipe(card->op, sizeof(card->op));
	crypto_wipe(&card->pin, sizeof(card->pin));
	soft_gba_free(card);
	free(card);
}

static const struct link_ops soft_ops = {
	.transmit = transmit,
	.free = soft_free,
	.check_use = soft_check_use,
	.sqn = soft_sqn,
	.diagnose = soft_diagnose,
	.soft = true,
};

void soft_reset(struct link *link)
{
	struct soft_card *card = soft_card_of(link);

	card->df = SOFT_MF;
	card->ef = NULL;
	card->pin.verified = false;
}

static imsue_status check_imsi(const struct imsue_soft_card_config *config, imsue_error *err)
{
	if (config->mnc_len != 2 && config->mnc_len != 3)
		return error_set(err, IMSUE_E_CONFIG, "check --mnc-len",
				 "an MNC has 2 or 3 digits, not %u", config->mnc_len);
	if (!config->imsi && !config->impi)
		return error_set(err, IMSUE_E_CONFIG, "give --imsi, or --impi for an ISIM alone",
				 "the soft card has no identity");
	if (config->imsi && !identity_imsi_valid(config->imsi, config->mnc_len))
		return error_set(err, IMSUE_E_CONFIG, "check --imsi",
				 "an IMSI has %u to 15 digits, and nothing else",
				 config->mnc_len + 4);
	return IMSUE_OK;
}

static imsue_status bad_identity(const char *option, const char *example, imsue_error *err)
{
	return error_set(err, IMSUE_E_CONFIG, NULL,
			 "%s needs a value such as %s: no spaces, and at most %d bytes", option,
			 example, IDENTITY_MAX);
}

static bool is_pcscf(struct str text)
{
	struct imsue_addr addr;

	if (addr_parse(&addr, text, 0))
		return !addr.port;
	return identity_is_domain(text) && text.len <= SOFT_PCSCF_NAME_MAX &&
	       !memchr(text.p, ':', text.len);
}

static imsue_status check_pcscfs(const char *list, imsue_error *err)
{
	struct str rest = str_from(list);
	size_t count = 0;
	bool valid = true;

	for (struct str entry; field_next(&rest, ',', &entry); count++)
		valid = valid && is_pcscf(entry);
	if (list && (!valid || !count || count > SOFT_PCSCFS_MAX))
		return error_set(err, IMSUE_E_CONFIG, "EF_PCSCF has no room for a port",
				 "--card-pcscf needs 1 to %d names or IP addresses, with commas",
				 SOFT_PCSCFS_MAX);
	return IMSUE_OK;
}

static imsue_status check_numbers(const struct imsue_soft_card_config *config, imsue_error *err)
{
	struct str rest = str_from(config->emergency_codes), smsc = str_from(config->smsc);
	size_t count = 0;
	bool valid = true;

	for (struct str code; field_next(&rest, ',', &code); count++)
		valid = valid && code.len <= ECC_DIGITS && str_made_of(code, isdigit, "");
	if (config->emergency_codes && (!valid || !count || count > SOFT_EMERGENCY_CODES_MAX))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--card-ecc needs 1 to %d codes of up to %d digits, with commas",
				 SOFT_EMERGENCY_CODES_MAX, ECC_DIGITS);
	smsc = str_skip(smsc, str_starts_nocase(smsc, "+"));
	if (config->smsc && (smsc.len > SMSP_SC_DIGITS || !str_made_of(smsc, isdigit, "")))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--card-smsc needs up to %d digits, perhaps after a plus",
				 SMSP_SC_DIGITS);
	if (config->smsc_uri && !identity_is_impu(str_from(config->smsc_uri)))
		return bad_identity("--card-smsc-uri", "sip:smsc@ims.example.org", err);
	return IMSUE_OK;
}

/* What is not given follows from what is. */
static imsue_status make_isim(struct isim_texts *isim, const struct imsue_soft_card_config *config,
			      imsue_error *err)
{
	isim->impi = config->impi;
	isim->impu = config->impu;
	isim->domain = config->domain;
	if (!isim->impi && !isim->impu && !isim->domain && !config->pcscf)
		return IMSUE_OK;
	if (config->blank_isim)
		return error_set(err, IMSUE_E_CONFIG, "leave out --card-blank-isim",
				 "a blank ISIM has no IMPI, IMPU, domain or P-CSCF");
	if (isim->impi && !identity_is_impi(str_from(isim->impi)))
		return bad_identity("--impi", "alice@ims.example.org", err);
	if (!isim->domain)
		isim->domain = identity_realm(str_from(isim->impi)).p;
	if (!isim->domain && config->imsi)
		isim->domain = identity_domain(isim->own_domain, config->imsi, config->mnc_len);
	if (!identity_is_domain(str_from(isim->domain)))
		return bad_identity("--domain", "ims.example.org", err);
	if (!isim->impi) {
		snprintf(isim->own_impi, sizeof(isim->own_impi), "%s@%s", config->imsi,
			 isim->domain);
		isim->impi = isim->own_impi;
		if (!identity_is_impi(str_from(isim->impi)))
			return bad_identity("--impi", "alice@ims.example.org", err);
	}
	if (!isim->impu) {
		bool has_realm = strchr(isim->impi, '@');

		snprintf(isim->own_impu, sizeof(isim->own_impu), "sip:%s%s%s", isim->impi,
			 has_realm ? "" : "@", has_realm ? "" : isim->domain);
		isim->impu = isim->own_impu;
	}
	if (!identity_is_impu(str_from(isim->impu)))
		return bad_identity("--impu", "sip:alice@ims.example.org or tel:+15550100", err);
	return check_pcscfs(config->pcscf, err);
}

imsue_status soft_check_isim(const struct imsue_soft_card_config *config, imsue_error *err)
{
	struct imsue_soft_card_config own = *config;
	struct isim_texts isim;

	if (!own.mnc_len)
		own.mnc_len = 2;
	return make_isim(&isim, &own, err);
}

static size_t room_for(const char *text)
{
	return text ? strlen(text) + 1 : 0;
}

static const char *keep(char **at, const char *text)
{
	const char *copy = *at;

	if (!text)
		return NULL;
	*at = mempcpy(*at, text, room_for(text));
	return copy;
}

static struct soft_card *allocate(const struct imsue_soft_card_config *config,
				  const struct isim_texts *isim)
{
	struct soft_card *card =
		calloc(1, sizeof(*card) + room_for(isim->impi) + room_for(isim->impu) +
				  room_for(isim->domain) + room_for(config->pcscf) +
				  room_for(config->emergency_codes) + room_for(config->smsc) +
				  room_for(config->smsc_uri) + room_for(config->state_dir));
	char *at;

	if (!card)
		return NULL;
	card->link = (struct link){ &soft_ops, .blocks = config->state_dir != NULL };
	card->listener = config->listener;
	card->mnc_len = config->mnc_len;
	card->blank_isim = config->blank_isim;
	str_copy(card->imsi, sizeof(card->imsi), str_from(config->imsi));
	at = card->texts;
	card->impi = keep(&at, isim->impi);
	card->impu = keep(&at, isim->impu);
	card->domain = keep(&at, isim->domain);
	card->pcscf = keep(&at, config->pcscf);
	card->emergency_codes = keep(&at, config->emergency_codes);
	card->smsc = keep(&at, config->smsc);
	card->smsc_uri = keep(&at, config->smsc_uri);
	card->state_dir = keep(&at, config->state_dir);
	return card;
}

imsue_status soft_new(struct link **out, const struct imsue_soft_card_config *config,
		      imsue_error *err)
{
	struct imsue_soft_card_config own = *config;
	struct isim_texts isim;
	struct soft_card *card;
	imsue_status st;

	*out = NULL;
	if (own.mnc_len == 0)
		own.mnc_len = 2;
	st = check_imsi(&own, err);
	if (st == IMSUE_OK)
		st = check_numbers(&own, err);
	if (st == IMSUE_OK)
		st = make_isim(&isim, &own, err);
	if (st != IMSUE_OK)
		return st;
	card = allocate(&own, &isim);
	if (!card)
		return error_nomem(err);
	st = soft_pin_init(&card->pin, &own, err);
	if (st == IMSUE_OK)
		st = soft_aka_init(card, &own, err);
	if (st == IMSUE_OK && own.gba)
		st = soft_gba_init(card, err);
	if (st == IMSUE_OK)
		*out = &card->link;
	else
		soft_free(&card->link);
	return st;
}

imsue_status imsue_card_open_soft(imsue_card **out, const struct imsue_soft_card_config *config,
				  imsue_error *err)
{
	struct imsue_soft_card_config own;
	struct link *link;
	imsue_status st = config_copy(&own, sizeof(own), config, err);

	*out = NULL;
	if (st == IMSUE_OK)
		st = soft_new(&link, &own, err);
	if (st != IMSUE_OK)
		return st;
	return card_open(out, link,
			 &(struct imsue_reader_config){
				 .listener = own.listener, .app = own.app, .pin = own.pin },
			 err);
}

static bool is_lone_usim(const struct imsue_soft_card_config *c)
{
	return c->imsi && c->app != IMSUE_APP_ISIM && !c->impi && !c->impu && !c->domain &&
	       !c->pcscf && !c->blank_isim && !c->pin;
}

static bool same_text(const char *a, const char *b)
{
	return a == b || (a && b && strcmp(a, b) == 0);
}

/* Whether their files differ in nothing but the IMSI and the ICCID. */
static bool are_alike(const struct imsue_soft_card_config *a,
		      const struct imsue_soft_card_config *b)
{
	return is_lone_usim(a) && is_lone_usim(b) && a->mnc_len == b->mnc_len && a->gba == b->gba &&
	       same_text(a->emergency_codes, b->emergency_codes) && same_text(a->smsc, b->smsc) &&
	       same_text(a->smsc_uri, b->smsc_uri);
}

imsue_status card_open_soft_like(imsue_card **out, const struct imsue_soft_card_config *config,
				 const struct card_model *model, imsue_error *err)
{
	struct link *link;

	if (!model->card || !are_alike(config, model->config))
		return imsue_card_open_soft(out, config, err);
	*out = NULL;

	imsue_status st = soft_new(&link, config, err);

	return st == IMSUE_OK ? card_open_like(out, link, model->card, config, err) : st;
}
