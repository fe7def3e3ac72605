#include "tools/cli/subscriber.h"

#include <openssl/evp.h>
#include <unistd.h>

#include "common/codec.h"
#include "common/crypto.h"
#include "common/event.h"
#include "tools/cli/signals.h"
#include "tools/lab/lab.h"
#include "uicc/aka.h"

static const char card_hint[] = "give --imsi, --k and --opc for a soft card, --reader for a real "
				"one, or --lab to try the built-in network";

static const char *text_unless_none(const struct options *o, enum option_id id)
{
	return str_is_nocase(str_from(option_text(o, id)), "none") ? NULL : option_text(o, id);
}

static void take_key(const uint8_t **key, size_t *len, const struct options *o, enum option_id id)
{
	*key = option_given(o, id) ? o->at[id].value.bytes : NULL;
	*len = o->at[id].value.len;
}

static void fill_from_lab(struct imsue_soft_card_config *config)
{
	static struct lab_key_room room;

	if (!config->imsi)
		config->imsi = LAB_IMSI;
	lab_fill_keys(config, &room);
}

static bool parse_r(struct imsue_milenage_constants *constants, size_t n, struct str text)
{
	uint64_t bits;

	if (!str_to_number(text, 127, &bits))
		return false;
	constants->r[n] = bits;
	return true;
}

/* Leading zeros may be left out. */
static bool parse_c(struct imsue_milenage_constants *constants, size_t n, struct str text)
{
	char digits[2 * sizeof(constants->c[n])];
	size_t len;

	if (str_starts_nocase(text, "0x"))
		text = str_skip(text, 2);
	if (!text.len || text.len > sizeof(digits))
		return false;
	memset(digits, '0', sizeof(digits));
	memcpy(digits + sizeof(digits) - text.len, text.p, text.len);
	return hex_decode(str_bytes(digits, sizeof(digits)), constants->c[n],
			  sizeof(constants->c[n]), &len);
}

/* No list leaves the constants as they are. */
static bool parse_constants(struct imsue_milenage_constants *constants, const char *list,
			    bool (*parse)(struct imsue_milenage_constants *, size_t, struct str))
{
	struct str rest = str_from(list);

	for (size_t n = 0; list && n < COUNT_OF(constants->r); n++)
		if (!parse(constants, n, str_trim(str_cut(&rest, ','))))
			return false;
	return rest.len == 0;
}

imsue_status subscriber_algorithm(struct imsue_soft_card_config *out, const struct options *o,
				  imsue_error *err)
{
	static struct imsue_milenage_constants constants;
	const char *r = option_text(o, OPT_MILENAGE_R), *c = option_text(o, OPT_MILENAGE_C);

	out->algo = option_number(o, OPT_ALGO);
	out->mac_bits = option_number(o, OPT_MAC_BITS);
	out->res_bits = option_number(o, OPT_RES_BITS);
	out->ck_bits = option_number(o, OPT_CK_BITS);
	out->ik_bits = option_number(o, OPT_IK_BITS);
	out->iterations = option_number(o, OPT_ITERATIONS);
	out->constants = r || c ? &constants : NULL;
	constants = milenage_defaults;
	if (!parse_constants(&constants, r, parse_r))
		return error_set(err, IMSUE_E_CONFIG, "the default is 64,0,32,64,96",
				 "--milenage-r expects five numbers from 0 to 127, with commas");
	if (!parse_constants(&constants, c, parse_c))
		return error_set(
			err, IMSUE_E_CONFIG, "the default is 0,1,2,4,8",
			"--milenage-c expects five numbers of up to 32 hex digits, with commas");
	if (out->algo != IMSUE_ALGO_TUAK && (option_given(o, OPT_TOP) || option_given(o, OPT_TOPC)))
		return error_set(err, IMSUE_E_CONFIG, "give --algo tuak",
				 "--top and --topc are for TUAK");
	return IMSUE_OK;
}

enum option_id subscriber_op_option(const struct options *o)
{
	static const enum option_id others[] = { OPT_OP, OPT_TOP, OPT_TOPC };

	for (size_t i = 0; i < COUNT_OF(others); i++)
		if (option_given(o, others[i]))
			return others[i];
	return OPT_OPC;
}

/* The card comes with what the options give, and leaves as a row of the file. */
static imsue_status take_row(struct imsue_soft_card_config *card, struct session *s,
			     imsue_error *err)
{
	const struct options *o = s->options;
	const char *path = option_text(o, OPT_SUBSCRIBERS), *imsi = option_text(o, OPT_IMSI);
	bool uses_all = s->uses_all_rows || o->command->id == CMD_LAB || o->command->id == CMD_LOAD;
	imsue_status st =
		s->subscribers ? IMSUE_OK : subscribers_read(&s->subscribers, path, card, err);
	size_t index = 0;

	if (st != IMSUE_OK)
		return st;
	if (imsi && !subscribers_find_imsi(s->subscribers, str_from(imsi), &index))
		return error_set(err, IMSUE_E_CONFIG, "--imsi picks a row of --subscribers",
				 "%s has no subscriber %s", path, imsi);
	subscribers_at(s->subscribers, index, &s->row);
	if (!imsi && !uses_all && subscribers_count(s->subscribers) > 1) {
		error_fill(err, IMSUE_E_CONFIG, NULL, "%s has %zu subscribers, and %s needs one",
			   path, subscribers_count(s->subscribers), o->command->name);
		error_hint(err, "pick it with --imsi; the first is %s", s->row.imsi);
		return IMSUE_E_CONFIG;
	}
	*card = s->row.config;
	return IMSUE_OK;
}

