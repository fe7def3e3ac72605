#include "ue/deviation.h"

#include "sip/edit.h"
#include "ue/state.h"

void ue_deviate(struct ue *ue, const struct deviation *deviation)
{
	ue->deviation = deviation;
}

struct sa_set *deviation_route(const struct ue *ue, struct sa_set *established)
{
	return ue->deviation && ue->deviation->unprotected ? NULL : established;
}

void deviation_edit(const struct ue *ue, struct buf *request, bool answer)
{
	if (!ue->deviation || (ue->deviation->answer_only && !answer))
		return;

	struct deviation deviation = *ue->deviation;
	struct edits edits = { deviation.edits };

	while (edits.at[edits.count].header)
		edits.count++;
	sip_edit(request, &edits);
}

bool deviation_withholds_challenge(const struct ue *ue)
{
	return ue->deviation && ue->deviation->card == CARD_NEVER;
}

bool deviation_repeats_challenge(const struct ue *ue)
{
	return ue->deviation && ue->deviation->card == CARD_TWICE;
}

/* The set is spoilt for the time of one send, so the ESP code needs no way to go wrong. */
imsue_status deviation_send(struct ue *ue, const struct flow *flow, struct str message,
			    imsue_error *err)
{
	struct sa_set *set = flow->sa;

	if (!set || !ue->deviation || ue->deviation->esp == ESP_AS_USUAL)
		return ue->host->send(ue->ctx, flow, message, err);

	bool replay = ue->deviation->esp == ESP_REPLAY;
	uint32_t *sequence = &set->out[SA_CLIENT].sequence, highest = *sequence;

	set->auth_key[0] ^= !replay;
	*sequence = replay ? 0 : highest;

	imsue_status st = ue->host->send(ue->ctx, flow, message, err);

	set->auth_key[0] ^= !replay;
	*sequence = MAX(*sequence, highest);
	return st;
}
