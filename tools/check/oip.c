#include "tools/check/oip.h"

#include "tools/check/original.h"

#define SERVICE "oip"

static const char *on_off(bool active)
{
	return active ? "on" : "off";
}

static const char *last_answer(const struct check *c)
{
	return entry_label(transcript_response(&c->transcript, 0, NULL));
}

static bool switch_and_read_back(struct check *c, imsue_xcap *xcap)
{
	struct imsue_service before = { .size = sizeof(before) }, after = before;
	const char *found, *written;
	imsue_error err;

	if (imsue_xcap_service_get(xcap, SERVICE, &before, &err) != IMSUE_OK)
		return check_unmet(c, "Reading OIP failed", &err);
	found = last_answer(c);
	if (imsue_xcap_service_set(xcap, SERVICE, !before.active, &err) != IMSUE_OK)
		return check_refuted(c, "Switching OIP failed", &err);
	written = last_answer(c);
	if (imsue_xcap_service_get(xcap, SERVICE, &after, &err) != IMSUE_OK)
		return check_refuted(c, "Reading OIP back failed", &err);
	if (after.active == before.active)
		return check_fail(c, "Switching OIP %s got %s, but it is still %s in %s.",
				  on_off(!before.active), written, on_off(after.active),
				  last_answer(c));
	return check_pass(c, "OIP was %s in %s. Switching it got %s, and it is %s in %s.",
			  on_off(before.active), found, written, on_off(after.active),
			  last_answer(c));
}

/* Only a second signal stops this. */
static void restore(struct check *c, struct original *original)
{
	struct web_client *client = original->client;
	struct imsue_http_config http = *client->xcap_config.http;
	imsue_error err;

	web_client_close(client);
	http.interrupted = c->target->abandoned;
	client->gba_config.http = client->xcap_config.http = &http;
	if (original_restore(original, &err) == IMSUE_OK)
		check_remark(c, "%s shows the setting as it was found.", last_answer(c));
	else
		check_alarm(c, &err);
	client->gba_config.http = client->xcap_config.http = NULL;
}

void oip_case(struct check *c)
{
	const struct imsue_identity *id = imsue_card_identity(c->target->card);
	struct web_client client = web_client_for(c);
	struct original original = { &client, c->target->gba.state_dir, id->impi };
	imsue_error err;

	if (!client.xcap_config.xui)
		client.xcap_config.xui = id->impus[0];
	if (original_keep(&original, SERVICE, &err) == IMSUE_OK) {
		c->working |= NEEDS_XCAP;
		switch_and_read_back(c, client.xcap);
		restore(c, &original); /* even a write that seemed to fail may have been applied */
	} else {
		check_unmet(c, "Reading OIP failed", &err);
		check_end_unless_working(c, NEEDS_XCAP, &err);
	}
	web_client_close(&client);
}
