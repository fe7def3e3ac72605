#include <stdlib.h>

#include "common/event.h"
#include "tools/check/run.h"
#include "tools/cli/case_file.h"
#include "tools/cli/check_plan.h"
#include "tools/cli/command_line.h"
#include "tools/cli/identity.h"
#include "tools/cli/registration.h"
#include "tools/cli/session.h"
#include "tools/cli/signals.h"
#include "tools/cli/subscriber.h"

#define ID_WIDTH 28

struct run {
	struct check check;
	struct check_plan plan;
	struct check_target target;
	struct parties parties;
	struct imsue_soft_card_config soft;
	char *stored_impu;
	unsigned met; /* the needs that the options meet */
	unsigned ran, failed, inconclusive, lacking, unexpected_passes;
	json_t *cases, *skipped;
};

static void list_cases(const struct planned_cases *list, struct result *result)
{
	json_t *cases = json_array();
	struct buf table = { 0 };

	for (size_t i = 0; i < list->count; i++) {
		const struct check_case *test = list->at[i].test;

		buf_printf(&table, "%-*s  %-20s %s\n", ID_WIDTH, test->id, test->clause,
			   test->purpose);
		json_array_append_new(cases, json_pack("{ss ss ss}", "id", test->id, "clause",
						       test->clause, "purpose", test->purpose));
	}
	result_document(result, buf_view(&table));
	result_set(result, "cases", cases);
	buf_free(&table);
}

static imsue_status describe_target(struct run *run, struct session *s, imsue_error *err)
{
	const char *xui = option_text(s->options, OPT_XUI);
	bool soft = !options_name_real_card(s->options);
	imsue_status st = soft ? subscriber_soft_card(&run->soft, s, s->uses_lab, err) : IMSUE_OK;

	if (st == IMSUE_OK && !xui)
		st = identity_load(s->state_dir, imsue_card_identity(s->card)->impi,
				   &run->stored_impu, err);
	run->met = session_needs_met(s);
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

typedef imsue_status case_file_fn(struct case_file *file, struct parties *all, imsue_error *err);

static imsue_status for_each_file(struct run *run, case_file_fn *fn, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < run->plan.chosen.count; i++) {
		const struct planned_case *entry = &run->plan.chosen.at[i];

		if (case_file_of(entry->test) && !entry->skipped)
			st = fn(case_file_of(entry->test), &run->parties, err);
	}
	return st;
}

/* All their cards are opened, and all lines checked, before the first packet. */
static imsue_status gather_parties(struct run *run, struct session *s, imsue_error *err)
{
	imsue_status st = parties_open(&run->parties, s, err);

	if (st == IMSUE_OK)
		st = for_each_file(run, case_file_cast, err);
	if (st == IMSUE_OK)
		st = parties_supply(&run->parties, err);
	return st == IMSUE_OK ? for_each_file(run, case_file_vet, err) : st;
}

/* Puts back what a run that was killed, or lost its network, has left changed. */
static void recover(struct run *run, struct session *s)
{
	imsue_error err;

	for (size_t i = 0; i < run->parties.count && originals_exist(s->state_dir); i++) {
		struct party *party = run->parties.at[i];

		if (!party->is_given || party->is_number ||
		    !(session_needs_met(&party->session) & NEEDS_XCAP))
			continue;
		if (party_enter(party, &run->check, false, &err) != IMSUE_OK ||
		    party_recover(party, &err) != IMSUE_OK)
			event_warning(s->listener, "%s", err.message);
		party_leave(party, &err);
	}
	originals_warn(s->state_dir, s->listener);
	if (originals_exist(s->state_dir)) /* -q hides the warnings */
		result_row(s->result, "Left changed", "by an earlier run: see %s/original-*",
			   s->state_dir);
}

static json_t *describe_variants(const struct case_report *report)
{
	json_t *variants = json_array();

	for (size_t i = 0; i < report->variant_count; i++) {
		const struct case_variant *v = &report->variants[i];

		json_array_append_new(variants,
				      json_pack("{ss ss ss so}", "what", v->what, "verdict",
						verdict_name(v->verdict), "expected", v->expected,
						"got", json_from_text(v->got)));
	}
	return variants;
}

static json_t *describe_case(const struct case_report *report)
{
	json_t *object =
		json_pack("{so so ss so}", "id", json_from_text(report->id), "clause",
			  json_from_text(report->clause), "verdict", verdict_name(report->verdict),
			  "reason", json_from_text(report->reason));

	if (report->verdict != VERDICT_SKIPPED)
		json_object_set_new(object, "expected_failure",
				    json_boolean(report->expected_failure));
	if (report->variant_count)
		json_object_set_new(object, "variants", describe_variants(report));
	return object;
}

static struct case_report leave_out(struct run *run, struct session *s,
				    const struct check_case *test, const char *reason,
				    bool fails_run)
{
	struct case_report report = { test->id,	       test->clause, test->purpose,
				      VERDICT_SKIPPED, reason,	     .fails_run = fails_run };

	fanout_begin_case(&s->fanout, &report);
	fanout_end_case(&s->fanout, &report);
	json_array_append_new(run->skipped, describe_case(&report));
	return report;
}

