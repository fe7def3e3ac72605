/* Runs a case file: one thread turns the UEs of all parties, and advances the lines that run. */
#include <stdlib.h>

#include "common/clock.h"
#include "tools/cli/case_file.h"
#include "tools/cli/signals.h"

#define CITATIONS_MAX 6 /* in the reason for a pass */
#define QUOTED_MAX 100	/* of a line's text */

struct running {
	struct case_task task;
	enum action_phase phase;
	size_t mark;	      /* where in the transcript it began */
	struct running *next; /* a newer one */
};

struct run {
	struct check *check;
	const struct case_file *file;
	struct parties *all;
	struct running *running;
	uint64_t deadline;
	bool over; /* the verdict is given, and what still ends has no say */
	struct buf citations;
	unsigned citation_count;
};

/* What a line was about, among the messages of its party. Each may be NULL. */
struct exchange {
	const struct entry *request, *response; /* its first, and the last final one */
	bool heard;				/* anything at all */
};

static bool is_about(const struct case_verb *verb, const struct entry *request)
{
	if (!verb->method || request->http)
		return !verb->method && request->http;
	return request->outgoing != verb->awaits &&
	       (!*verb->method || !strcmp(request->method, verb->method));
}

/* Call it while the fanout is paused: another party's thread may be adding to the transcript. */
static struct exchange exchange_of(const struct run *run, const struct running *r)
{
	const struct transcript *t = &run->check->transcript;
	const struct case_verb *verb = r->task.step->verb;
	struct exchange x = { 0 };

	for (const struct entry *e = &t->at[r->mark]; e < &t->at[t->count]; e++) {
		if (e->party != r->task.party->name)
			continue;
		x.heard |= !e->outgoing;
		if (!e->status && is_about(verb, e) && (!x.request || e->http))
			x.request = e;
		if (e->status >= 200 && x.request && e->request >= x.request &&
		    is_about(verb, e->request))
			x.response = e;
	}
	return x;
}

static void put_exchange(struct buf *b, struct exchange x)
{
	buf_text(b, x.request->label);
	if (x.response && x.response->request != x.request)
		buf_printf(b, ", %s", x.response->request->label);
	if (x.response)
		buf_printf(b, " and %s", x.response->label);
}

static void note_success(struct run *run, const struct running *r, struct exchange x)
{
	const struct case_step *step = r->task.step;

	if (!x.response || x.request->http || step->verb->awaits ||
	    run->citation_count++ >= CITATIONS_MAX)
		return;
	buf_printf(&run->citations, "%sline %u got %s", run->citations.len ? ", " : ": ",
		   step->line->number, x.response->label);
}

/* Whether the network is to blame. If it is silent, nothing is known of it. */
static bool refutes(const struct case_verb *verb, struct exchange x, imsue_status status)
{
	if (status == IMSUE_E_TIMEOUT)
		return verb->method && (verb->awaits || x.heard);
	return status / 10 == IMSUE_E_REFUSED / 10;
}

static void put_line(struct buf *b, const struct script_line *line)
{
	buf_printf(b, "Line %u (%.*s%s)", line->number, QUOTED_MAX, line->text,
		   strlen(line->text) > QUOTED_MAX ? "..." : "");
}

static void give_verdict(struct run *run, enum verdict verdict, const char *meaning,
			 struct buf *reason)
{
	if (meaning)
		check_add(run->check, verdict, "%s", meaning);
	check_add(run->check, verdict, "%.*s", STR_ARG(buf_view(reason)));
	buf_free(reason);
	run->over = true;
}

static void note_failure(struct run *run, const struct running *r, struct exchange x,
			 const imsue_error *err)
{
	const struct case_step *step = r->task.step;
	const struct transcript *t = &run->check->transcript;
	bool refuted = refutes(step->verb, x, err->status);
	struct buf b = { 0 };

	put_line(&b, step->line);
	if (!refuted || str_starts_nocase(str_from(err->message), "expected "))
		buf_printf(&b, ": %s", err->message);
	else
		buf_printf(&b, ": expected %s, got: %s", step->verb->expected, err->message);
	if (x.request) {
		buf_text(&b, ". See ");
		put_exchange(&b, x);
	} else if (t->count) {
		buf_printf(&b, ". The last message is %s", t->at[t->count - 1].label);
	}
	if (*err->hint)
		buf_printf(&b, ". Hint: %s", err->hint);
	give_verdict(run, refuted ? step->on_failure : VERDICT_INCONCLUSIVE,
		     refuted ? step->meaning : NULL, &b);
}

static bool ends_run(imsue_status status)
{
	return status / 10 == IMSUE_E_CARD / 10 || status / 10 == IMSUE_E_HOST / 10;
}

