/* How the P-CSCF agrees on security: TS 33.226 4.2.2.3. */
#include "tools/check/sip_cases.h"

#include <stdio.h>

#include "common/field.h"

#define PAIR "%s/%s"
#define PAIR_ARG(suite) sec_alg_name((suite).alg), sec_ealg_name((suite).ealg)

/* What became of one registration. */
struct attempt {
	enum {
		ACCEPTED,
		REFUSED, /* by a 4xx, or by a 401 that agrees to nothing of the offer */
		IGNORED, /* the answer to the challenge met silence */
		UNCLEAR,
	} outcome;
	const char *label; /* of the last response */
	struct sec_suite suite;
};

static void mark_altered(struct case_variant *variant, const struct entry *request,
			 const struct deviation *deviation)
{
	if (!request || !deviation)
		return;
	for (const struct edit *edit = deviation->edits;
	     edit->header && variant->altered_count < ALTERED_MAX; edit++) {
		struct altered_field *field = &variant->altered[variant->altered_count++];

		str_copy(field->header, sizeof(field->header), str_from(edit->header));
		str_copy(field->param, sizeof(field->param), str_from(edit->param));
		variant->request = request->number;
	}
}

static struct attempt attempt(struct check *c, struct case_variant *variant,
			      const struct sec_suites *offer, const struct deviation *deviation)
{
	struct attempt result = { UNCLEAR, "no response" };
	struct test_ue s;

	if (test_ue_open(&s, c, (struct test_ue_setup){ .offer = offer })) {
		bool registered = test_ue_step(&s, reg_start, deviation);
		const struct entry *response = test_ue_response(&s, "REGISTER");
		bool reached = !deviation || !deviation->answer_only || test_ue_status(&s, 401);

		result.label = response ? response->label : result.label;
		if (reached)
			mark_altered(variant,
				     transcript_request(&c->transcript, s.mark, "REGISTER"),
				     deviation);
		if (registered) {
			result.outcome = ACCEPTED;
			result.suite = *ue_status(s.driver.core).suite;
		} else if (s.error.status == IMSUE_E_REFUSED ||
			   s.error.status == IMSUE_E_SEC_AGREE) {
			result.outcome = is_4xx(response) ? REFUSED : UNCLEAR;
		} else if (s.error.status == IMSUE_E_TIMEOUT ||
			   s.error.status == IMSUE_E_UNREACHABLE) {
			result.outcome = response ? IGNORED : UNCLEAR;
		} else {
			check_unmet(c, "A registration failed", &s.error);
		}
		if (!reached) /* the altered request was never sent */
			result.outcome = UNCLEAR;
	}
	test_ue_close(&s);
	return result;
}

/* A refusal means something only from a network that takes the same UE when it behaves. */
static bool baseline(struct check *c, struct sec_suite *suite)
{
	struct test_ue s;

	fanout_heading(c->fanout, "An ordinary registration", "must work first");

	bool registered = test_ue_register(&s, c, (struct test_ue_setup){ 0 });

	if (registered)
		*suite = *ue_status(s.driver.core).suite;
	test_ue_close(&s);
	return registered;
}

static void judge_attempt(struct case_variant *variant, struct attempt result, bool right)
{
	enum verdict verdict = right ? VERDICT_PASS : VERDICT_FAIL;

	variant_judge(variant, result.outcome == UNCLEAR ? VERDICT_INCONCLUSIVE : verdict, "%s%s",
		      result.outcome == IGNORED ? "silence after " : "", result.label);
}

/* The specification asks for an error response, so silence does not pass. */
static void expect_refusal(struct check *c, const char *what, const struct sec_suites *offer,
			   const struct deviation *deviation)
{
	if (c->fatal.status != IMSUE_OK)
		return;

	struct case_variant *variant = check_variant(c, "a 4xx", "%s", what);
	struct attempt result = attempt(c, variant, offer, deviation);

	judge_attempt(variant, result, result.outcome == REFUSED);
}

#define OTHER_END(header)                                                     \
	{ header, "spi-c", "4000000001" }, { header, "spi-s", "4000000002" }, \
		{ header, "port-c", "61001" },                                \
	{                                                                     \
		header, "port-s", "61002"                                     \
	}

/* Only the headers change: the SAs stay as agreed, or the P-CSCF would never see the request. */
void case_bidding_down(struct check *c)
{
	struct sec_suite suite;

	if (!baseline(c, &suite))
		return;

	const char *other = sec_alg_name(suite.alg == SEC_ALG_MD5 ? SEC_ALG_SHA1 : SEC_ALG_MD5);
	const struct {
		const char *what;
		struct deviation deviation;
	} variants[] = {
		{ "A protected REGISTER with other SPIs and ports in Security-Client",
		  { { OTHER_END("Security-Client") }, true } },
		{ "A protected REGISTER with other SPIs and ports in both headers",
		  { { OTHER_END("Security-Client"), OTHER_END("Security-Verify") }, true } },
		{ "A protected REGISTER with other SPIs and ports in Security-Verify",
		  { { OTHER_END("Security-Verify") }, true } },
		{ "A protected REGISTER with another algorithm in Security-Verify",
		  { { { "Security-Verify", "alg", other } }, true } },
	};

	for (size_t i = 0; i < COUNT_OF(variants); i++)
		expect_refusal(c, variants[i].what, NULL, &variants[i].deviation);
}

