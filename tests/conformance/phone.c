#include "tests/conformance/phone.h"

#include "ue/state.h"

static struct phone *live(void *ctx)
{
	struct phone *phone = ctx;

	assert_non_null(phone->call);
	return phone;
}

static imsue_status open_media(void *ctx, struct imsue_addr *local, imsue_error *err)
{
	struct phone *phone = live(ctx);

	assert_int_equal(phone->opened++, 0);
	if (phone->open_status != IMSUE_OK)
		return error_set(err, phone->open_status, NULL, "no port is free");
	phone->port_open = true;
	local->port = PHONE_PORT;
	return IMSUE_OK;
}

static void on_stream(void *ctx, const struct call_stream *stream)
{
	struct phone *phone = live(ctx);

	assert_true(phone->port_open);
	assert_false(stream->early && stream->send);
	phone->streams++;
	phone->stream = *stream;
}

static void close_media(void *ctx)
{
	struct phone *phone = live(ctx);

	assert_true(phone->port_open);
	phone->port_open = false;
}

static void on_event(void *ctx, enum call_event event, const struct sip_msg *msg)
{
	struct phone *phone = live(ctx);

	assert_true(msg || (event != CALL_INCOMING && event != CALL_RESPONDED));
	assert_true(event >= CALL_HELD || !phone->events[event]);
	assert_true(event != CALL_ANSWERED || (phone->streams && !phone->stream.early));
	phone->events[event]++;
}

static void on_ended(void *ctx, const struct call_outcome *outcome, const imsue_error *err)
{
	struct phone *phone = live(ctx);

	assert_false(phone->port_open);
	assert_true(outcome->ended_by && *outcome->ending && outcome->ended_at);
	assert_true(!err || (err->status != IMSUE_OK && *err->message));
	phone->call = NULL;
	phone->ends++;
	phone->outcome = *outcome;
	phone->error = err ? *err : (imsue_error){ IMSUE_OK };
}

static const struct call_ops ops = { open_media, on_stream, close_media, on_event, on_ended };

struct phone phone_new(void)
{
	return (struct phone){ call_default_settings };
}

bool phone_dial(struct phone *phone, struct ss *ss, const char *dialled)
{
	phone->call =
		call_place(ss->ue, ss->now, &(struct call_owner){ &phone->settings, &ops, phone },
			   dialled, NULL, &phone->error);
	return phone->call != NULL;
}

bool phone_await(struct phone *phone, struct ss *ss)
{
	phone->call =
		call_await(ss->ue, ss->now, &(struct call_owner){ &phone->settings, &ops, phone },
			   &phone->error);
	return phone->call != NULL;
}

bool ue_has_leftovers(struct ss *ss)
{
	return !LIST_EMPTY(&ss->ue->sip.txns) || ss->ue->usages->next;
}
