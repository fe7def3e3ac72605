/* The cases for a BSF (Ub) and for an XCAP server as a NAF (Ua). */
#include <stdio.h>
#include <time.h>

#include "common/codec.h"
#include "gba/auth.h"
#include "gba/deviation.h"
#include "tools/check/oip.h"
#include "tools/check/web_client.h"

/* A request with credentials, and its final response. Either may be NULL. */
struct exchange {
	const struct entry *request, *response;
};

typedef bool request_test(const struct entry *request);
typedef bool web_case_fn(struct check *c, struct web_client *client);

/* All absent for a NULL entry. */
static struct digest digest_in(const struct entry *entry, const char *header)
{
	struct str value = entry_header(entry, header);
	struct digest digest;

	return digest_next(&value, &digest) ? digest : (struct digest){ 0 };
}

static bool carries_auts(const struct entry *request)
{
	return digest_in(request, "Authorization").auts.p;
}

static bool carries_response(const struct entry *request)
{
	return digest_in(request, "Authorization").response.len > 0 && !carries_auts(request);
}

/* Requests on Ub may come in between, and only those on Ua name an identity. */
static bool logs_in_to_naf(const struct entry *request)
{
	return carries_response(request) && entry_header(request, "X-3GPP-Intended-Identity").p;
}

static struct exchange last_exchange(const struct check *c, size_t since, request_test *wanted)
{
	struct exchange last = { 0 };

	for (size_t i = since; i < c->transcript.count; i++) {
		const struct entry *entry = &c->transcript.at[i];

		if (entry->outgoing && wanted(entry))
			last = (struct exchange){ .request = entry };
		else if (last.request && entry->request == last.request && entry->status >= 200)
			last.response = entry;
	}
	return last;
}

static imsue_status bootstrap(struct web_client *client, struct gba_deviation deviation,
			      imsue_error *err)
{
	imsue_status st = web_client_open_gba(client, err);

	if (st != IMSUE_OK)
		return st;
	gba_deviate(client->gba, deviation);
	return imsue_gba_bootstrap(client->gba, err);
}

/* The precondition of the cases that deviate on Ub. */
static bool bootstrap_rightly(struct check *c, struct web_client *client, struct exchange *right)
{
	imsue_error err;
	imsue_status st = bootstrap(client, GBA_CONFORMANT, &err);

	*right = last_exchange(c, 0, carries_response);
	if (st != IMSUE_OK) {
		check_unmet(c, "An ordinary bootstrap failed", &err);
		return check_end_unless_working(c, NEEDS_BSF, &err);
	}
	c->working |= NEEDS_BSF;
	return true;
}

/* TS 33.220 4.5.2: base64(RAND)@domain */
static bool btid_names_rand(const char *btid, struct str nonce)
{
	struct aka_challenge challenge;
	char rand[BASE64_SIZE(sizeof(challenge.rand))];
	struct str domain = str_from(btid), user = str_cut(&domain, '@');

	return digest_aka_challenge(nonce, &challenge) && domain.len > 0 &&
	       str_is(user, base64_encode(rand, challenge.rand, sizeof(challenge.rand)));
}

static bool judge_session(struct check *c, const struct imsue_gba_session *session,
			  struct exchange run)
{
	struct digest sent = digest_in(run.request, "Authorization");
	const char *answer = entry_label(run.response);

	if (!str_is_nocase(sent.qop, "auth-int"))
		return check_fail(
			c,
			"The BSF did not offer qop=auth-int, so nothing protects the B-TID in %s.",
			answer);
	if (!btid_names_rand(session->btid, sent.nonce))
		return check_fail(
			c,
			"The B-TID in %s, %s, is not the challenge's RAND in base64 at a domain.",
			answer, session->btid);
	if (session->expires <= time(NULL))
		return check_fail(c, "The key of %s expired at %s, by this host's clock.", answer,
				  session->lifetime);
	return check_pass(c,
			  "The card's response in %s got %s, with the right rspauth and the B-TID "
			  "%s, valid until %s (%s).",
			  entry_label(run.request), answer, session->btid, session->lifetime,
			  session->mode == IMSUE_GBA_U ? "GBA_U" : "GBA_ME");
}

static bool bootstraps(struct check *c, struct web_client *client)
{
	imsue_error err;

	client->gba_config.rspauth_warn = false;
	if (bootstrap(client, GBA_CONFORMANT, &err) != IMSUE_OK) {
		/* That is a finding of this case, and explains why the later ones cannot log in. */
		if (err.status == IMSUE_E_RSPAUTH)
			c->working |= NEEDS_BSF | NEEDS_XCAP;
		check_refuted(c, "The bootstrap failed", &err);
		return check_end_unless_working(c, NEEDS_BSF, &err);
	}
	c->working |= NEEDS_BSF;
	return judge_session(c, imsue_gba_session(client->gba),
			     last_exchange(c, 0, carries_response));
}

