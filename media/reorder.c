#include "media/reorder.h"

#include "common/util.h"

static uint16_t distance(const struct reorder *reorder, size_t slot)
{
	return reorder->held[slot].packet.sequence - reorder->next;
}

/* Plays those that are due, and others until no more than `keep` are held. */
static void release(struct reorder *reorder, size_t keep)
{
	for (;;) {
		size_t count = 0, first = 0;

		for (size_t i = 0; i < COUNT_OF(reorder->held); i++)
			if (reorder->held[i].used &&
			    (!count++ || distance(reorder, i) < distance(reorder, first)))
				first = i;

		unsigned missing = distance(reorder, first);

		if (!count || (missing && count <= keep))
			return;
		reorder->held[first].used = false;
		reorder->next += missing + 1;
		reorder->play(reorder->ctx, &reorder->held[first].packet, missing);
	}
}

void reorder_flush(struct reorder *reorder)
{
	release(reorder, 0);
}

void reorder_restart(struct reorder *reorder, uint16_t sequence)
{
	reorder_flush(reorder);
	reorder->next = sequence;
}

bool reorder_put(struct reorder *reorder, const struct rtp_packet *packet)
{
	size_t slot = 0;

	if ((int16_t)(packet->sequence - reorder->next) < 0)
		return false;
	while (reorder->held[slot].used)
		slot++;
	reorder->held[slot].used = true;
	reorder->held[slot].packet = *packet;
	reorder->held[slot].packet.payload.p = reorder->held[slot].payload;
	if (packet->payload.len)
		memcpy(reorder->held[slot].payload, packet->payload.p, packet->payload.len);
	release(reorder, REORDER_DEPTH);
	return true;
}