void case_bidding_down_confidentiality(struct check *c)
{
	static const struct deviation no_ealg = { { { "Security-Client", "ealg", NULL } } };
	struct sec_suite suite;

	if (!baseline(c, &suite))
		return;
	if (suite.ealg == SEC_EALG_NULL)
		check_add(c, VERDICT_FAIL,
			  "The ordinary offer got " PAIR ", which does not encrypt",
			  PAIR_ARG(suite));

	enum sec_alg alg = suite.alg == SEC_ALG_NULL ? SEC_ALG_SHA1 : suite.alg;
	struct sec_suites offer = { 1, { { alg, SEC_EALG_NULL } } };

	expect_refusal(c, "An offer without ealg", &offer, &no_ealg);
	expect_refusal(c, "An offer of ealg=null alone", &offer, NULL);
}

static void expect_to_work(struct check *c, struct sec_suite suite)
{
	if (c->fatal.status != IMSUE_OK)
		return;

	struct case_variant *variant =
		check_variant(c, "a 200", "An offer of the allowed " PAIR, PAIR_ARG(suite));
	struct attempt result = attempt(c, variant, &(struct sec_suites){ 1, { suite } }, NULL);

	judge_attempt(variant, result, result.outcome == ACCEPTED);
}

static bool agrees_to_no_protection(const struct entry *challenge)
{
	struct buf list = { 0 };
	bool agrees = false;

	entry_join(&list, challenge, "Security-Server");
	for (struct str rest = buf_view(&list), entry; field_next(&rest, ',', &entry);)
		agrees |= str_is_nocase(field_param(entry, ';', "alg"), "null") &&
			  !str_is_nocase(field_param(entry, ';', "ealg"), "aes-gcm");
	buf_free(&list);
	return agrees;
}

/* The UE cannot make such SAs, so the 401 has to tell. */
static void offer_no_protection(struct check *c)
{
	static const struct sec_suites offer = { 1, { { SEC_ALG_SHA1, SEC_EALG_NULL } } };
	static const struct deviation no_alg = { { { "Security-Client", "alg", "null" } } };
	struct case_variant *variant = check_variant(c, "a 4xx that does not agree",
						     "An offer of the forbidden null/null");
	size_t since = c->transcript.count;
	imsue_error err;
	const struct entry *challenge =
		test_ue_probe(c, (struct test_ue_setup){ .offer = &offer }, no_alg, &err);
	const struct entry *response = transcript_response(&c->transcript, since, "REGISTER");

	mark_altered(variant, response ? response->request : NULL, &no_alg);
	if (challenge && agrees_to_no_protection(challenge))
		variant_judge(variant, VERDICT_FAIL, "%s, which agrees to null/null",
			      challenge->label);
	else
		variant_judge(variant, is_4xx(response) ? VERDICT_PASS : VERDICT_INCONCLUSIVE, "%s",
			      entry_label(response));
}

/* Without a policy, TS 33.203 annex H rules: it has four pairs, and no longer MD5 or 3DES. */
void case_signalling_protection(struct check *c)
{
	static const struct sec_suites annex_h = { 4,
						   { { SEC_ALG_SHA1, SEC_EALG_NULL },
						     { SEC_ALG_SHA1, SEC_EALG_AES_CBC },
						     { SEC_ALG_GMAC, SEC_EALG_NULL },
						     { SEC_ALG_NULL, SEC_EALG_GCM } } };
	static const struct sec_suites legacy = {
		2, { { SEC_ALG_MD5, SEC_EALG_AES_CBC }, { SEC_ALG_SHA1, SEC_EALG_3DES } }
	};
	const struct policy *policy = &c->target->policy;
	const struct sec_suites *allowed = policy->order.count ? &policy->order : &annex_h;
	const struct sec_suites *forbidden = policy->forbidden.count ? &policy->forbidden : &legacy;
	struct sec_suite suite;
	char what[96];

	if (!baseline(c, &suite))
		return;
	for (size_t i = 0; i < allowed->count; i++)
		if (policy_allows(policy, allowed->at[i]))
			expect_to_work(c, allowed->at[i]);
	for (size_t i = 0; i < forbidden->count; i++) {
		suite = forbidden->at[i];
		if (forbidden == &legacy && sec_suites_has(allowed, suite))
			continue;
		snprintf(what, sizeof(what), "An offer of the forbidden " PAIR, PAIR_ARG(suite));
		expect_refusal(c, what, &(struct sec_suites){ 1, { suite } }, NULL);
	}
	if (c->fatal.status == IMSUE_OK)
		offer_no_protection(c);
}