/* `right` has been accepted. `wrong` differs from it in the secret alone, which `what` names. */
static bool judge_refusal(struct check *c, const char *what, struct exchange right,
			  struct exchange wrong)
{
	struct digest challenge = digest_in(wrong.response, "WWW-Authenticate");
	unsigned status = wrong.response->status;
	char seen[256];

	snprintf(seen, sizeof(seen), "The right %s got %s, and a wrong one in %s got %s", what,
		 entry_label(right.response), entry_label(wrong.request), wrong.response->label);
	if (status / 100 == 2 || (right.response && status == right.response->status))
		return check_fail(c, "%s: it was accepted.", seen);
	if (status >= 500)
		return check_fail(c, "%s: a server error is not a refusal.", seen);
	if (status == 401 && auth_is_stale(&challenge))
		return check_inconclusive(c, "%s, which blames only the nonce.", seen);
	if (status != 401 && status != 403)
		return check_inconclusive(c, "%s, which is neither 401 nor 403.", seen);
	return check_pass(c, "%s.", seen);
}

/* A server that takes a wrong secret signs with the right one, so the client sees a bad rspauth. */
static bool ended_on_answer(imsue_status st)
{
	return st == IMSUE_OK || st == IMSUE_E_REFUSED || st == IMSUE_E_PROTOCOL ||
	       st == IMSUE_E_RSPAUTH;
}

static bool judge_attempt(struct check *c, const char *what, struct exchange right,
			  struct exchange wrong, const imsue_error *err)
{
	if (wrong.response && ended_on_answer(err->status))
		return judge_refusal(c, what, right, wrong);
	if (err->status == IMSUE_OK)
		return check_inconclusive(c, "The server did not ask for the %s again after %s.",
					  what, entry_label(right.response));
	return check_unmet(c, "The attempt that should be refused got no verdict", err);
}

static bool refuses_wrong_response(struct check *c, struct web_client *client)
{
	imsue_error err = { 0 };
	struct exchange right;
	size_t since;

	if (!bootstrap_rightly(c, client, &right))
		return false;
	since = c->transcript.count;
	err.status = bootstrap(client, GBA_WRONG_RESPONSE, &err);
	return judge_attempt(c, "response", right, last_exchange(c, since, carries_response), &err);
}

/* Bootstraps in a way that makes the card send AUTS. */
static bool judge_resync(struct check *c, struct web_client *client, struct gba_deviation deviation)
{
	size_t since = c->transcript.count;
	imsue_error err;
	imsue_status st = bootstrap(client, deviation, &err);
	struct exchange auts = last_exchange(c, since, carries_auts);
	const char *sent = entry_label(auts.request), *answer = entry_label(auts.response);

	if (st == IMSUE_OK && !auts.request)
		return check_inconclusive(
			c, "The card accepted the challenge of %s, so no AUTS was sent.",
			entry_label(transcript_status(&c->transcript, since, 401)));
	if (st == IMSUE_OK)
		return check_pass(c,
				  "AUTS in %s got %s, a fresh challenge that the card accepted, "
				  "and the bootstrap ended with %s.",
				  sent, answer,
				  entry_label(transcript_response(&c->transcript, since, NULL)));
	if (!auts.response)
		return check_unmet(c, "AUTS got no answer", &err);
	if (st == IMSUE_E_RESYNC || st == IMSUE_E_MAC)
		return check_fail(c,
				  "AUTS in %s got %s, a challenge that the card refuses too: %s.",
				  sent, answer, err.message);
	check_refuted(c, "The resynchronisation failed", &err);
	check_remark(c, "AUTS in %s got %s.", sent, answer);
	return false;
}

static bool resynchronises_card_ahead(struct check *c, struct web_client *client, struct str nonce)
{
	imsue_card *ahead;
	imsue_error err;

	if (check_card_ahead(c, nonce, &ahead, &err) != IMSUE_OK)
		return check_unmet(c, "The card's SQN could not be moved ahead", &err);
	client->gba_config.card = ahead;
	judge_resync(c, client, GBA_CONFORMANT);
	web_client_close(client);
	client->gba_config.card = c->target->card;
	imsue_card_free(ahead);
	if (c->verdict != VERDICT_PASS)
		return false;
	check_remark(c, "Zh is not visible from a UE: in its place, the SQN was seen to jump past "
			"that of a card set ahead.");
	/* The subscriber's own card follows the network's new SQN. */
	return bootstrap(client, GBA_CONFORMANT, &err) == IMSUE_OK ||
	       check_unmet(c, "An ordinary bootstrap failed after the resynchronisation", &err);
}

