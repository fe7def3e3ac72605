/* ESP that the P-CSCF must discard (TS 33.203 6.3, RFC 4303 3.4). */
#include "tools/check/sip_cases.h"

/* Three sendings fit, and the fourth is due at 7 T1. */
#define SILENCE_IN_T1 6

/* To the step's first request. A provisional one counts too. */
static const struct entry *first_response(const struct test_ue *s)
{
	const struct transcript *t = &s->check->transcript;

	for (size_t i = s->mark; i < t->count; i++)
		if (t->at[i].request == &t->at[s->mark])
			return &t->at[i];
	return NULL;
}

/*
 * Silence alone proves nothing. So the deviation ends in mid-transaction: the next retransmission
 * is the same request in a sound packet, and must get the answer that the others did not.
 */
static void send_spoilt(struct check *c, struct test_ue *s, const struct deviation *deviation,
			const char *flaw)
{
	const struct transcript *t = &c->transcript;

	if (strcmp(transport_backend(s->driver.transport), "user") != 0) {
		check_inconclusive(c, "The kernel sends no spoilt packets: use --ipsec user");
		return;
	}
	test_ue_begin(s, reg_refresh, deviation);
	test_ue_wait(s, SILENCE_IN_T1 * (uint64_t)s->driver.settings.t1_ms);
	ue_deviate(s->driver.core, NULL);

	unsigned first_sound = c->fanout->messages + 1;

	test_ue_finish(s);

	const struct entry *answer = first_response(s);

	if (answer && answer->number <= first_sound)
		check_fail(c, "%s was sent only %s, yet got %s", t->at[s->mark].label, flaw,
			   answer->label);
	else if (answer)
		check_pass(c, "%s got no answer while it was sent %s, and %s once it was sound",
			   t->at[s->mark].label, flaw, answer->label);
	else
		check_unmet(c, "The network did not answer a sound packet either", &s->error);
}

/* A new request under an old number: an answer cannot be the repeat of an earlier one. */
static void replay(struct check *c, struct test_ue *s)
{
	static const struct deviation deviation = { .esp = ESP_REPLAY };

	send_spoilt(c, s, &deviation, "with a used sequence number");
}

void case_esp_replay(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ .udp = true }, replay);
}

static void damage(struct check *c, struct test_ue *s)
{
	static const struct deviation deviation = { .esp = ESP_BAD_ICV };

	if (ue_status(s->driver.core).suite->ealg == SEC_EALG_GCM)
		check_inconclusive(
			c, "This case cannot spoil the ICV of aes-gcm: offer another --ealg");
	else
		send_spoilt(c, s, &deviation, "with a wrong ICV");
}

void case_esp_bad_icv(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ .udp = true }, damage);
}
