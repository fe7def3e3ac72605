/* Storing and forwarding: each recipient gets its messages one at a time, in order. */
#include <stdlib.h>
#include <time.h>

#include "tools/lab/as/smsc.h"

#define STORED_MAX (1U << 18)
#define VALIDITY_MS (60 * 60 * 1000)
#define RETRY_MS 45000 /* also the wait for the RP-ACK: TR1N, TS 24.011 10 */

/* TS 23.040 9.2.3.15 */
#define ST_REJECTED_BY_SME 0x42
#define ST_VALIDITY_EXPIRED 0x46

struct stored {
	STAILQ_ENTRY(stored) link;
	uint64_t valid_until;
	struct short_message message;
};

/* Exists while it holds a message. The first is the one being delivered. */
struct mailbox {
	struct table_entry entry; /* by number */
	struct as_timer timer;
	bool awaits_answer;
	uint8_t ref;
	STAILQ_HEAD(, stored) queue;
};

static struct mailbox *find(const struct as *as, uint64_t number)
{
	struct table_entry *entry = table_find(&as->mailboxes, number);

	return entry ? CONTAINER_OF(entry, struct mailbox, entry) : NULL;
}

static void conclude_first(struct as *as, struct mailbox *box, uint8_t status)
{
	struct stored *first = STAILQ_FIRST(&box->queue);

	STAILQ_REMOVE_HEAD(&box->queue, link);
	as->stored--;
	box->awaits_answer = false;
	box->ref++;
	mailbox_report(as, &first->message, status);
	free(first);
}

static void release(struct table_entry *entry)
{
	struct mailbox *box = CONTAINER_OF(entry, struct mailbox, entry);

	for (struct stored *next, *stored = STAILQ_FIRST(&box->queue); stored; stored = next) {
		next = STAILQ_NEXT(stored, link);
		free(stored);
	}
	free(box);
}

static void deliver(struct as *as, struct as_timer *timer)
{
	struct mailbox *box = CONTAINER_OF(timer, struct mailbox, timer);
	struct smsc_message message = { box->entry.key, { RP_DATA, RP_DOWN, .sc = SMSC_ADDRESS } };
	struct stored *first;

	while ((first = STAILQ_FIRST(&box->queue)) && first->valid_until <= as->sip.now)
		conclude_first(as, box, ST_VALIDITY_EXPIRED);
	if (!first || !as_timer_set(as, timer, RETRY_MS)) {
		table_remove(&as->mailboxes, &box->entry);
		release(&box->entry);
		return;
	}
	first->message.tpdu.more = STAILQ_NEXT(first, link) != NULL;
	message.rp.ref = box->ref;
	message.tpdu = &first->message.tpdu;
	box->awaits_answer = true;
	smsc_send(as, &message);
}

static struct mailbox *mailbox_new(struct as *as, uint64_t number)
{
	struct mailbox *box = malloc(sizeof(*box));

	if (!box)
		return NULL;
	*box = (struct mailbox){ .timer.fire = deliver, .ref = (uint8_t)as->next_id };
	STAILQ_INIT(&box->queue);
	if (as_timer_set(as, &box->timer, 0) && table_add(&as->mailboxes, &box->entry, number))
		return box;
	as_timer_set(as, &box->timer, NEVER);
	free(box);
	return NULL;
}

bool mailbox_store(struct as *as, const struct short_message *message)
{
	struct mailbox *box = find(as, message->to);
	struct stored *stored = as->stored < STORED_MAX ? malloc(sizeof(*stored)) : NULL;

	if (stored && !box)
		box = mailbox_new(as, message->to);
	if (!stored || !box) {
		free(stored);
		return false;
	}
	*stored = (struct stored){ .valid_until = as->sip.now + VALIDITY_MS, .message = *message };
	STAILQ_INSERT_TAIL(&box->queue, stored, link);
	as->stored++;
	return true;
}

void mailbox_report(struct as *as, const struct short_message *message, uint8_t status)
{
	struct short_message report = {
		.to = message->from,
		.tpdu = { TP_STATUS_REPORT, .mr = message->tpdu.mr, .time = message->tpdu.time,
			  .discharge = { time(NULL) }, .status = status },
	};

	memcpy(report.tpdu.address, message->dialled, sizeof(report.tpdu.address));
	if (message->tpdu.status_report)
		mailbox_store(as, &report);
}

bool mailbox_take_answer(struct as *as, uint64_t number, const struct rp_message *answer)
{
	struct mailbox *box = find(as, number);

	if (!box || !box->awaits_answer || answer->ref != box->ref)
		return false;
	if (answer->type == RP_ERROR &&
	    (answer->cause == RP_MEMORY_EXCEEDED || answer->cause == RP_TEMPORARY_FAILURE))
		return true; /* it stays for the next try */
	conclude_first(as, box, answer->type == RP_ACK ? TP_ST_RECEIVED : ST_REJECTED_BY_SME);
	as_timer_set(as, &box->timer, 0);
	return true;
}

void mailbox_alert(struct as *as, uint64_t number)
{
	struct mailbox *box = find(as, number);

	if (box)
		as_timer_set(as, &box->timer, 0);
}

void mailboxes_free(struct as *as)
{
	table_free(&as->mailboxes, release);
}
