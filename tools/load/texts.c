/* The texts of a load run. Each tells its recipient the run and when it was planned. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/load/traffic.h"
#include "ue/sms/sms.h"

#define TEXT_SIZE 64

/* A centre may still hold the texts of an earlier run. */
static size_t put_opening(const struct traffic *t, char out[TEXT_SIZE])
{
	return (size_t)snprintf(out, TEXT_SIZE, "imsue load %08" PRIx32 " ", t->worker->run->token);
}

static void on_arrival(void *ctx)
{
	struct party *party = ctx;
	struct worker *worker = party->traffic->worker;
	struct imsue_sms_message *message = sms_take(party_ue(party)->core);
	char opening[TEXT_SIZE];
	size_t len = put_opening(party->traffic, opening);
	uint64_t planned_us;

	if (!party->gone && strncmp(message->text, opening, len) == 0 &&
	    str_to_number(str_from(message->text + len), UINT64_MAX, &planned_us)) {
		worker->counters[LOAD_SMS_RECEIVED]++;
		collector_elapsed(worker->plan->collector, MEASURE_SMS_DELIVERY, planned_us);
		if (--party->texts_due <= 0)
			party->stay_until = 0;
	}
	free(message);
}

bool texts_watch(struct party *party)
{
	return sms_watch(party_ue(party)->core, on_arrival, party);
}

void texts_give_up(struct party *party, const struct load_ue *u)
{
	struct traffic *t = party->traffic;
	imsue_error err;

	if (party->texts_due <= 0 || t->plan->to)
		return;
	error_fill(&err, t->worker->ending ? IMSUE_E_INTERRUPTED : IMSUE_E_TIMEOUT,
		   "the centre may have lost it, or be slower than --wait",
		   "the service centre accepted a text, but it did not reach this UE");
	for (; party->texts_due > 0; party->texts_due--)
		traffic_failure(t, u, "delivery", 0, &err);
}

/* What goes to --to is not awaited, but an echo has the time of a round trip to come back. */
static void expect_delivery(struct party *sender)
{
	const struct traffic *t = sender->traffic;
	struct party *recipient = t->plan->to ? sender : party_partner(sender);
	uint64_t now = t->worker->now;
	uint64_t wait_ms = t->plan->to ? t->worker->run->settings.t1_ms : t->worker->plan->wait_ms;

	if (++recipient->texts_due > 0)
		recipient->stay_until = now + MIN(wait_ms, NEVER - now);
	if (recipient->gone)
		texts_give_up(recipient, party_ue(recipient));
}

static void on_ended(void *ctx, const struct imsue_sms_result *result, const imsue_error *err)
{
	struct party *party = ctx;
	struct traffic *t = party->traffic;

	if (!err) {
		t->worker->counters[LOAD_SMS_ACCEPTED]++;
		collector_traffic_success(t->worker->plan->collector, party->planned_us);
		expect_delivery(party);
	} else if (result->status / 100 == 2 || result->rp_cause) {
		traffic_failure(t, party_ue(party), "rp-ack", result->rp_cause, err);
	} else {
		traffic_failure(t, party_ue(party), "message", result->status, err);
	}
	party_finish(party);
}

imsue_status texts_send(struct party *party, const char *target, imsue_error *err)
{
	const struct traffic *t = party->traffic;
	struct imsue_sms_config config = t->plan->sms;
	char text[TEXT_SIZE];
	size_t len = put_opening(t, text);

	snprintf(text + len, sizeof(text) - len, "%" PRIu64, party->planned_us);
	config.to = target;
	config.text = text;
	return sms_submit(party_ue(party)->core, t->worker->now, &config,
			  &(struct sms_owner){ .ended = on_ended, .ctx = party }, err)
		       ? IMSUE_OK
		       : err->status;
}
