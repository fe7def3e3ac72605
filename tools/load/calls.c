/* The calls of a load run: their owner, who counts each one's steps and judges its audio. */
#include <stdlib.h>

#include "media/hearing.h"
#include "tools/load/rtp_stream.h"
#include "tools/load/traffic.h"

#define CALLS_TAKEN_MAX 64 /* by one UE at a time; it is then busy */

/* One UE's end of a call. */
struct leg {
	struct load_call *of;
	struct load_ue *ue;
	struct call *call; /* NULL before it begins and once it has ended */
	struct rtp_stream *stream;
	struct listing listing;
};

/* It lasts as long as either leg does. */
struct load_call {
	LIST_ENTRY(load_call) link;
	struct traffic *traffic;
	struct party *caller; /* NULL for a call from outside the run */
	struct leg near;      /* the caller's; or in a call from outside, the callee's */
	struct leg far;	      /* that of the caller's partner */
	struct rtp_stream_verdict audio;
	bool up, had_audio, failed;
};

static struct worker *worker_of(const struct load_call *c)
{
	return c->traffic->worker;
}

static void hang_up(struct leg *leg, void (*how)(struct call *call))
{
	if (!leg->call)
		return;
	how(leg->call);
	load_ue_wake(leg->ue);
}

static void fail(struct leg *leg, const char *step, unsigned status, const imsue_error *err)
{
	struct load_call *c = leg->of;

	if (!c->failed)
		traffic_failure(c->traffic, leg->ue, step, status, err);
	c->failed = true;
}

static void on_silence(void *leg)
{
	hang_up(leg, call_hang_up_silent);
}

imsue_status calls_start(struct traffic *t, imsue_error *err)
{
	return t->plan->media ? rtp_streams_new(&t->streams, t->worker, on_silence, err) : IMSUE_OK;
}

static imsue_status open_media(void *ctx, struct imsue_addr *local, imsue_error *err)
{
	struct leg *leg = ctx;

	return rtp_stream_open(&leg->stream, leg->of->traffic->streams, leg, local, err);
}

static void follow_stream(void *ctx, const struct call_stream *agreed)
{
	struct leg *leg = ctx;
	imsue_error err;

	if (rtp_stream_follow(leg->stream, agreed))
		return;
	(void)error_nomem(&err);
	fail(leg, "audio", 0, &err);
	call_hang_up(leg->call);
}

/*
 * The partner knows better than any report what has reached it. It is asked while the caller still
 * sends, and it may have been listening for long before that, if its 200 was lost.
 */
static void judge_both_ends(struct load_call *c)
{
	c->audio = rtp_stream_judge(c->near.stream);
	c->had_audio = true;
	if (!c->far.stream)
		return;

	enum imsue_audio_path heard = rtp_stream_judge(c->far.stream).incoming;

	if (heard == IMSUE_AUDIO_PASSED ||
	    (heard != IMSUE_AUDIO_UNKNOWN && c->audio.sent >= JUDGE_FRAMES))
		c->audio.outgoing = heard;
}

static void close_media(void *ctx)
{
	struct leg *leg = ctx;

	if (leg == &leg->of->near)
		judge_both_ends(leg->of);
	else
		rtp_stream_judge(leg->stream); /* for the packets that wait */
	rtp_stream_close(leg->stream);
	leg->stream = NULL;
}

static const char *describe_path(enum imsue_audio_path path)
{
	switch (path) {
	case IMSUE_AUDIO_PASSED:
		return "passed";
	case IMSUE_AUDIO_UNKNOWN:
		return "could not be judged";
	case IMSUE_AUDIO_NONE:
		return "did not arrive";
	case IMSUE_AUDIO_STOPPED:
		return "stopped";
	default:
		return "was not in the agreed format";
	}
}

static void count_audio(struct load_call *c)
{
	const struct rtp_stream_verdict *v = &c->audio;
	uint64_t *counters = worker_of(c)->counters;
	bool passed = v->incoming == IMSUE_AUDIO_PASSED || v->outgoing == IMSUE_AUDIO_PASSED;
	imsue_error err;

	if (!audio_path_is_dead(v->incoming) && !audio_path_is_dead(v->outgoing)) {
		counters[LOAD_CALLS_UNJUDGED] +=
			v->incoming == IMSUE_AUDIO_UNKNOWN || v->outgoing == IMSUE_AUDIO_UNKNOWN;
		return;
	}
	counters[passed ? LOAD_CALLS_ONE_WAY : LOAD_CALLS_NO_AUDIO]++;
	error_fill(&err, IMSUE_E_NO_AUDIO, "imsue call explains one such call in full",
		   "the call was answered, but the audio from %s %s (%u packets), and that from %s "
		   "%s (%u packets)",
		   ADDR_TEXT(&v->remote), describe_path(v->incoming), v->received,
		   ADDR_TEXT(&v->local), describe_path(v->outgoing), v->sent);
	fail(&c->near, "audio", 0, &err);
}

static void count_answer(struct load_call *c)
{
	struct worker *worker = worker_of(c);

	c->up = true;
	collector_call_up(worker->plan->collector, true);
	if (!c->caller)
		return;
	worker->counters[LOAD_CALLS_ANSWERED]++;
	collector_traffic_success(worker->plan->collector, c->caller->planned_us);
	party_land(c->caller);
}

static void take_invite(struct leg *leg, const struct sip_msg *invite)
{
	struct load_call *c = leg->of;
	struct worker *worker = worker_of(c);

	c->traffic->offered = NULL;
	party_of(c->traffic, leg->ue)->calls_taken++;
	worker->counters[LOAD_CALLS_INCOMING] += !c->caller;
	if (!ue_status(leg->ue->core).suite &&
	    !directory_add_callee(&worker->directory, &leg->listing, leg->ue, invite))
		call_reject(leg->call, 500);
}

