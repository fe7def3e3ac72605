#include <stdlib.h>

#include "common/event.h"
#include "tools/check/run.h"
#include "tools/cli/identity.h"
#include "tools/cli/session.h"
#include "tools/cli/signals.h"
#include "tools/cli/subscriber.h"
#include "tools/cli/suggest.h"

#define ID_WIDTH 28

struct run {
	struct check check;
	struct check_target target;
	struct imsue_soft_card_config soft;
	char *stored_impu;
	unsigned met; /* the needs that the options meet */
	unsigned counts[VERDICT_KINDS];
	json_t *cases;
};

static void list_cases(struct result *result)
{
	const struct check_case *test;
	json_t *cases = json_array();
	struct buf table = { 0 };

	for (size_t i = 0; (test = check_case_at(i)); i++) {
		buf_printf(&table, "%-*s  %-20s %s\n", ID_WIDTH, test->id, test->clause,
			   test->purpose);
		json_array_append_new(cases, json_pack("{ss ss ss}", "id", test->id, "clause",
						       test->clause, "purpose", test->purpose));
	}
	result_document(result, buf_view(&table));
	result_set(result, "cases", cases);
	buf_free(&table);
}

static imsue_status find_case(const struct check_case **out, const char *id, imsue_error *err)
{
	struct suggestion nearest = { .typed = str_from(id) };

	for (size_t i = 0; (*out = check_case_at(i)); i++) {
		if (strcmp((*out)->id, id) == 0)
			return IMSUE_OK;
		suggest(&nearest, (*out)->id);
	}
	return suggestion_error(&nearest, "case", "", "imsue check --list shows them", err);
}

/* Only servers that the user names are tested: none at an address that is derived or guessed. */
static unsigned needs_met(const struct session *s)
{
	const struct options *o = s->options;
	bool bsf = s->lab || option_given(o, OPT_BSF);
	bool xcap = s->lab || option_given(o, OPT_XCAP_ROOT);

	return (s->lab || option_given(o, OPT_PCSCF) ? NEEDS_SIP : 0) |
	       (option_number(o, OPT_IPSEC) != IMSUE_IPSEC_OFF ? NEEDS_IPSEC : 0) |
	       (bsf ? NEEDS_BSF : 0) |
	       (xcap && (bsf || option_given(o, OPT_XCAP_PASSWORD)) ? NEEDS_XCAP : 0) |
	       (s->policy.order.count ? NEEDS_ORDER : 0) |
	       (s->policy.encryption ? NEEDS_ENCRYPTION : 0);
}

static imsue_status describe_target(struct run *run, struct session *s, imsue_error *err)
{
	const char *xui = option_text(s->options, OPT_XUI);
	bool soft = !options_name_real_card(s->options);
	imsue_status st = soft ? subscriber_soft_card(&run->soft, s, s->uses_lab, err) : IMSUE_OK;

	if (st == IMSUE_OK && !xui)
		st = identity_load(s->state_dir, imsue_card_identity(s->card)->impi,
				   &run->stored_impu, err);
	run->met = needs_met(s);
	run->target = (struct check_target){
		.card = s->card,
		.soft = soft ? &run->soft : NULL,
		.ue = session_ue_config(s),
		.gba = session_gba_config(s),
		.xcap = session_xcap_config(s, xui ? xui : run->stored_impu),
		.abandoned = &signals_abandon,
		.policy = s->policy,
	};
	return st;
}

static imsue_status run_case(struct run *run, struct session *s, const struct check_case *test,
			     imsue_error *err)
{
	if (signals_stop)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted");

	struct case_report report =
		check_run(&run->check, test, test->needs & ~run->met, &s->fanout);

	run->counts[report.verdict]++;
	json_array_append_new(run->cases,
			      json_pack("{ss ss ss so}", "id", test->id, "clause", test->clause,
					"verdict", verdict_name(report.verdict), "reason",
					json_from_text(report.reason)));
	result_verdict(s->result, &report);
	if (run->check.fatal.status != IMSUE_OK)
		*err = run->check.fatal;
	return run->check.fatal.status;
}

static imsue_status run_named(struct run *run, struct session *s, imsue_error *err)
{
	const struct check_case *test;
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < s->options->arg_count; i++) {
		st = find_case(&test, s->options->args[i], err);
		if (st == IMSUE_OK)
			st = run_case(run, s, test, err);
	}
	return st;
}

static imsue_status run_all(struct run *run, struct session *s, imsue_error *err)
{
	const struct check_case *test;
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && (test = check_case_at(i)); i++) {
		if (test->needs & ~run->met)
			event_note(s->listener, "%s is left out: it needs %s", test->id,
				   check_need_option(test->needs & ~run->met));
		else
			st = run_case(run, s, test, err);
	}
	return st;
}

static imsue_status sum_up(const struct run *run, imsue_error *err)
{
	const unsigned *counts = run->counts;
	unsigned all = counts[VERDICT_PASS] + counts[VERDICT_FAIL] + counts[VERDICT_INCONCLUSIVE];

	if (counts[VERDICT_FAIL])
		return error_set(err, STATUS_FAILED, NULL,
				 "%u of %u cases failed, and %u were inconclusive",
				 counts[VERDICT_FAIL], all, counts[VERDICT_INCONCLUSIVE]);
	if (counts[VERDICT_INCONCLUSIVE])
		return error_set(err, STATUS_INCONCLUSIVE, NULL,
				 "no case failed, but %u of %u were inconclusive",
				 counts[VERDICT_INCONCLUSIVE], all);
	return IMSUE_OK;
}

static imsue_status check_arguments(const struct session *s, imsue_error *err)
{
	const struct check_case *test;
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < s->options->arg_count; i++)
		st = find_case(&test, s->options->args[i], err);
	if (st == IMSUE_OK && !s->uses_lab &&
	    !(needs_met(s) & (NEEDS_SIP | NEEDS_BSF | NEEDS_XCAP)))
		return error_set(err, IMSUE_E_CONFIG,
				 "give --pcscf, --bsf, or --bsf with --xcap-root; or try --lab",
				 "no network is named");
	return st;
}

imsue_status cmd_check(struct session *s, imsue_error *err)
{
	/* A listener of the session until that closes, and too large for the stack. */
	static struct run run;

	if (option_on(s->options, OPT_LIST)) {
		list_cases(s->result);
		return IMSUE_OK;
	}

	imsue_status st = check_arguments(s, err);

	if (s->uses_lab && policy_is_empty(&s->policy))
		s->policy = policy_strict();
	if (st == IMSUE_OK)
		st = session_open(s, err);
	if (st == IMSUE_OK)
		st = describe_target(&run, s, err);
	if (st == IMSUE_OK) {
		run.cases = json_array();
		check_init(&run.check, &run.target, &s->fanout);
		st = s->options->arg_count ? run_named(&run, s, err) : run_all(&run, s, err);
		result_set(s->result, "cases", run.cases);
	}
	free(run.stored_impu);
	return st == IMSUE_OK ? sum_up(&run, err) : st;
}
