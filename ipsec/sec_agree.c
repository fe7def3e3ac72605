#include "ipsec/sec_agree.h"

#include "common/field.h"
#include "ipsec/suite.h"

#define MECHANISM "ipsec-3gpp"
#define Q_MAX 1000

/* The words that alg or ealg can take. A word's index is its enum value. */
struct vocabulary {
	const char *option;
	const char *fallback;
	int count;
	const char *(*word)(int index);
};

static const char *alg_word(int index)
{
	return sec_alg_name((enum sec_alg)index);
}

static const char *ealg_word(int index)
{
	return sec_ealg_name((enum sec_ealg)index);
}

/*
 * Kamailio takes the last entry of an offer, so every default ends in the strongest choice. The
 * last word of each pairs only with the other's, so it counts only if the user names that one.
 */
static const struct vocabulary alg_words = { "--alg", "hmac-md5-96,hmac-sha-1-96,null", SEC_ALGS,
					     alg_word };
static const struct vocabulary ealg_words = { "--ealg", "null,aes-cbc,aes-gcm", SEC_EALGS,
					      ealg_word };

/*
 * OpenSIPS takes the first entry, so that one has SHA-1 too. So has the only one without a cipher,
 * which docker_open5gs prefers. MD5 is for TS 34.229-1 8.1. A fourth would push the initial
 * REGISTER past 1300 bytes, and so onto TCP.
 */
static const struct sec_suites default_offer = {
	.count = 3,
	.at = {
		{ SEC_ALG_SHA1, SEC_EALG_NULL },
		{ SEC_ALG_MD5, SEC_EALG_AES_CBC },
		{ SEC_ALG_SHA1, SEC_EALG_AES_CBC },
	},
};

/* -1 for a word that is not there. */
static int find_word(const struct vocabulary *words, struct str word)
{
	for (int i = 0; i < words->count; i++) {
		if (str_is_nocase(word, words->word(i)))
			return i;
	}
	return -1;
}

static imsue_status refuse_word(const struct vocabulary *words, struct str word, imsue_error *err)
{
	char storage[128];
	struct buf valid = BUF_OVER(storage);

	for (int i = 0; i < words->count; i++)
		buf_printf(&valid, "%s%s", i ? ", " : "", words->word(i));
	word.len = MIN(word.len, 64);
	error_fill(err, IMSUE_E_CONFIG, NULL, "%s: expected one or more of %s, but got \"%.*s\"",
		   words->option, valid.p, STR_ARG(word));
	buf_free(&valid);
	return IMSUE_E_CONFIG;
}

static imsue_status check_list(const struct vocabulary *words, struct str list, imsue_error *err)
{
	struct str rest = list, word;

	if (!field_next(&rest, ',', &word))
		return refuse_word(words, list, err);
	do {
		if (find_word(words, word) < 0)
			return refuse_word(words, word, err);
	} while (field_next(&rest, ',', &word));
	return IMSUE_OK;
}

static void add_pairs(struct sec_suites *out, struct str alg, struct str ealgs)
{
	struct str ealg;

	while (field_next(&ealgs, ',', &ealg)) {
		struct sec_suite suite = { find_word(&alg_words, alg),
					   find_word(&ealg_words, ealg) };

		if (suite_is_valid(suite) && !sec_suites_has(out, suite))
			out->at[out->count++] = suite;
	}
}

static bool is_paired(const struct sec_suites *suites, const struct vocabulary *words, int index)
{
	for (size_t i = 0; i < suites->count; i++) {
		struct sec_suite suite = suites->at[i];

		if (index == (words == &alg_words ? (int)suite.alg : (int)suite.ealg))
			return true;
	}
	return false;
}