imsue_status subscriber_soft_card(struct imsue_soft_card_config *out, struct session *s,
				  bool lab_defaults, imsue_error *err)
{
	const struct options *o = s->options;
	enum option_id op = subscriber_op_option(o);
	const char *missing;
	imsue_status st;

	*out = (struct imsue_soft_card_config){
		.size = sizeof(*out),
		.listener = s->listener,
		.app = option_number(o, OPT_APP),
		.imsi = option_text(o, OPT_IMSI),
		.mnc_len = option_given(o, OPT_MNC_LEN) ? option_number(o, OPT_MNC_LEN) : 0,
		.op_is_opc = op == OPT_OPC || op == OPT_TOPC,
		.sqn = option_given(o, OPT_SQN) ? &o->at[OPT_SQN].value.number : NULL,
		.impi = option_text(o, OPT_IMPI),
		.impu = option_text(o, OPT_IMPU),
		.domain = option_text(o, OPT_DOMAIN),
		.pcscf = option_text(o, OPT_CARD_PCSCF),
		.emergency_codes = text_unless_none(o, OPT_CARD_ECC),
		.smsc = text_unless_none(o, OPT_CARD_SMSC),
		.smsc_uri = option_text(o, OPT_CARD_SMSC_URI),
		.gba = option_on(o, OPT_CARD_GBA),
		.blank_isim = option_on(o, OPT_CARD_BLANK_ISIM),
		.pin = option_text(o, OPT_PIN),
		.pin_failures =
			option_table[OPT_CARD_PIN_TRIES].max - option_number(o, OPT_CARD_PIN_TRIES),
		.state_dir = s->state_dir,
	};
	take_key(&out->k, &out->k_len, o, OPT_K);
	take_key(&out->op, &out->op_len, o, op);
	st = subscriber_algorithm(out, o, err);
	if (st != IMSUE_OK)
		return st;
	if (lab_defaults)
		fill_from_lab(out);
	if (option_given(o, OPT_SUBSCRIBERS))
		return take_row(out, s, err);
	if (out->imsi && out->k && (out->op || out->algo == IMSUE_ALGO_XOR))
		return IMSUE_OK;
	missing = !out->imsi ? "--imsi" : !out->k ? "--k" : "--opc or --op";
	return error_set(err, IMSUE_E_CONFIG, card_hint, "the soft card needs %s", missing);
}

/* A slip of the fingers is asked again, and so costs none of the card's tries. */
static bool ask_pin(UNUSED void *ctx, unsigned tries_left, char pin[9])
{
	char prompt[80], typed[64];
	bool valid = false;

	snprintf(prompt, sizeof(prompt), "PIN (%u %s left; Enter gives up): ", tries_left,
		 tries_left == 1 ? "try" : "tries");
	while (!valid && !EVP_read_pw_string(typed, sizeof(typed) - 1, prompt, 0) && typed[0]) {
		size_t len = strlen(typed);

		valid = len >= 4 && strspn(typed, "0123456789") == len &&
			str_copy(pin, 9, str_from(typed));
		if (!valid)
			fputs("A PIN has 4 to 8 digits.\n", stderr);
	}
	crypto_wipe(typed, sizeof(typed));
	return valid;
}

static imsue_status open_reader(struct session *s, imsue_error *err)
{
	const char *name = option_text(s->options, OPT_READER);
	struct imsue_reader_config config = {
		.size = sizeof(config),
		.listener = s->listener,
		.app = option_number(s->options, OPT_APP),
		.reader = str_is_nocase(str_from(name), READER_ANY) ? NULL : name,
		.pin = option_text(s->options, OPT_PIN),
		.ask_pin = isatty(STDIN_FILENO) && isatty(STDERR_FILENO) ? ask_pin : NULL,
		.timeout_ms = option_number(s->options, OPT_TIMEOUT),
		.interrupted = &signals_stop,
	};

	if (!option_given(s->options, OPT_MODEM))
		return imsue_card_open_reader(&s->card, &config, err);
	config.reader = option_text(s->options, OPT_MODEM);
	return imsue_card_open_modem(&s->card, &config, err);
}

static bool describes_soft_card(const struct options *o)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (option_table[id].group == GROUP_SOFT_CARD && option_given(o, id))
			return true;
	}
	return false;
}

static void doubt_mnc_length(const struct imsue_soft_card_config *card)
{
	if (!card->mnc_len && !card->domain && !card->impi && subscribers_need_long_mnc(card->imsi))
		event_warning(
			card->listener,
			"taking %.2s for the MNC, though those of MCC %.3s have three digits: "
			"give --mnc-len",
			card->imsi + 3, card->imsi);
}

imsue_status subscriber_open_card(struct session *s, bool any_reader, imsue_error *err)
{
	const struct options *o = s->options;
	struct imsue_soft_card_config config;
	imsue_status st;

	if (options_name_real_card(o))
		return open_reader(s, err);
	if (option_given(o, OPT_SIP_PASSWORD) && !option_given(o, OPT_K) &&
	    !option_given(o, OPT_SUBSCRIBERS))
		return imsue_card_open_identity(&s->card, option_text(o, OPT_IMPI),
						option_text(o, OPT_IMPU),
						option_text(o, OPT_DOMAIN), err);
	if (!s->uses_lab && !describes_soft_card(o))
		return any_reader ? open_reader(s, err)
				  : error_set(err, IMSUE_E_CONFIG, card_hint, "no card is given");
	st = subscriber_soft_card(&config, s, s->uses_lab, err);
	if (st != IMSUE_OK)
		return st;
	if (!option_given(o, OPT_SUBSCRIBERS)) /* whose reader knows better */
		doubt_mnc_length(&config);
	return imsue_card_open_soft(&s->card, &config, err);
}
