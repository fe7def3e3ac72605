/* The ordinary procedures of TS 24.229. */
#include "tools/check/sip_cases.h"

#include "common/field.h"

/* TS 24.229 5.4.1.2.2F. Returns what the 200 lacks, or NULL. */
static const char *lacking(const struct test_ue *s, const struct entry *ok)
{
	const struct binding *binding = ue_status(s->driver.core).binding;

	if (!entry_header(ok, "Contact").len && !entry_header(ok, "m").len)
		return "Contact";
	if (!binding->service_route)
		return "Service-Route";
	return binding->associated ? NULL : "P-Associated-URI";
}

static void judge_grant(struct check *c, const struct test_ue *s)
{
	const struct entry *ok = test_ue_response(s, "REGISTER");
	const struct entry *challenge = test_ue_status(s, 401);
	const char *lack = lacking(s, ok);

	if (lack)
		check_fail(c, "%s has no %s", entry_label(ok), lack);
	else
		check_pass(c, "%s grants %u s%s%s, with Service-Route and P-Associated-URI",
			   entry_label(ok), ue_status(s->driver.core).binding->expires_s,
			   challenge ? " after the challenge in " : " without a new challenge",
			   challenge ? entry_label(challenge) : "");
}

void case_register(struct check *c)
{
	struct test_ue s;

	if (test_ue_open(&s, c, (struct test_ue_setup){ 0 })) {
		if (!test_ue_step(&s, reg_start, NULL)) {
			check_refuted(c, "The registration failed", &s.error);
			check_end_unless_working(c, NEEDS_SIP, &s.error);
		} else if (!test_ue_status(&s, 401)) {
			check_fail(c, "%s came without a challenge",
				   entry_label(test_ue_response(&s, "REGISTER")));
		} else {
			judge_grant(c, &s);
		}
	}
	test_ue_close(&s);
}

static void refresh(struct check *c, struct test_ue *s)
{
	if (test_ue_step(s, reg_refresh, NULL))
		judge_grant(c, s);
	else
		check_refuted(c, "The refresh failed", &s->error);
}

void case_refresh(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, refresh);
}

/* A NOTIFY may overtake the 200, which is then still on its way. */
static void subscribe(struct check *c, struct test_ue *s)
{
	test_ue_step(s, regevent_subscribe, NULL);

	const struct entry *response = test_ue_response(s, "SUBSCRIBE");
	const struct entry *notify = transcript_request(&c->transcript, s->mark, "NOTIFY");

	if (s->error.status == IMSUE_E_INTERRUPTED || (!response && !notify))
		check_unmet(c, "SUBSCRIBE got no answer", &s->error);
	else if (response && response->status >= 300)
		check_fail(c, "SUBSCRIBE got %s", response->label);
	else if (!notify)
		check_fail(c, "No NOTIFY followed %s", response->label);
	else if (!entry_header(notify, "Subscription-State").len)
		check_fail(c, "%s has no Subscription-State", notify->label);
	else if (!ue_status(s->driver.core).counts[UE_CONFIRMATIONS])
		check_fail(c, "%s does not list the UE's contact as active", notify->label);
	else
		check_pass(c, "%s lists the UE's contact as active", notify->label);
}

void case_reg_event(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, subscribe);
}

/* RFC 3261 10.3: the 200 lists the bindings that remain, perhaps some with no time left. */
static bool still_lists(const struct entry *ok, struct str own)
{
	struct buf contacts = { 0 };
	bool listed = false;

	entry_join(&contacts, ok, "Contact");
	entry_join(&contacts, ok, "m");
	for (struct str rest = buf_view(&contacts), item, params; field_next(&rest, ',', &item);) {
		bool ours = sip_uri_equal(sip_address(item, &params), own);
		uint32_t left = 1;

		if (!sip_seconds(field_param(params, ';', "expires"), &left))
			sip_seconds(entry_header(ok, "Expires"), &left);
		listed |= ours && left > 0;
	}
	buf_free(&contacts);
	return listed;
}

static void deregister(struct check *c, struct test_ue *s)
{
	if (!test_ue_step(s, reg_stop, NULL)) {
		check_refuted(c, "The de-registration failed", &s->error);
		return;
	}

	const struct entry *ok = test_ue_response(s, "REGISTER");
	const struct entry *request = transcript_request(&c->transcript, s->mark, "REGISTER");

	if (!ok)
		check_inconclusive(c, "The registration ended before the de-REGISTER");
	else if (still_lists(ok, sip_address(entry_header(request, "Contact"), NULL)))
		check_fail(c, "%s still lists the UE's contact, with time left", ok->label);
	else
		check_pass(c, "%s no longer has a binding for the UE's contact", ok->label);
}

void case_deregister(struct check *c)
{
	test_ue_while_registered(c, (struct test_ue_setup){ 0 }, deregister);
}
