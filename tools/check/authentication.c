/* How the S-CSCF authenticates: TS 33.226 4.2.2.2. Cx is not visible from a UE. */
#include "tools/check/sip_cases.h"

#define WRONG_RESPONSE                                                                  \
	{                                                                               \
		{                                                                       \
			"Authorization", "response", "0123456789abcdef0123456789abcdef" \
		}                                                                       \
	}

#define NOTIFY_IN_T1 6 /* the wait for one that may not come */

static uint32_t confirmations(const struct test_ue *s)
{
	return ue_status(s->driver.core).counts[UE_CONFIRMATIONS];
}

static bool is_registered(struct test_ue *s)
{
	return ue_registered(s->driver.core, driver_now(&s->driver));
}

/*
 * The keys stay right, or ESP would drop the packet. The S-CSCF need not authenticate a protected
 * re-REGISTER, but it must challenge an unprotected one (TS 33.203 7.4.0).
 */
static const struct entry *fail_authentication(struct check *c, struct test_ue *s)
{
	static const struct deviation protected = { WRONG_RESPONSE };
	static const struct deviation unprotected = { WRONG_RESPONSE, .unprotected = true };

	if (test_ue_step(s, reg_refresh, &protected) && !test_ue_status(s, 401) &&
	    ue_status(s->driver.core).suite)
		test_ue_step(s, reg_refresh, &unprotected);

	const struct entry *response = test_ue_response(s, "REGISTER");

	if (is_4xx(response) && s->error.status == IMSUE_E_REFUSED)
		return response;
	if (response && response->status != 401)
		check_fail(c, "A wrong response got %s, not a 4xx", response->label);
	else
		check_unmet(c, "A wrong response got no verdict", &s->error);
	return NULL;
}

/* Only a registered user may subscribe (TS 24.229 5.4.2.1.1); a NOTIFY says so outright. */
static void judge_survival(struct check *c, struct test_ue *s)
{
	uint32_t before = confirmations(s);

	if (is_registered(s)) {
		test_ue_begin(s, regevent_subscribe, NULL);
		if (!test_ue_wait(s, NOTIFY_IN_T1 * (uint64_t)s->driver.settings.t1_ms) &&
		    !test_ue_response(s, "SUBSCRIBE"))
			test_ue_finish(s);
	}

	const struct entry *response = test_ue_response(s, "SUBSCRIBE");
	const struct entry *notify = transcript_request(&c->transcript, s->mark, "NOTIFY");

	if (confirmations(s) > before)
		check_add(c, VERDICT_PASS, "%s then still lists the contact as active",
			  entry_label(notify));
	else if (notify || !is_registered(s))
		check_add(c, VERDICT_FAIL, "%s then shows that the registration is gone",
			  entry_label(notify));
	else if (response && response->status < 500)
		check_add(c, response->status < 300 ? VERDICT_PASS : VERDICT_FAIL,
			  "A new SUBSCRIBE, which only a registered user may make, then got %s",
			  response->label);
	else
		check_add(c, VERDICT_INCONCLUSIVE,
			  "A new SUBSCRIBE then got %s, which proves nothing",
			  entry_label(response));
	check_remark(c, "A UE cannot see Cx, so this was observed through the reg event");
}

static void survive_failure(struct check *c, struct test_ue *s)
{
	test_ue_step(s, regevent_subscribe, NULL);
	if (!confirmations(s)) {
		check_inconclusive(
			c,
			"The reg event, which would show the registration, does not work "
			"(%s): see the case reg-event",
			entry_label(test_ue_response(s, "SUBSCRIBE")));
		return;
	}

	const struct entry *refusal = fail_authentication(c, s);

	if (!refusal)
		return;
	check_pass(c, "A wrong response got %s", refusal->label);
	judge_survival(c, s);
}

void case_no_dereg_auth_fail(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, survive_failure);
}

