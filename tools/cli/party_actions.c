#include "tools/cli/party_actions.h"

#include "common/clock.h"
#include "tools/cli/cmd_xcap.h"
#include "tools/cli/signals.h"
#include "ue/host/public.h"
#include "ue/reg/reg.h"

#define JOB_POLL_MS 5

/* XCAP blocks, so it runs on a thread while the calls go on. */
struct job {
	struct party *party;
	imsue_status (*work)(struct job *job, imsue_error *err);
	pthread_t thread;
	bool has_thread;
	atomic_bool done;
	imsue_status status;
	imsue_error error;
};

static void *job_run(void *ctx)
{
	struct job *job = ctx;

	job->status = job->work(job, &job->error);
	job->done = true;
	return NULL;
}

static void job_start(struct job *job)
{
	sigset_t mask;

	job->party->cut = 0;
	signals_block(&mask);
	job->has_thread = !pthread_create(&job->thread, NULL, job_run, job);
	pthread_sigmask(SIG_SETMASK, &mask, NULL);
	if (!job->has_thread)
		job_run(job);
}

static imsue_status job_end(struct job *job, imsue_error *err)
{
	if (job->has_thread) {
		job->party->cut = !job->done;
		pthread_join(job->thread, NULL);
		job->has_thread = false;
	}
	if (job->status != IMSUE_OK)
		*err = job->error;
	return job->status;
}

static imsue_status job_perform(struct job *job, const volatile sig_atomic_t *stop,
				imsue_error *err)
{
	job_start(job);
	while (!job->done && !*stop)
		parties_serve(job->party->all, clock_monotonic_ms() + JOB_POLL_MS);
	return job_end(job, err);
}

static imsue_status restore(struct job *job, imsue_error *err)
{
	return original_restore(&job->party->original, err);
}

static imsue_status recover(struct job *job, imsue_error *err)
{
	return original_recover(&job->party->original, err);
}

imsue_status party_restore(struct party *party, imsue_error *err)
{
	struct job job = { party, restore };

	return party->original.record ? job_perform(&job, &signals_abandon, err) : IMSUE_OK;
}

imsue_status party_recover(struct party *party, imsue_error *err)
{
	struct job job = { party, recover };

	return job_perform(&job, &signals_stop, err);
}

struct xcap_line {
	struct action action;
	struct xcap_intent intent;
	struct session session; /* the party's, with the line's options */
	struct job job;
};

static struct xcap_line *xcap_line_of(struct action *action)
{
	return CONTAINER_OF(action, struct xcap_line, action);
}

static imsue_status perform_xcap(struct job *job, imsue_error *err)
{
	struct xcap_line *line = CONTAINER_OF(job, struct xcap_line, job);
	struct party *party = job->party;
	imsue_status st = web_client_open_xcap(&party->client, err); /* for its GBA handle */

	if (st == IMSUE_OK && line->intent.writes)
		st = original_keep(&party->original, line->intent.service, err);
	if (st != IMSUE_OK)
		return st;
	session_gba_config(&line->session);
	line->session.http.interrupted = &party->cut;
	line->session.gba = party->client.gba;
	st = xcap_line_perform(&line->session, party->xui, err);
	imsue_xcap_free(line->session.xcap);
	line->session.xcap = NULL;
	line->session.gba = NULL;
	return st;
}

static imsue_status prepare_xcap(struct action *action, imsue_error *err)
{
	struct xcap_line *line = xcap_line_of(action);
	struct session *host = action->session;

	session_init(&line->session, action->options, action->result);
	line->session.listener = host->listener;
	line->session.card = host->card;
	line->job = (struct job){ party_of(host), perform_xcap };

	imsue_status st = session_join(&line->session, host, err);

	return st == IMSUE_OK ? xcap_line_check(&line->intent, &line->session, err) : st;
}

static imsue_status start_xcap(struct action *action, UNUSED imsue_error *err)
{
	job_start(&xcap_line_of(action)->job);
	return IMSUE_OK;
}

static enum action_phase advance_xcap(struct action *action, uint64_t now_ms)
{
	action->due = now_ms + JOB_POLL_MS;
	return xcap_line_of(action)->job.done ? ACTION_DONE : ACTION_RUNNING;
}

static imsue_status finish_xcap(struct action *action, imsue_error *err)
{
	return job_end(&xcap_line_of(action)->job, err);
}

static void free_xcap(struct action *action)
{
	finish_xcap(action, &(imsue_error){ 0 });
	session_close(&xcap_line_of(action)->session);
}

const struct action_ops xcap_action = {
	.size = sizeof(struct xcap_line),
	.prepare = prepare_xcap,
	.start = start_xcap,
	.advance = advance_xcap,
	.finish = finish_xcap,
	.free = free_xcap,
};

struct procedure {
	struct action action;
	unsigned endings; /* a bit for each enum ue_report that ends it */
	uint64_t until;
};

static struct procedure *procedure_of(struct action *action)
{
	return CONTAINER_OF(action, struct procedure, action);
}

static imsue_status prepare_procedure(UNUSED struct action *action, UNUSED imsue_error *err)
{
	return IMSUE_OK;
}

static imsue_status await(struct action *action, unsigned endings)
{
	procedure_of(action)->endings = endings;
	procedure_of(action)->until = clock_monotonic_ms() + action->session->ue->timeout_ms;
	return IMSUE_OK;
}

static imsue_status start_register(struct action *action, UNUSED imsue_error *err)
{
	imsue_ue *ue = action->session->ue;

	host_begin(ue, imsue_ue_state(ue) == IMSUE_UE_REGISTERED ? reg_refresh : reg_start);
	return await(action, 1U << UE_REGISTERED | 1U << UE_REFRESHED | 1U << UE_FAILED);
}

static imsue_status start_deregister(struct action *action, UNUSED imsue_error *err)
{
	imsue_ue_stop(action->session->ue);
	return await(action, 1U << UE_STOPPED);
}

static bool has_ended(struct action *action)
{
	return action->session->ue->reports & procedure_of(action)->endings;
}

/* When the time runs out, the core words what it was waiting for. */
static enum action_phase advance_procedure(struct action *action, uint64_t now_ms)
{
	action->due = procedure_of(action)->until;
	if (!has_ended(action) && now_ms >= action->due)
		driver_call(&action->session->ue->driver, ue_time_out);
	return has_ended(action) || now_ms >= action->due ? ACTION_DONE : ACTION_RUNNING;
}

static imsue_status finish_procedure(struct action *action, imsue_error *err)
{
	imsue_status st = imsue_ue_last_failure(action->session->ue, err);

	if (st != IMSUE_OK || has_ended(action))
		return st;
	return error_set(err, IMSUE_E_TIMEOUT, NULL, "the procedure did not end in time");
}

const struct action_ops register_action = {
	.size = sizeof(struct procedure),
	.prepare = prepare_procedure,
	.start = start_register,
	.advance = advance_procedure,
	.finish = finish_procedure,
};

const struct action_ops deregister_action = {
	.size = sizeof(struct procedure),
	.prepare = prepare_procedure,
	.start = start_deregister,
	.advance = advance_procedure,
	.finish = finish_procedure,
};