/* The P-CSCF's choice from an offer, in a 401 that stays unanswered. NULL has given the verdict. */
static const struct entry *probe_choice(struct check *c, const struct sec_suites *offer,
					struct deviation deviation, struct sec_mechanism *choice)
{
	struct sec_suites own;
	struct buf list = { 0 };
	imsue_error err;
	const struct entry *challenge =
		test_ue_probe(c, (struct test_ue_setup){ .offer = offer }, deviation, &err);

	if (!challenge) {
		check_unmet(c, "A REGISTER got no challenge", &err);
		return NULL;
	}
	if (!offer &&
	    sec_suites_parse(&own, c->target->ue.alg, c->target->ue.ealg, NULL) == IMSUE_OK)
		offer = &own;
	entry_join(&list, challenge, "Security-Server");
	if (!offer || sec_choose(buf_view(&list), offer, choice) != SEC_USABLE) {
		check_inconclusive(c, "%s agrees to nothing that was offered", challenge->label);
		challenge = NULL;
	}
	buf_free(&list);
	return challenge;
}

static bool expect_choice(struct check *c, const struct sec_suites *offer, struct sec_suite best,
			  const char *place)
{
	struct sec_mechanism choice;
	char expected[64];

	snprintf(expected, sizeof(expected), "a 401 that prefers " PAIR, PAIR_ARG(best));

	struct case_variant *variant =
		check_variant(c, expected, "An offer with " PAIR " %s", PAIR_ARG(best), place);
	const struct entry *challenge = probe_choice(c, offer, (struct deviation){ 0 }, &choice);

	if (!challenge)
		return false;

	bool right = choice.suite.alg == best.alg && choice.suite.ealg == best.ealg;

	variant_judge(variant, right ? VERDICT_PASS : VERDICT_FAIL, "%s, which prefers " PAIR,
		      challenge->label, PAIR_ARG(choice.suite));
	return true;
}

/* From each place in the order on, forwards and backwards: the first of those pairs must win. */
void case_algorithm_priority(struct check *c)
{
	const struct sec_suites *order = &c->target->policy.order;

	if (!test_ue_can_register(c))
		return;
	if (order->count < 2)
		check_inconclusive(c, "--policy-order must have two pairs or more");
	for (size_t first = 0; first + 1 < order->count; first++) {
		for (int backwards = 0; backwards < 2; backwards++) {
			struct sec_suites offer = { order->count - first };

			for (size_t i = 0; i < offer.count; i++)
				offer.at[backwards ? offer.count - 1 - i : i] =
					order->at[first + i];
			if (!expect_choice(c, &offer, order->at[first],
					   backwards ? "last" : "first"))
				return;
		}
	}
}

static bool offer_spis(struct check *c, uint32_t spi_c, uint32_t spi_s, const char *which)
{
	char client[11], server[11];
	struct deviation deviation = { { { "Security-Client", "spi-c", client },
					 { "Security-Client", "spi-s", server } } };
	struct sec_mechanism choice;

	snprintf(client, sizeof(client), "%u", spi_c);
	snprintf(server, sizeof(server), "%u", spi_s);

	struct case_variant *variant = check_variant(
		c, "other SPIs", "An offer of the SPIs that %s (%u and %u)", which, spi_c, spi_s);
	const struct entry *challenge = probe_choice(c, NULL, deviation, &choice);

	if (!challenge)
		return false;

	const struct imsue_sa_end *end = &choice.end;
	bool clash = end->spi_c == spi_c || end->spi_c == spi_s || end->spi_s == spi_c ||
		     end->spi_s == spi_s;

	mark_altered(variant, challenge->request, &deviation);
	variant_judge(variant, clash ? VERDICT_FAIL : VERDICT_PASS, "%s with %u and %u",
		      challenge->label, end->spi_c, end->spi_s);
	return !clash;
}

/* Two challenges show the step of the P-CSCF's counter. Other traffic can move it in between. */
void case_different_spis(struct check *c)
{
	struct sec_mechanism first, second;

	if (!test_ue_can_register(c) || !probe_choice(c, NULL, (struct deviation){ 0 }, &first) ||
	    !probe_choice(c, NULL, (struct deviation){ 0 }, &second))
		return;
	if (offer_spis(c, 2 * second.end.spi_c - first.end.spi_c,
		       2 * second.end.spi_s - first.end.spi_s, "the P-CSCF would pick next"))
		offer_spis(c, first.end.spi_c, first.end.spi_s, "the P-CSCF had picked before");
}
