/* The public API of short messages. */
#include "ue/sms/sms.h"

#include <stdlib.h>

#include "common/config.h"
#include "ue/host/public.h"

struct imsue_sms {
	imsue_ue *ue;
	struct submission *submission; /* NULL once it is done */
	struct imsue_sms_result result;
	imsue_error failure;
	char *response;
};

static void on_responded(void *ctx, const struct sip_msg *response)
{
	imsue_sms *sms = ctx;

	free(sms->response);
	sms->response = str_dup(response->text);
}

static void on_ended(void *ctx, const struct imsue_sms_result *result, const imsue_error *err)
{
	imsue_sms *sms = ctx;

	sms->submission = NULL;
	sms->result = *result;
	if (err)
		sms->failure = *err;
	host_wake(sms->ue);
}

imsue_status imsue_sms_start(imsue_sms **out, imsue_ue *ue, const struct imsue_sms_config *given,
			     imsue_error *err)
{
	struct imsue_sms_config config;
	imsue_status st = config_copy(&config, sizeof(config), given, err);
	imsue_sms *sms = st == IMSUE_OK ? calloc(1, sizeof(*sms)) : NULL;

	*out = NULL;
	if (!sms)
		return st == IMSUE_OK ? error_nomem(err) : st;
	sms->ue = ue;
	sms->submission =
		sms_submit(ue->driver.core, driver_now(&ue->driver), &config,
			   &(struct sms_owner){ on_responded, on_ended, sms }, &sms->failure);
	if (!sms->submission) {
		st = imsue_sms_wait(sms, err);
		free(sms);
		return st;
	}
	host_leave(ue);
	*out = sms;
	return IMSUE_OK;
}

bool imsue_sms_done(const imsue_sms *sms)
{
	return !sms->submission;
}

const struct imsue_sms_result *imsue_sms_result(const imsue_sms *sms)
{
	return sms->submission ? sms_result(sms->submission) : &sms->result;
}

const char *imsue_sms_response(const imsue_sms *sms)
{
	return imsue_sms_result(sms)->status ? sms->response : NULL;
}

static bool is_done(void *sms)
{
	return imsue_sms_done(sms);
}

imsue_status imsue_sms_wait(imsue_sms *sms, imsue_error *err)
{
	if (sms->submission && host_run_until(sms->ue, is_done, sms, IMSUE_FOREVER) != HOST_DONE)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL,
				 "interrupted while sending an SMS");
	if (err && sms->failure.status != IMSUE_OK)
		*err = sms->failure;
	return sms->failure.status;
}

void imsue_sms_free(imsue_sms *sms)
{
	if (!sms)
		return;
	if (sms->submission) {
		host_enter(sms->ue);
		sms_abandon(sms->submission);
		host_leave(sms->ue);
	}
	free(sms->response);
	free(sms);
}

imsue_status imsue_sms_send(imsue_ue *ue, const struct imsue_sms_config *config, imsue_error *err)
{
	imsue_sms *sms;
	imsue_status st = imsue_sms_start(&sms, ue, config, err);

	if (sms)
		st = imsue_sms_wait(sms, err);
	imsue_sms_free(sms);
	return st;
}

struct imsue_sms_message *imsue_sms_take(imsue_ue *ue)
{
	return sms_take(ue->driver.core);
}

static void on_arrival(void *ue)
{
	host_wake(ue);
}

static bool wait_is_over(void *ctx)
{
	imsue_ue *ue = ctx;

	return sms_waiting(ue->driver.core) || imsue_ue_state(ue) == IMSUE_UE_IDLE;
}

imsue_status imsue_sms_receive(struct imsue_sms_message **out, imsue_ue *ue, uint64_t wait_ms,
			       imsue_error *err)
{
	*out = NULL;
	if (!sms_watch(ue->driver.core, on_arrival, ue))
		return error_nomem(err);

	enum host_ending ending = host_run_until(ue, wait_is_over, ue, wait_ms);

	*out = imsue_sms_take(ue);
	if (*out)
		return IMSUE_OK;
	if (ending == HOST_INTERRUPTED)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted before an SMS came");
	if (imsue_ue_state(ue) == IMSUE_UE_REGISTERED)
		return sms_explain_silence(ue->driver.core, err);
	if (imsue_ue_last_failure(ue, err) != IMSUE_OK)
		return ue->last_failure.status;
	return error_set(err, IMSUE_E_TIMEOUT, NULL, "no SMS came: the UE is not registered");
}

void imsue_sms_message_free(struct imsue_sms_message *message)
{
	free(message);
}