static void judge(struct run *run, const struct running *r, imsue_status st, const imsue_error *err)
{
	fanout_pause(run->check->fanout);
	if (st == IMSUE_OK)
		note_success(run, r, exchange_of(run, r));
	else
		note_failure(run, r, exchange_of(run, r), err);
	fanout_resume(run->check->fanout);
	if (ends_run(st))
		run->check->fatal = *err;
}

static bool has_own_edits(const struct options *o)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (option_table[id].group == GROUP_MESSAGES && o->at[id].source == SOURCE_FLAG)
			return true;
	}
	return false;
}

/* A UE has one set of edits: that of its newest line that has any, or else the party's. */
static imsue_status apply_edits(struct run *run, struct party *party, imsue_error *err)
{
	const struct imsue_edits *edits = &party->session.edits.sip;

	for (const struct running *r = run->running; r; r = r->next) {
		if (r->task.party == party && r->task.step->verb->method &&
		    has_own_edits(&r->task.options))
			edits = &r->task.edits.sip;
	}
	return party->session.ue ? imsue_ue_set_edits(party->session.ue, edits, err) : IMSUE_OK;
}

static void drop(struct run *run, struct running *r)
{
	struct running **link = &run->running;

	while (*link != r)
		link = &(*link)->next;
	*link = r->next;
	case_task_free(&r->task);
	apply_edits(run, r->task.party, NULL);
	free(r);
}

/* Gives the time at which one of them is next due. */
static uint64_t advance_all(struct run *run)
{
	uint64_t due = NEVER;
	imsue_error err;

	for (struct running *r = run->running, *next; r; r = next) {
		struct action *action = r->task.action;

		next = r->next;
		r->phase = action_advance(action);
		due = MIN(due, action->due);
		if (r->phase != ACTION_DONE)
			continue;

		imsue_status st = action->ops->finish(action, &err);

		if (!run->over)
			judge(run, r, st, &err);
		drop(run, r);
	}
	return due;
}

static void run_out_of_time(struct run *run, const struct case_step *step)
{
	struct buf b = { 0 };

	if (step->op == CASE_WAIT && run->running)
		step = run->running->task.step;
	put_line(&b, step->line);
	buf_printf(&b, ": expected its end, got to the case's time limit of %g s",
		   (double)run->file->limit_ms / 1000);
	give_verdict(run, step->on_failure, NULL, &b);
}

static void give_way_to_signal(struct run *run)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_INTERRUPTED, NULL, "interrupted");
	fanout_pause(run->check->fanout);
	check_unmet(run->check, "", &err);
	fanout_resume(run->check->fanout);
	run->over = true;
}

/* Whether the next step may begin. */
static bool is_through(const struct run *run, const struct case_step *step, uint64_t until)
{
	if (step->op == CASE_WAIT)
		return !run->running;
	for (const struct running *r = run->running; r; r = r->next) {
		if (r->task.step == step)
			return step->line->background && r->phase == ACTION_READY;
	}
	return clock_monotonic_ms() >= until;
}

static void await(struct run *run, const struct case_step *step)
{
	uint64_t until = step->op == CASE_SLEEP ? clock_monotonic_ms() + step->sleep_ms : 0;

	while (!run->over) {
		uint64_t due = signals_stop ? NEVER : advance_all(run);

		if (signals_stop && !run->over)
			give_way_to_signal(run);
		else if (run->over || is_through(run, step, until))
			return;
		else if (clock_monotonic_ms() >= run->deadline)
			run_out_of_time(run, step);
		else
			parties_serve(run->all,
				      MIN(MIN(due, run->deadline), until ? until : NEVER));
	}
}

/* Only `register` can do without, and a line's own error would blame the user. */
static imsue_status check_registered(const struct case_task *task, imsue_error *err)
{
	imsue_ue *ue = task->party->session.ue;

	if (!task->step->verb->method || !strcmp(task->step->verb->name, "register") ||
	    imsue_ue_state(ue) == IMSUE_UE_REGISTERED)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_UNREACHABLE, NULL, "%s has lost its registration",
			 task->party->name);
}

