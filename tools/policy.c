#include "tools/policy.h"

const struct sec_suites policy_every_pair = {
	.count = SEC_SUITES_MAX,
	.at = {
		{ SEC_ALG_NULL, SEC_EALG_GCM },
		{ SEC_ALG_SHA1, SEC_EALG_AES_CBC },
		{ SEC_ALG_MD5, SEC_EALG_AES_CBC },
		{ SEC_ALG_SHA1, SEC_EALG_3DES },
		{ SEC_ALG_MD5, SEC_EALG_3DES },
		{ SEC_ALG_GMAC, SEC_EALG_NULL },
		{ SEC_ALG_SHA1, SEC_EALG_NULL },
		{ SEC_ALG_MD5, SEC_EALG_NULL },
	},
};

/* Alone, null is the cipher: aes-gcm's "null" integrity is no weakness that anyone would forbid. */
static bool uses_algorithm(struct sec_suite pair, struct str name)
{
	return str_is_nocase(name, sec_ealg_name(pair.ealg)) ||
	       (pair.alg != SEC_ALG_NULL && str_is_nocase(name, sec_alg_name(pair.alg)));
}

static bool is_pair(struct sec_suite pair, struct str name)
{
	struct str alg = str_cut(&name, '/');

	return str_is_nocase(alg, sec_alg_name(pair.alg)) &&
	       str_is_nocase(name, sec_ealg_name(pair.ealg));
}

/* False if the name stands for no pair. */
static bool add_named(struct sec_suites *out, struct str name, bool algorithms)
{
	bool known = false;

	for (size_t i = 0; i < policy_every_pair.count; i++) {
		struct sec_suite pair = policy_every_pair.at[i];

		if (is_pair(pair, name) || (algorithms && uses_algorithm(pair, name))) {
			policy_add_pair(out, pair);
			known = true;
		}
	}
	return known;
}

bool policy_parse_pairs(struct sec_suites *out, struct str list, bool algorithms,
			struct buf *expected)
{
	*out = (struct sec_suites){ 0 };
	while (add_named(out, str_trim(str_cut(&list, ',')), algorithms)) {
		if (!list.p)
			return true;
	}
	buf_printf(expected, "a list, with commas, of %sthe pairs ",
		   algorithms ? "single algorithms or " : "");
	sec_suites_describe(expected, &policy_every_pair);
	return false;
}

static void put_pairs(struct buf *b, const char *title, const struct sec_suites *pairs)
{
	for (size_t i = 0; i < pairs->count; i++)
		buf_printf(b, "%s%s/%s%s", i ? "" : title, sec_alg_name(pairs->at[i].alg),
			   sec_ealg_name(pairs->at[i].ealg), i + 1 < pairs->count ? ", " : ". ");
}

void policy_describe(struct buf *b, const struct policy *policy)
{
	if (policy_is_empty(policy))
		buf_text(b, "None was given, so the pairs of TS 33.203 annex H are allowed. ");
	put_pairs(b, "Allowed, best first: ", &policy->order);
	put_pairs(b, "Forbidden: ", &policy->forbidden);
	buf_text(b, policy->encryption ? "Encryption is required." : "Encryption is optional.");
}

bool policy_allows(const struct policy *policy, struct sec_suite pair)
{
	return (!policy->order.count || sec_suites_has(&policy->order, pair)) &&
	       !sec_suites_has(&policy->forbidden, pair) &&
	       (!policy->encryption || pair.ealg != SEC_EALG_NULL);
}

struct sec_suites policy_allowed(const struct policy *policy)
{
	const struct sec_suites *order = policy->order.count ? &policy->order : &policy_every_pair;
	struct sec_suites allowed = { 0 };

	for (size_t i = 0; i < order->count; i++) {
		if (policy_allows(policy, order->at[i]))
			policy_add_pair(&allowed, order->at[i]);
	}
	return allowed;
}

struct policy policy_strict(void)
{
	struct policy policy = {
		.order = { 2,
			   { { SEC_ALG_NULL, SEC_EALG_GCM }, { SEC_ALG_SHA1, SEC_EALG_AES_CBC } } },
		.encryption = true,
	};

	add_named(&policy.forbidden, str_from(sec_alg_name(SEC_ALG_MD5)), true);
	add_named(&policy.forbidden, str_from(sec_ealg_name(SEC_EALG_3DES)), true);
	return policy;
}
