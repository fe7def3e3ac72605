/*
 * The request is OPTIONS with no hops left, which a proxy must answer itself (RFC 3261 16.3).
 * The pings of RFC 5626 4.4 need outbound, which few P-CSCFs agree to under IPsec.
 */
#include "ue/keepalive/keepalive.h"

#include <stdlib.h>

#include "common/event.h"

struct keepalive {
	struct usage usage;
	struct sip_txn *txn;
};

static struct keepalive *keepalive_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct keepalive, usage);
}

/* Only under Digest does the UE learn of a NAT, which any refresh may reveal. */
static uint64_t interval(const struct ue *ue)
{
	const struct ue_settings *settings = ue_settings(ue);

	if (settings->keepalive_ms)
		return settings->keepalive_ms == IMSUE_KEEPALIVE_OFF ? 0 : settings->keepalive_ms;
	return settings->authentication == AUTHENTICATION_DIGEST ? ue_timer(ue, UE_TIMER_NAT) : 0;
}

static void plan_next(struct usage *usage)
{
	usage->due = ue_now(usage->ue) + interval(usage->ue);
}

/* Any status shows that the P-CSCF is there and has the SAs. */
static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct usage *usage = txn->owner;

	if (response->status < 200)
		return;
	sip_txn_detach(&keepalive_of(usage)->txn);
	plan_next(usage);
}

/* RFC 5626 4.5: a flow that has failed is replaced by registering anew. */
static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct usage *usage = txn->owner;
	imsue_error err;

	ue_explain(txn, failure, &err);
	error_prefix(&err, "the keep-alive failed");
	plan_next(usage);
	ue_tell_news(usage->ue, &(struct binding_news){ BINDING_ENDED, .error = &err });
}

static void send_options(struct usage *usage)
{
	static const struct sip_txn_ops txn_ops = { on_response, on_failure };
	struct keepalive *keepalive = keepalive_of(usage);
	struct ue *ue = usage->ue;
	struct sip_dialog dialog = { 0 };
	struct ue_request request = { "OPTIONS", &dialog, .ops = &txn_ops, .first_hop = true };
	struct buf home = { 0 };

	buf_printf(&home, "sip:%s", ue_identity(ue)->domain);
	if (!home.failed && ue_dialog_start(ue, &dialog, binding_default_impu(ue), buf_view(&home)))
		keepalive->txn = ue_request(usage, &request, NULL);
	sip_dialog_end(&dialog);
	buf_free(&home);
}

static void on_timer(struct usage *usage)
{
	if (ue_settings(usage->ue)->keepalive_ms || ue_behind_nat(usage->ue))
		send_options(usage);
	if (!keepalive_of(usage)->txn)
		plan_next(usage);
}

static void on_registration(struct usage *usage, enum reg_change change UNUSED)
{
	sip_txn_abort(&keepalive_of(usage)->txn);
	usage_end(usage);
}

static void on_free(struct usage *usage)
{
	sip_txn_abort(&keepalive_of(usage)->txn);
	free(keepalive_of(usage));
}

static void on_registered(struct ue *ue)
{
	static const struct usage_ops ops = {
		.timer = on_timer,
		.registration = on_registration,
		.free = on_free,
	};
	struct keepalive *keepalive;

	if (!interval(ue) || usage_find(ue, &ops))
		return;
	keepalive = calloc(1, sizeof(*keepalive));
	if (!keepalive) {
		event_warning(ue_listener(ue), "no keep-alives are sent: out of memory");
		return;
	}
	usage_add(ue, &keepalive->usage, &ops);
	plan_next(&keepalive->usage);
}

const struct ue_service keepalive_service = { .registered = on_registered };
