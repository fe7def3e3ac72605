#include "tools/check/check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/digest.h"
#include "common/event.h"
#include "uicc/aka.h"

/* Far enough that no vectors in a network's store reach it, and well within a card's delta. */
#define STEPS_AHEAD 1024
#define TIMEOUT_IN_T1 24 /* for a step, without --timeout */

static void append(struct check *c, const char *format, va_list args) PRINTF_LIKE(2, 0);

static void append(struct check *c, const char *format, va_list args)
{
	size_t used = strlen(c->reason);

	if (used && used + 3 < sizeof(c->reason)) {
		if (c->reason[used - 1] != '.')
			c->reason[used++] = '.';
		c->reason[used++] = ' ';
	}
	vsnprintf(c->reason + used, sizeof(c->reason) - used, format, args);
}

#define APPEND(c, format)                \
	do {                             \
		va_list args;            \
		va_start(args, format);  \
		append(c, format, args); \
		va_end(args);            \
	} while (0)

static void restart(struct check *c, enum verdict verdict)
{
	c->verdict = verdict;
	c->judged = true;
	c->reason[0] = '\0';
}

void check_begin(struct check *c, const struct check_case *test)
{
	restart(c, VERDICT_INCONCLUSIVE);
	c->judged = false;
	c->test = test;
	c->variant_count = 0;
}

static void keep_worst(struct check *c, enum verdict verdict)
{
	if (!c->judged || c->verdict == VERDICT_PASS || verdict == VERDICT_FAIL)
		c->verdict = verdict;
	c->judged = true;
}

bool check_pass(struct check *c, const char *format, ...)
{
	restart(c, VERDICT_PASS);
	APPEND(c, format);
	return false;
}

bool check_fail(struct check *c, const char *format, ...)
{
	restart(c, VERDICT_FAIL);
	APPEND(c, format);
	return false;
}

bool check_inconclusive(struct check *c, const char *format, ...)
{
	restart(c, VERDICT_INCONCLUSIVE);
	APPEND(c, format);
	return false;
}

void check_add(struct check *c, enum verdict verdict, const char *format, ...)
{
	keep_worst(c, verdict);
	APPEND(c, format);
}

void check_remark(struct check *c, const char *format, ...)
{
	APPEND(c, format);
}

struct case_variant *check_variant(struct check *c, const char *expected, const char *what, ...)
{
	char about[sizeof(c->variants->expected) + 16];
	va_list args;

	if (c->variant_count == VARIANTS_MAX) {
		check_add(c, VERDICT_INCONCLUSIVE, "The case has too many variants");
		c->variant_count--;
	}

	struct case_variant *variant = &c->variants[c->variant_count++];

	*variant = (struct case_variant){ .got = "no result", .verdict = VERDICT_INCONCLUSIVE };
	snprintf(variant->expected, sizeof(variant->expected), "%s", expected);
	va_start(args, what);
	vsnprintf(variant->what, sizeof(variant->what), what, args);
	va_end(args);
	snprintf(about, sizeof(about), "must get %s", variant->expected);
	fanout_heading(c->fanout, variant->what, about);
	return variant;
}

void variant_judge(struct case_variant *variant, enum verdict verdict, const char *got, ...)
{
	va_list args;

	variant->verdict = verdict;
	va_start(args, got);
	vsnprintf(variant->got, sizeof(variant->got), got, args);
	va_end(args);
	if (variant->got[0] == '#')
		variant->response = strtoul(variant->got + 1, NULL, 10);
}

/* The variants that passed would only hide those that did not. */
static void sum_up_variants(struct check *c)
{
	const struct case_variant *end = c->variants + c->variant_count;
	char rest[sizeof(c->reason)];

	memcpy(rest, c->reason, sizeof(rest));
	c->reason[0] = '\0';
	for (const struct case_variant *v = c->variants; v < end; v++)
		keep_worst(c, v->verdict);
	for (const struct case_variant *v = c->variants; v < end; v++) {
		if (v->verdict == VERDICT_FAIL)
			check_remark(c, "%s got %s, instead of %s", v->what, v->got, v->expected);
		else if (v->verdict == VERDICT_INCONCLUSIVE)
			check_remark(c, "%s got %s, which proves nothing", v->what, v->got);
		else if (c->verdict == VERDICT_PASS)
			check_remark(c, "%s got %s", v->what, v->got);
	}
	if (*rest)
		check_remark(c, "%s", rest);
}