static imsue_status check_paired(const struct sec_suites *suites, const struct vocabulary *words,
				 const char *list, imsue_error *err)
{
	struct str rest = str_from(list), word;

	while (field_next(&rest, ',', &word)) {
		if (!is_paired(suites, words, find_word(words, word)))
			return error_set(
				err, IMSUE_E_CONFIG,
				"give only one of --alg and --ealg, and the other follows",
				"%s %.*s is in no valid pair: --ealg aes-gcm and --alg null "
				"go only with each other, and --alg aes-gmac only with "
				"--ealg null (TS 33.203 annex H)",
				words->option, STR_ARG(word));
	}
	return IMSUE_OK;
}

imsue_status sec_suites_parse(struct sec_suites *out, const char *algs, const char *ealgs,
			      imsue_error *err)
{
	struct str alg_list = str_from(algs ? algs : alg_words.fallback);
	struct str ealg_list = str_from(ealgs ? ealgs : ealg_words.fallback);
	struct str alg;
	imsue_status st;

	if (!algs && !ealgs) {
		*out = default_offer;
		return IMSUE_OK;
	}
	*out = (struct sec_suites){ 0 };
	st = check_list(&alg_words, alg_list, err);
	if (st == IMSUE_OK)
		st = check_list(&ealg_words, ealg_list, err);
	while (st == IMSUE_OK && field_next(&alg_list, ',', &alg))
		add_pairs(out, alg, ealg_list);
	if (st == IMSUE_OK && ealgs)
		st = check_paired(out, &ealg_words, ealgs, err);
	if (st == IMSUE_OK && algs)
		st = check_paired(out, &alg_words, algs, err);
	return st;
}

bool sec_suites_has(const struct sec_suites *suites, struct sec_suite suite)
{
	for (size_t i = 0; i < suites->count; i++) {
		if (suites->at[i].alg == suite.alg && suites->at[i].ealg == suite.ealg)
			return true;
	}
	return false;
}

void sec_suites_describe(struct buf *b, const struct sec_suites *suites)
{
	for (size_t i = 0; i < suites->count; i++)
		buf_printf(b, "%s%s/%s", i ? ", " : "", sec_alg_name(suites->at[i].alg),
			   sec_ealg_name(suites->at[i].ealg));
}

enum param {
	ALG,
	EALG,
	PROT,
	MOD,
	SPI_C,
	SPI_S,
	PORT_C,
	PORT_S,
	Q,
	MEDIASEC,
	PARAMS
};

static const struct str param_names[PARAMS] = {
	[ALG] = STR_LITERAL("alg"),	  [EALG] = STR_LITERAL("ealg"),
	[PROT] = STR_LITERAL("prot"),	  [MOD] = STR_LITERAL("mod"),
	[SPI_C] = STR_LITERAL("spi-c"),	  [SPI_S] = STR_LITERAL("spi-s"),
	[PORT_C] = STR_LITERAL("port-c"), [PORT_S] = STR_LITERAL("port-s"),
	[Q] = STR_LITERAL("q"),		  [MEDIASEC] = STR_LITERAL("mediasec"),
};

/* What an absent parameter means (TS 33.203 annex H). */
static const struct str param_defaults[PARAMS] = {
	[EALG] = STR_LITERAL("null"),
	[PROT] = STR_LITERAL("esp"),
	[MOD] = STR_LITERAL("trans"),
	[Q] = STR_LITERAL("0"),
};

static void read_params(struct str list, struct str values[PARAMS])
{
	struct str item, name, value;

	memcpy(values, param_defaults, sizeof(param_defaults));
	while (field_next(&list, ';', &item)) {
		size_t i = 0;

		field_split(item, &name, &value);
		while (i < PARAMS && !str_equal_nocase(name, param_names[i]))
			i++;
		if (i < PARAMS)
			values[i] = value;
	}
}

