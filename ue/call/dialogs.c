/* The dialogs of a call: one for a callee, and for a caller one for each To tag (RFC 3261 12.1). */
#include <stdlib.h>

#include "ue/call/state.h"

/* Those that are over are kept while there is room, to know their late messages by. */
#define FORKS_MAX (2 * CALL_EARLY_DIALOGS_MAX)

struct call_dialog *dialogs_find(struct call *call, const struct sip_msg *msg)
{
	if (call->outcome.incoming)
		return sip_dialog_matches(&call->first.sip, msg) ? &call->first : NULL;
	for (struct call_dialog *dialog = call->forks; dialog; dialog = dialog->next)
		if (sip_dialog_matches(&dialog->sip, msg))
			return dialog;
	return NULL;
}

void dialogs_terminate(struct call_dialog *dialog)
{
	dialog->terminated = true;
	sip_txn_abort(&dialog->request);
	sip_txn_detach(&dialog->prack);
	if (dialog->session.offer == OFFER_SENT && dialog->session.agreed)
		dialog->session.offer = OFFER_NONE;
}

void dialogs_terminate_others(struct call *call, const struct call_dialog *kept)
{
	for (struct call_dialog *dialog = call->forks; dialog; dialog = dialog->next)
		if (dialog != kept)
			dialogs_terminate(dialog);
	if (call->outcome.incoming && kept != &call->first)
		dialogs_terminate(&call->first);
}

static void unlink_and_free(struct call_dialog **link)
{
	struct call_dialog *dialog = *link;

	*link = dialog->next;
	dialogs_terminate(dialog);
	sip_dialog_end(&dialog->sip);
	free(dialog);
}

void dialogs_free_forks(struct call *call)
{
	while (call->forks)
		unlink_and_free(&call->forks);
}

/* A 2xx always finds room, as it must have its ACK. */
static bool make_room(struct call *call, bool early)
{
	struct call_dialog **oldest_over = NULL;
	size_t count = 0, live = 0;

	for (struct call_dialog **link = &call->forks; *link; link = &(*link)->next) {
		count++;
		live += !(*link)->terminated;
		if ((*link)->terminated && *link != call->dialog)
			oldest_over = link;
	}
	if (early && live >= CALL_EARLY_DIALOGS_MAX)
		return false;
	if (count >= FORKS_MAX && oldest_over)
		unlink_and_free(oldest_over);
	return true;
}

static struct call_dialog *fork_new(struct call *call, const struct sip_msg *response)
{
	struct call_dialog *dialog = malloc(sizeof(*dialog));

	if (!dialog)
		return NULL;
	*dialog = (struct call_dialog){ call->forks, call, .session = call->first.session };
	if (!sip_dialog_fork(&dialog->sip, &call->first.sip, response)) {
		free(dialog);
		return NULL;
	}
	call->forks = dialog;
	return dialog;
}

struct call_dialog *dialogs_take(struct call *call, const struct sip_msg *response)
{
	struct call_dialog *dialog = dialogs_find(call, response);

	if (dialog)
		return dialog;
	if (!make_room(call, response->status < 200)) {
		call_warn(call, "passed over a %u: the call has %u early dialogs already",
			  response->status, CALL_EARLY_DIALOGS_MAX);
		return NULL;
	}
	dialog = fork_new(call, response);
	if (!dialog)
		release_fail_nomem(call);
	return dialog;
}

void dialogs_learn(struct call_dialog *dialog, const struct sip_msg *msg)
{
	if (!sip_dialog_learn(&dialog->sip, msg))
		release_fail_nomem(dialog->call);
	if (sip_header(msg, "Allow").p)
		dialog->allows_update = sip_has_token(msg, "Allow", "UPDATE");
}
