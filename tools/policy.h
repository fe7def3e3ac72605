/* An operator's policy for sec-agree: what the lab enforces, and what `imsue check` expects. */
#ifndef TOOLS_POLICY_H
#define TOOLS_POLICY_H

#include "ipsec/sec_agree.h"

/* All zeros says nothing. */
struct policy {
	struct sec_suites order;     /* the pairs that the P-CSCF takes, the preferred one first */
	struct sec_suites forbidden; /* pairs that it must refuse */
	bool encryption;	     /* it refuses every pair that does not encrypt */
};

/* Every valid pair, the strongest first. */
extern const struct sec_suites policy_every_pair;

/* Encryption is demanded, MD5 and 3DES are forbidden, and aes-gcm goes before aes-cbc. */
struct policy policy_strict(void);

static inline bool policy_is_empty(const struct policy *policy)
{
	return !policy->order.count && !policy->forbidden.count && !policy->encryption;
}

bool policy_allows(const struct policy *policy, struct sec_suite pair);

/* The pairs that it allows, in its order; without one, the strongest first. */
struct sec_suites policy_allowed(const struct policy *policy);

/* In words, for a report. */
void policy_describe(struct buf *b, const struct policy *policy);

/*
 * Pairs written alg/ealg, with commas between them. With `algorithms`, a single name stands for
 * every pair that has it. On failure, says in `expected` what would be right.
 */
bool policy_parse_pairs(struct sec_suites *out, struct str list, bool algorithms,
			struct buf *expected);

/* Appends a valid pair, unless it is there. */
static inline void policy_add_pair(struct sec_suites *pairs, struct sec_suite pair)
{
	if (!sec_suites_has(pairs, pair))
		pairs->at[pairs->count++] = pair;
}

#endif