static void start(struct run *run, const struct case_step *step)
{
	struct running *r = calloc(1, sizeof(*r)), **last = &run->running;
	struct transcript *transcript = &run->check->transcript;
	imsue_error err;

	if (!r) {
		(void)error_nomem(&err);
		check_unmet(run->check, "", &err);
		run->over = true;
		return;
	}
	fanout_pause(run->check->fanout);
	if (!run->running) /* so a case may have any number of messages */
		transcript_clear(transcript);
	r->mark = transcript->count;
	fanout_resume(run->check->fanout);
	while (*last)
		last = &(*last)->next;
	*last = r;

	imsue_status st = case_task_prepare(&r->task, run->file, step, &err);

	if (st == IMSUE_OK)
		st = check_registered(&r->task, &err);
	if (st == IMSUE_OK)
		st = apply_edits(run, r->task.party, &err);
	if (st == IMSUE_OK)
		st = r->task.action->ops->start(r->task.action, &err);
	if (st != IMSUE_OK) {
		judge(run, r, st, &err);
		drop(run, r);
	}
}

/* With a NULL party, those of all. */
static void hang_up(struct run *run, const struct party *party)
{
	for (struct running *r = run->running; r; r = r->next) {
		if (r->task.action->ops->stop && (!party || r->task.party == party))
			r->task.action->ops->stop(r->task.action);
	}
}

static void take_step(struct run *run, const struct case_step *step)
{
	char title[32];

	snprintf(title, sizeof(title), "line %u", step->line->number);
	if (step->op != CASE_WAIT)
		fanout_heading(run->check->fanout, title, step->line->text);
	if (step->op == CASE_ACT)
		start(run, step);
	if (step->op == CASE_HANGUP)
		hang_up(run, run->file->parties[step->line->party]);
	await(run, step);
}

static void take_steps(struct run *run)
{
	const struct case_file *file = run->file;

	run->deadline = clock_monotonic_ms() + file->limit_ms;
	for (size_t i = 0; !run->over && i < file->step_count; i++)
		take_step(run, &file->steps[i]);
	if (!run->over)
		await(run, &(struct case_step){ .op = CASE_WAIT });
	if (!run->over)
		check_pass(run->check, "Every line succeeded%.*s",
			   STR_ARG(buf_view(&run->citations)));
	run->over = true;
}

static bool is_subscriber(const struct party *party)
{
	return party && !party->is_number;
}

static void announce_features(const struct case_file *file)
{
	for (const struct case_step *step = file->steps; step < file->steps + file->step_count;
	     step++) {
		if (step->op == CASE_ACT)
			session_need_features(&file->parties[step->line->party]->session,
					      step->verb->ops->features);
	}
}

static void enter(struct run *run, struct party *party)
{
	char step[PARTY_NAME_SIZE + 32];
	bool registers = session_needs_met(&party->session) & NEEDS_SIP;
	imsue_error err;

	if (party_enter(party, run->check, registers, &err) == IMSUE_OK)
		return;
	snprintf(step, sizeof(step), "Party %s could not register", party->name);
	check_unmet(run->check, step, &err);
	if (party == *run->all->at)
		check_end_unless_working(run->check, NEEDS_SIP, &err);
	run->over = true;
}

/* Calls end in good order, if the network lets them. The rest just stops. */
static void end_lines(struct run *run)
{
	uint64_t until = clock_monotonic_ms() + check_step_ms(&run->check->target->ue);

	for (struct running *r = run->running, *next; r; r = next) {
		next = r->next;
		if (!r->task.action->ops->stop)
			drop(run, r);
	}
	hang_up(run, NULL);
	for (uint64_t due = advance_all(run);
	     run->running && !signals_abandon && clock_monotonic_ms() < until;
	     due = advance_all(run))
		parties_serve(run->all, due);
	while (run->running)
		drop(run, run->running);
}

static void clean_up(struct run *run)
{
	struct party *const *parties = run->file->parties;
	imsue_error err;

	fanout_heading(run->check->fanout, "clean-up", "of calls, settings and registrations");
	end_lines(run);
	for (size_t i = 0; i < PARTIES_MAX; i++) {
		if (is_subscriber(parties[i]) && party_restore(parties[i], &err) != IMSUE_OK)
			check_alarm(run->check, &err);
	}
	for (size_t i = 0; i < PARTIES_MAX; i++) {
		if (is_subscriber(parties[i]) && party_leave(parties[i], &err) != IMSUE_OK)
			check_remark(run->check, "Party %s may still be registered: %s",
				     parties[i]->name, err.message);
	}
}

void case_file_run(struct check *c)
{
	struct run run = { c, case_file_of(c->test) };

	run.all = run.file->all;
	fanout_set_party(c->fanout, (*run.all->at)->name); /* a's card tells the host */
	announce_features(run.file);
	for (size_t i = 0; !run.over && i < PARTIES_MAX; i++) {
		if (is_subscriber(run.file->parties[i]))
			enter(&run, run.file->parties[i]);
	}
	take_steps(&run);
	clean_up(&run);
	fanout_set_party(c->fanout, NULL);
	transcript_clear(&c->transcript);
	buf_free(&run.citations);
}