static bool resynchronises(struct check *c, struct web_client *client)
{
	struct exchange right;

	if (!bootstrap_rightly(c, client, &right))
		return false;
	if (c->target->soft)
		return resynchronises_card_ahead(c, client,
						 digest_in(right.request, "Authorization").nonce);
	judge_resync(c, client, GBA_CHALLENGE_TWICE);
	if (c->verdict == VERDICT_PASS)
		check_remark(
			c,
			"Zh is not visible from a UE. The card gave AUTS for a repeated challenge, "
			"so any later SQN suits it: that the HSS used the AUTS was not seen.");
	return false;
}

/* Logs in afresh. */
static imsue_status read_document(struct web_client *client, imsue_error *err)
{
	imsue_status st = web_client_open_xcap(client, err);

	return st == IMSUE_OK ? imsue_xcap_get(client->xcap, NULL, err) : st;
}

/* Both the NAF key and any password are wrong, as the server chooses between them. */
static imsue_status read_with_wrong_key(struct web_client *client, imsue_error *err)
{
	const char *password = client->xcap_config.password;
	struct buf wrong = { 0 };
	imsue_status st;

	if (client->gba)
		gba_deviate(client->gba, GBA_WRONG_NAF_KEY);
	if (password) { /* a Ks_NAF must remain one in form */
		buf_printf(&wrong, "%c%s", *password == 'A' ? 'B' : 'A',
			   *password ? password + 1 : "");
		client->xcap_config.password = wrong.p;
	}
	st = wrong.failed ? error_nomem(err) : read_document(client, err);
	client->xcap_config.password = password;
	if (wrong.p)
		crypto_wipe(wrong.p, wrong.len);
	buf_free(&wrong);
	return st;
}

static bool refuses_wrong_key(struct check *c, struct web_client *client)
{
	imsue_error err = { 0 };
	imsue_status st = read_document(client, &err);
	struct exchange right = last_exchange(c, 0, logs_in_to_naf);
	size_t since = c->transcript.count;
	/* A user without a document has logged in all the same. */
	bool no_document = st == IMSUE_E_REFUSED && right.response && right.response->status == 404;

	if (st != IMSUE_OK && !no_document) {
		check_unmet(c, "Reading with the right key failed", &err);
		return check_end_unless_working(c, NEEDS_XCAP, &err);
	}
	c->working |= NEEDS_XCAP;
	if (!right.response)
		return check_inconclusive(
			c,
			"The server asked for no key before %s: it may know the user by other "
			"means, or let anybody in.",
			entry_label(transcript_response(&c->transcript, 0, NULL)));
	err.status = read_with_wrong_key(client, &err);
	return judge_attempt(c, "key", right, last_exchange(c, since, logs_in_to_naf), &err);
}

static void with_client(struct check *c, web_case_fn *run)
{
	struct web_client client = web_client_for(c);

	run(c, &client);
	web_client_close(&client);
}

static void bootstrap_case(struct check *c)
{
	with_client(c, bootstraps);
}

static void wrong_response_case(struct check *c)
{
	with_client(c, refuses_wrong_response);
}

static void sync_failure_case(struct check *c)
{
	with_client(c, resynchronises);
}

static void wrong_key_case(struct check *c)
{
	with_client(c, refuses_wrong_key);
}

const struct check_case web_cases[] = {
	{ "gba-bootstrap", "TS 24.109 4.2",
	  "the BSF authenticates itself, and gives a B-TID and a lifetime", NEEDS_BSF,
	  bootstrap_case },
	{ "gba-wrong-response", "TS 33.220 4.5.2", "the BSF refuses a wrong response", NEEDS_BSF,
	  wrong_response_case },
	{ "gba-sync-failure", "RFC 3310 3.4",
	  "AUTS brings a fresh challenge from the BSF that the card accepts", NEEDS_BSF,
	  sync_failure_case },
	{ "xcap-wrong-key", "TS 24.109 5.2", "the XCAP server refuses a wrong key", NEEDS_XCAP,
	  wrong_key_case },
	{ "xcap-oip", "TS 24.607 4.10", "OIP can be switched and read back; it is then put back",
	  NEEDS_XCAP, oip_case },
	{ 0 },
};