static void on_event(void *ctx, enum call_event event, const struct sip_msg *msg)
{
	struct leg *leg = ctx;
	struct load_call *c = leg->of;

	if (event == CALL_INCOMING)
		take_invite(leg, msg);
	else if (event == CALL_RINGING && leg == &c->near && c->caller)
		collector_elapsed(worker_of(c)->plan->collector, MEASURE_RINGING,
				  c->caller->planned_us);
	else if (event == CALL_ANSWERED && leg == &c->near)
		count_answer(c);
}

static struct load_call *load_call_new(struct traffic *t, struct party *caller)
{
	struct load_call *c = malloc(sizeof(*c));

	if (!c)
		return NULL;
	*c = (struct load_call){ .traffic = t, .caller = caller, .near.of = c, .far.of = c };
	LIST_INSERT_HEAD(&t->calls, c, link);
	if (caller)
		caller->call = c;
	return c;
}

static void load_call_free(struct load_call *c)
{
	if (c->caller)
		c->caller->call = NULL;
	LIST_REMOVE(c, link);
	free(c);
}

static void drop_leg(struct leg *leg)
{
	struct load_call *c = leg->of;

	leg->call = NULL;
	if (c->near.call || c->far.call)
		return;
	if (c->caller)
		party_finish(c->caller);
	load_call_free(c);
}

static void conclude_near(struct load_call *c, const struct call_outcome *outcome,
			  const imsue_error *err)
{
	if (c->up)
		collector_call_up(worker_of(c)->plan->collector, false);
	if (err && outcome->answered)
		fail(&c->near, "call", 0, err);
	else if (err)
		fail(&c->near, c->caller ? "invite" : "answer", outcome->status, err);
	if (c->up && c->had_audio)
		count_audio(c);
	if (c->failed)
		hang_up(&c->far, call_hang_up);
}

/* A call that the partner did not answer is the caller's to explain. */
static void conclude_far(struct load_call *c, const struct call_outcome *outcome,
			 const imsue_error *err)
{
	imsue_error lost;

	if (!outcome->answered)
		return;
	if (err) {
		fail(&c->far, "call", 0, err);
	} else if (!c->near.call && outcome->ended_by == CALL_LOCAL && !worker_of(c)->ending) {
		error_fill(&lost, IMSUE_E_TIMEOUT,
			   "the network lost it, or ended the call too late",
			   "the caller's BYE did not reach the callee");
		fail(&c->far, "bye", 0, &lost);
	}
}

static void on_ended(void *ctx, const struct call_outcome *outcome, const imsue_error *err)
{
	struct leg *leg = ctx;
	struct load_call *c = leg->of;
	struct traffic *t = c->traffic;

	if (t->offered == leg) {
		t->offered = NULL;
	} else {
		party_of(t, leg->ue)->calls_taken -= outcome->incoming;
		directory_remove_callee(&t->worker->directory, &leg->listing);
		(leg == &c->near ? conclude_near : conclude_far)(c, outcome, err);
	}
	drop_leg(leg);
}

static struct call_owner owner_for(struct leg *leg, const struct call_settings *settings)
{
	static const struct call_ops with_media = { open_media, follow_stream, close_media,
						    on_event, on_ended };
	static const struct call_ops without = { .event = on_event, .ended = on_ended };

	return (struct call_owner){ settings, leg->of->traffic->streams ? &with_media : &without,
				    leg };
}

imsue_status calls_place(struct party *party, const char *target, imsue_error *err)
{
	struct traffic *t = party->traffic;
	struct load_call *c = load_call_new(t, party);

	if (!c)
		return error_nomem(err);

	struct call_owner owner = owner_for(&c->near, &t->plan->caller);

	c->near.ue = party_ue(party);
	c->near.call = call_place(c->near.ue->core, t->worker->now, &owner, target,
				  t->plan->allow_short, err);
	if (c->near.call)
		return IMSUE_OK;
	load_call_free(c);
	return err->status;
}

/* A call that comes while the partner's is on its way is taken to be that one. */
static struct leg *leg_for_invite(struct traffic *t, const struct party *callee)
{
	const struct party *partner = party_partner(callee);
	struct load_call *c = partner ? partner->call : NULL;

	if (c && c->near.call && !c->far.call && !c->up)
		return &c->far;
	c = callee->calls_taken < CALLS_TAKEN_MAX ? load_call_new(t, NULL) : NULL;
	return c ? &c->near : NULL;
}

static void offer_leg(struct traffic *t, struct load_ue *u)
{
	struct leg *leg = leg_for_invite(t, party_of(t, u));

	if (!leg)
		return;

	struct call_owner owner =
		owner_for(leg, leg->of->caller ? &t->plan->partner : &t->plan->callee);

	leg->ue = u;
	leg->call = call_await(u->core, t->worker->now, &owner, NULL);
	if (leg->call)
		t->offered = leg;
	else
		drop_leg(leg);
}

/* Only a UE that is being called has a callee, so the others pay nothing for it. */
void calls_take(struct traffic *t, struct load_ue *u, const struct flow *flow,
		const struct sip_msg *invite)
{
	if (!t->worker->ending && !sip_matches(ue_endpoint(u->core), flow, invite))
		offer_leg(t, u);
	ue_receive_parsed(u->core, t->worker->now, flow, invite);
	if (!t->offered)
		return;
	call_abandon(t->offered->call);
	drop_leg(t->offered);
	t->offered = NULL;
}

void calls_hang_up(struct traffic *t)
{
	struct load_call *c;

	LIST_FOREACH(c, &t->calls, link)
		hang_up(c->near.call ? &c->near : &c->far, call_hang_up);
}