void check_conclude(struct check *c)
{
	sum_up_variants(c);
	if (c->transcript.overflowed && c->verdict == VERDICT_PASS)
		check_inconclusive(c, "The case took more than %d messages", TRANSCRIPT_MAX);

	size_t len = strlen(c->reason);

	if (len && !strchr(".?", c->reason[len - 1]))
		snprintf(c->reason + len, sizeof(c->reason) - len, ".");
}

/* The tens digit of a status says whose failure it is. */
static bool is_ours(imsue_status status)
{
	return status / 10 == IMSUE_E_CONFIG / 10 || status / 10 == IMSUE_E_CARD / 10 ||
	       status / 10 == IMSUE_E_HOST / 10 || status == IMSUE_E_INTERRUPTED;
}

static bool quote(struct check *c, enum verdict verdict, const char *step, const imsue_error *err)
{
	const struct transcript *t = &c->transcript;

	restart(c, verdict);
	check_remark(c, "%s: %s", is_ours(err->status) ? "The case was cut short" : step,
		     err->message);
	if (t->count)
		check_remark(c, "The last message is %s", t->at[t->count - 1].label);
	if (err->hint[0])
		check_remark(c, "Hint: %s", err->hint);
	if (is_ours(err->status))
		c->fatal = *err;
	return false;
}

bool check_unmet(struct check *c, const char *step, const imsue_error *err)
{
	return quote(c, VERDICT_INCONCLUSIVE, step, err);
}

/* A wrong MAC or certificate more often shows a wrong option than a faulty network. */
bool check_refuted(struct check *c, const char *step, const imsue_error *err)
{
	bool theirs = err->status / 10 == IMSUE_E_REFUSED / 10 || err->status == IMSUE_E_RSPAUTH ||
		      err->status == IMSUE_E_REALM;

	return quote(c, theirs ? VERDICT_FAIL : VERDICT_INCONCLUSIVE, step, err);
}

bool check_end_unless_working(struct check *c, enum check_need need, const imsue_error *err)
{
	if (!(c->working & need) && c->fatal.status == IMSUE_OK)
		c->fatal = *err;
	return false;
}

void check_alarm(struct check *c, const imsue_error *err)
{
	const char *separator = *err->hint ? "; " : "";
	char before[sizeof(c->reason)];

	event_warning(c->listener, "%s%s%s", err->message, separator, err->hint);
	memcpy(before, c->reason, sizeof(before));
	check_fail(c, "%s%s%s", err->message, separator, err->hint);
	check_remark(c, "%s", before);
}

uint32_t check_step_ms(const struct imsue_ue_config *config)
{
	return config->timeout_ms ? config->timeout_ms : TIMEOUT_IN_T1 * config->t1_ms;
}

imsue_status check_card_ahead(const struct check *c, struct str nonce, imsue_card **out,
			      imsue_error *err)
{
	struct imsue_soft_card_config config = *c->target->soft;
	struct aka_challenge challenge;
	struct aka_vector vector;
	struct aka_claim claim;
	struct aka_key key;

	*out = NULL;
	if (config.algo == IMSUE_ALGO_XOR)
		return error_set(err, IMSUE_E_RESYNC, NULL, "the XOR test algorithm keeps no SQN");
	if (!digest_aka_challenge(nonce, &challenge))
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "the nonce is no AKA challenge");

	/* The MAC is left to the card: under GBA_U it is masked, but the SQN is not. */
	imsue_status st = aka_key_init(&key, &config, err);

	if (st == IMSUE_OK && !aka_check_autn(&key, challenge.rand, challenge.autn,
					      sizeof(challenge.autn), &claim, &vector))
		st = crypto_error(err);
	crypto_wipe(&key, sizeof(key));
	crypto_wipe(&vector, sizeof(vector));
	if (st != IMSUE_OK)
		return st;
	config.sqn = &(uint64_t){ MIN(claim.sqn + (STEPS_AHEAD << AKA_IND_BITS), AKA_SQN_MAX) };
	config.state_dir = NULL;
	return imsue_card_open_soft(out, &config, err);
}
