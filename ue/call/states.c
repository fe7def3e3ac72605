/* The call's state table. Each procedure's file has the functions of its cells. */
#include "ue/call/state.h"

static enum call_state end(struct call *call UNUSED, const struct call_input *in UNUSED)
{
	return ST_ENDED;
}

#define ALWAYS [IN_LOST] = release_lost
#define IN_DIALOG ALWAYS, [IN_PRACK] = reliable_acknowledged, [IN_RESULT] = modify_result
#define CALLER                                                                        \
	IN_DIALOG, [IN_1XX] = originate_progress, [IN_2XX] = originate_accepted,      \
		   [IN_REFUSAL] = originate_refused, [IN_FAILURE] = originate_failed, \
		   [IN_MODIFY] = modify_serve, [IN_BYE] = release_early_dialog
#define CALLEE                                                                        \
	IN_DIALOG, [IN_CANCEL] = terminate_abandoned, [IN_BYE] = terminate_abandoned, \
		   [IN_MODIFY] = modify_serve, [IN_FAILURE] = terminate_failed
#define LATE_2XX [IN_2XX] = originate_unwanted, [IN_INVITE_OVER] = originate_invite_over

/* clang-format off */
static call_fn *const call_table[CALL_NSTATES][CALL_NINPUTS] = {
	[ST_DIALLING]    = { ALWAYS, [IN_PROCEED] = originate_invite },
	[ST_CALLING]     = { CALLER, [IN_PROCEED] = originate_proceed },
	[ST_CANCELLING]  = { CALLER, [IN_TIME_OUT] = release_time_out },
	[ST_WAITING]     = { ALWAYS, [IN_PROCEED] = terminate_wait,
			     [IN_INVITE] = terminate_invited },
	[ST_INVITED]     = { CALLEE, [IN_PROCEED] = terminate_prepare },
	[ST_RINGING]     = { CALLEE, [IN_PROCEED] = terminate_ring },
	[ST_ACCEPTING]   = { IN_DIALOG, [IN_PROCEED] = terminate_await_ack,
			     [IN_ACK] = terminate_acknowledged, [IN_MODIFY] = terminate_modified,
			     [IN_BYE] = release_by_peer, [IN_FAILURE] = terminate_failed },
	[ST_REFUSING]    = { ALWAYS, [IN_INVITE_OVER] = release_finish,
			     [IN_PRACK] = reliable_acknowledged, [IN_MODIFY] = release_crossed,
			     [IN_BYE] = release_crossed,
			     [IN_FAILURE] = terminate_failed, [IN_TIME_OUT] = release_time_out },
	[ST_ESTABLISHED] = { IN_DIALOG, LATE_2XX, [IN_PROCEED] = modify_established,
			     [IN_ACK] = modify_acknowledged, [IN_MODIFY] = modify_serve,
			     [IN_BYE] = release_by_peer },
	[ST_RELEASING]   = { ALWAYS, LATE_2XX, [IN_BYE_RESULT] = release_result,
			     [IN_RESULT] = modify_result, [IN_ACK] = modify_acknowledged,
			     [IN_PRACK] = release_crossed, [IN_MODIFY] = release_crossed,
			     [IN_BYE] = release_crossed, [IN_TIME_OUT] = release_time_out },
	[ST_LINGERING]   = { LATE_2XX, [IN_LOST] = end, [IN_SUPERSEDED] = end },
};
/* clang-format on */

static const char *const state_names[CALL_NSTATES] = {
	"being dialled", "being placed",   "being cancelled", "awaited", "coming in",
	"ringing",	 "being answered", "being refused",   "up",	 "being released",
	"over",		 "over",
};

static const char *const input_names[CALL_NINPUTS] = {
	"its timer",	 "an INVITE",
	"a CANCEL",	 "an ACK",
	"a PRACK",	 "an UPDATE or re-INVITE",
	"a BYE",	 "a 1xx",
	"a 2xx",	 "a refusal",
	"a failure",	 "the end of its INVITE",
	"a response",	 "the response to BYE",
	"a time-out",	 "the loss of the registration",
	"the next call",
};

/* A state's own work may lead to the next state, and an owner's handler may want more. */
static void proceed(struct call *call)
{
	static const struct call_input in = { IN_PROCEED };

	for (enum call_state before = CALL_NSTATES; call->state != before;) {
		before = call->state;
		call->usage.due = NEVER;
		owner_update_media(call);
		if (call_table[before][IN_PROCEED])
			call->state = call_table[before][IN_PROCEED](call, &in);
	}
}

void call_step(struct call *call, const struct call_input *in)
{
	call_fn *fn = call_table[call->state][in->kind];

	if (!in->msg)
		ue_set_call_id(call->usage.ue, str_from(call->first.sip.call_id));
	if (fn && in->kind != IN_PROCEED)
		call->state = fn(call, in);
	else if (in->kind != IN_PROCEED && in->kind != IN_TIME_OUT)
		usage_ignore(&call->usage, "call", state_names[call->state], input_names[in->kind]);
	proceed(call);
	if (call->state != ST_ENDED)
		return;
	release_abort(call);
	usage_end(&call->usage);
}