/* RFC 3261 qvalue, in thousandths. */
static bool read_q(struct str text, unsigned *q)
{
	uint64_t whole, fraction = 0;

	if (!str_to_number(str_cut(&text, '.'), 1, &whole) || text.len > 3)
		return false;
	if (text.len > 0 && !str_to_number(text, Q_MAX, &fraction))
		return false;
	for (size_t digits = text.len; digits < 3; digits++)
		fraction *= 10;
	*q = (unsigned)(whole * Q_MAX + fraction);
	return *q <= Q_MAX;
}

/* 0, which is neither an SPI nor a port, for anything but a number up to max. */
static uint32_t number_or_zero(struct str text, uint32_t max)
{
	uint64_t value;

	return str_to_number(text, max, &value) ? (uint32_t)value : 0;
}

static bool read_end(const struct str values[PARAMS], struct imsue_sa_end *end)
{
	end->spi_c = number_or_zero(values[SPI_C], UINT32_MAX);
	end->spi_s = number_or_zero(values[SPI_S], UINT32_MAX);
	end->port_c = (uint16_t)number_or_zero(values[PORT_C], UINT16_MAX);
	end->port_s = (uint16_t)number_or_zero(values[PORT_S], UINT16_MAX);
	return end->spi_c && end->spi_s && end->port_c && end->port_s;
}

enum sec_verdict sec_parse(struct str entry, struct sec_mechanism *out)
{
	struct str mechanism, values[PARAMS];

	*out = (struct sec_mechanism){ 0 };
	if (!field_next(&entry, ';', &mechanism))
		return SEC_INCOMPLETE;
	read_params(entry, values);
	if (!str_is_nocase(mechanism, MECHANISM) || values[MEDIASEC].p ||
	    !str_is_nocase(values[PROT], "esp") || !str_is_nocase(values[MOD], "trans"))
		return SEC_UNSUPPORTED;
	if (values[ALG].len == 0 || values[EALG].len == 0)
		return SEC_INCOMPLETE;

	int alg = find_word(&alg_words, values[ALG]);
	int ealg = find_word(&ealg_words, values[EALG]);

	if (alg < 0 || ealg < 0 || !suite_is_valid((struct sec_suite){ alg, ealg }))
		return SEC_UNSUPPORTED;
	out->suite = (struct sec_suite){ alg, ealg };
	if (!read_end(values, &out->end) || !read_q(values[Q], &out->q))
		return SEC_INCOMPLETE;
	return SEC_USABLE;
}

static void put_number(struct buf *b, const char *prefix, uint32_t value)
{
	buf_text(b, prefix);
	buf_number(b, value);
}

void sec_put(struct buf *b, const struct sec_suites *suites, const struct imsue_sa_end *end)
{
	for (size_t i = 0; i < suites->count; i++) {
		buf_text(b, i ? "," MECHANISM ";alg=" : MECHANISM ";alg=");
		buf_text(b, sec_alg_name(suites->at[i].alg));
		buf_text(b, ";ealg=");
		buf_text(b, sec_ealg_name(suites->at[i].ealg));
		buf_text(b, ";prot=esp;mod=trans");
		put_number(b, ";spi-c=", end->spi_c);
		put_number(b, ";spi-s=", end->spi_s);
		put_number(b, ";port-c=", end->port_c);
		put_number(b, ";port-s=", end->port_s);
	}
}

enum sec_verdict sec_choose(struct str list, const struct sec_suites *offered,
			    struct sec_mechanism *out)
{
	bool found = false, empty = true, incomplete = false;
	struct str entry;

	while (field_next(&list, ',', &entry)) {
		struct sec_mechanism candidate;
		enum sec_verdict verdict = sec_parse(entry, &candidate);

		empty = false;
		incomplete |= verdict == SEC_INCOMPLETE;
		if (verdict != SEC_USABLE || !sec_suites_has(offered, candidate.suite))
			continue;
		if (!found || candidate.q > out->q)
			*out = candidate;
		found = true;
	}
	if (found)
		return SEC_USABLE;
	return empty || incomplete ? SEC_INCOMPLETE : SEC_UNSUPPORTED;
}