static void count(struct run *run, struct session *s, struct case_report *report)
{
	bool failed = report->verdict == VERDICT_FAIL && !report->expected_failure;
	bool unexpected = report->verdict == VERDICT_PASS && report->expected_failure;
	bool inconclusive = report->verdict == VERDICT_INCONCLUSIVE;

	run->ran++;
	run->failed += failed;
	run->inconclusive += inconclusive;
	run->unexpected_passes += unexpected;
	report->fails_run =
		failed || (option_on(s->options, OPT_STRICT) && (unexpected || inconclusive));
	if (unexpected)
		event_warning(s->listener, "%s passed, though --expect-fail names it", report->id);
}

static void run_case(struct run *run, struct session *s, const struct planned_case *entry,
		     const char *lack)
{
	const struct check_case *test = entry->test;
	struct case_report report = check_run(&run->check, test, lack);
	struct buf repeat = { 0 };

	command_line_put(&repeat, s->options, test->path ? test->path : test->id);
	report.repeat = repeat.p;
	report.expected_failure = entry->expected_failure;
	count(run, s, &report);
	fanout_end_case(&s->fanout, &report);
	json_array_append_new(run->cases, describe_case(&report));
	result_verdict(s->result, &report);
	buf_free(&repeat);
}

static void take_case(struct run *run, struct session *s, const struct planned_case *entry)
{
	const char *lack = check_lack(entry->test, run->met);
	struct case_report report;

	if (entry->skipped) {
		report = leave_out(run, s, entry->test, "The case is named by --skip", false);
	} else if (lack && !entry->named) {
		report = leave_out(run, s, entry->test, lack, option_on(s->options, OPT_STRICT));
		run->lacking++;
	} else {
		run_case(run, s, entry, lack);
		return;
	}
	result_verdict(s->result, &report);
}

static imsue_status run_cases(struct run *run, struct session *s, imsue_error *err)
{
	imsue_error *fatal = &run->check.fatal;

	run->cases = json_array();
	run->skipped = json_array();
	check_init(&run->check, &run->target, &s->fanout);
	recover(run, s);
	for (size_t i = 0; i < run->plan.chosen.count; i++) {
		const struct planned_case *entry = &run->plan.chosen.at[i];

		if (signals_stop && fatal->status == IMSUE_OK)
			error_fill(fatal, IMSUE_E_INTERRUPTED, NULL, "interrupted");
		if (fatal->status == IMSUE_OK)
			take_case(run, s, entry);
		else
			leave_out(run, s, entry->test, "The run ended before this case", false);
	}
	registration_set_fields(s->result, run->check.registration);
	result_set(s->result, "cases", run->cases);
	result_set(s->result, "skipped", run->skipped);
	check_close(&run->check);
	if (fatal->status != IMSUE_OK)
		*err = *fatal;
	return fatal->status;
}

static imsue_status sum_up(const struct run *run, bool strict, imsue_error *err)
{
	if (run->failed && run->inconclusive)
		return error_set(err, STATUS_FAILED, NULL,
				 "%u of %u cases failed, and %u were inconclusive", run->failed,
				 run->ran, run->inconclusive);
	if (run->failed)
		return error_set(err, STATUS_FAILED, NULL, "%u of %u case%s failed", run->failed,
				 run->ran, run->ran == 1 ? "" : "s");
	if (strict && (run->inconclusive || run->lacking || run->unexpected_passes))
		return error_set(err, STATUS_FAILED,
				 run->lacking ? "give the options, or --skip those cases" : NULL,
				 "--strict is not met: %u inconclusive, %u left out for want of "
				 "options, and %u passed unexpectedly",
				 run->inconclusive, run->lacking, run->unexpected_passes);
	if (run->inconclusive)
		return error_set(err, STATUS_INCONCLUSIVE, NULL,
				 "no case failed, but %u of %u were inconclusive",
				 run->inconclusive, run->ran);
	if (!run->ran)
		return error_set(err, IMSUE_E_CONFIG, "see the reasons, and --skip",
				 "every case was left out, so nothing was tested");
	return IMSUE_OK;
}

static imsue_status check_network(struct run *run, struct session *s, imsue_error *err)
{
	imsue_status st;

	if (!s->uses_lab && !(session_needs_met(s) & (NEEDS_SIP | NEEDS_BSF | NEEDS_XCAP)))
		return error_set(err, IMSUE_E_CONFIG,
				 "give --pcscf, --bsf, or --bsf with --xcap-root; or try --lab",
				 "no network is named");
	if (s->uses_lab && policy_is_empty(&s->policy))
		s->policy = policy_strict();
	s->uses_all_rows = true; /* as parties */
	st = session_open(s, err);
	if (st == IMSUE_OK)
		st = gather_parties(run, s, err);
	if (st == IMSUE_OK)
		st = session_connect(s, err);
	if (st == IMSUE_OK)
		st = describe_target(run, s, err);
	if (st == IMSUE_OK)
		st = run_cases(run, s, err);
	parties_free(&run->parties);
	free(run->stored_impu);
	return st == IMSUE_OK ? sum_up(run, option_on(s->options, OPT_STRICT), err) : st;
}

imsue_status cmd_check(struct session *s, imsue_error *err)
{
	/* A listener of the session until that closes, and too large for the stack. */
	static struct run run;
	imsue_status st = check_plan_init(&run.plan, err);

	if (st == IMSUE_OK)
		st = check_plan_choose(&run.plan, s->options, s->listener, err);
	if (st == IMSUE_OK && option_on(s->options, OPT_LIST))
		list_cases(&run.plan.chosen, s->result);
	else if (st == IMSUE_OK)
		st = check_network(&run, s, err);
	check_plan_free(&run.plan);
	return st;
}