/* It carries right credentials, as one that was recorded and replayed would. */
static void register_unprotected(struct check *c, struct test_ue *s)
{
	static const struct deviation unprotected = { .unprotected = true };
	bool succeeded = test_ue_step(s, reg_refresh, &unprotected);
	const struct entry *request = &c->transcript.at[s->mark];
	const struct entry *challenge = test_ue_status(s, 401);
	const struct entry *response = test_ue_response(s, "REGISTER");

	if (challenge && succeeded)
		check_pass(c, "The unprotected %s got an AKA challenge in %s", request->label,
			   challenge->label);
	else if (!challenge && response && response->status < 500)
		check_fail(c, "The unprotected %s got %s, not a challenge", request->label,
			   response->label);
	else
		check_unmet(c, "The unprotected re-registration failed", &s->error);
}

void case_unprotected_register(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, register_unprotected);
}

static void resynchronise(struct check *c, imsue_card *ahead)
{
	static const struct deviation twice = { .card = CARD_TWICE };
	struct test_ue s;

	if (test_ue_open(&s, c, (struct test_ue_setup){ ahead })) {
		bool registered = test_ue_step(&s, reg_start, ahead ? NULL : &twice);
		const struct entry *stale = test_ue_status(&s, 401);

		if (!ue_status(s.driver.core).counts[UE_RESYNCS] && registered)
			check_inconclusive(c, "The card gave no AUTS for %s", entry_label(stale));
		else if (!ue_status(s.driver.core).counts[UE_RESYNCS])
			check_unmet(c, "No AUTS was sent", &s.error);
		else if (!registered)
			check_refuted(c, "AUTS brought no challenge that led to a registration",
				      &s.error);
		else
			check_pass(
				c,
				"AUTS for %s brought a challenge that the card accepted, and %s. "
				"A UE cannot see Cx, but %s",
				entry_label(stale), entry_label(test_ue_response(&s, "REGISTER")),
				ahead ? "the network's SQN jumped past the card's"
				      : "the card was given one challenge twice, so the network's "
					"next SQN would have done without AUTS too");
	}
	test_ue_close(&s);
}

/* A copy of a soft card runs ahead of the network, so that only a true resync can catch up. */
void case_sync_failure(struct check *c)
{
	imsue_card *ahead = NULL;
	struct digest challenge = { 0 };
	imsue_error err;

	if (!test_ue_can_register(c))
		return;
	if (c->target->soft) {
		const struct entry *probe = test_ue_probe(c, (struct test_ue_setup){ 0 },
							  (struct deviation){ 0 }, &err);
		struct buf all = { 0 };

		entry_join(&all, probe, "WWW-Authenticate");
		for (struct str rest = buf_view(&all); !ahead && digest_next(&rest, &challenge);)
			check_card_ahead(c, challenge.nonce, &ahead, &err);
		buf_free(&all);
		if (!ahead) {
			check_unmet(c, "The network's SQN could not be learnt", &err);
			return;
		}
	}
	resynchronise(c, ahead);
	imsue_card_free(ahead);
}

static bool has_keys(const struct entry *response)
{
	struct buf all = { 0 };
	struct digest challenge;
	bool found = false;

	entry_join(&all, response, "WWW-Authenticate");
	for (struct str rest = buf_view(&all); digest_next(&rest, &challenge);)
		found |= challenge.ck.len || challenge.ik.len;
	buf_free(&all);
	return found;
}

/* The registration shows that the challenge was a real one. */
static void look_for_keys(struct check *c, struct test_ue *s)
{
	const struct entry *challenge = test_ue_status(s, 401);

	if (!challenge)
		check_inconclusive(c, "The registration was not challenged");
	else if (has_keys(challenge))
		check_fail(c, "%s carries ck or ik: whoever sees it has the IPsec keys",
			   challenge->label);
	else
		check_pass(c, "%s has neither ck nor ik", challenge->label);
}

void case_key_leak(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, look_for_keys);
}
