#include "ue/challenge.h"

#include "common/digest.h"
#include "common/field.h"
#include "ue/request.h"
#include "ue/state.h"

#define CNONCE_SIZE 17

struct exchange {
	const struct sip_msg *request, *response;
	const char *method;
	const char *header; /* of the credentials */
	struct digest challenge;
};

static bool has_realm(struct str value, struct str realm)
{
	struct digest credentials;

	return digest_next(&value, &credentials) && str_equal(credentials.realm, realm);
}

static bool was_answered(const struct exchange *x)
{
	struct sip_cursor lines = { x->request, x->header };

	for (struct str value; sip_next_line(&lines, &value);)
		if (has_realm(value, x->challenge.realm))
			return true;
	return false;
}

/* Anyone who is called can send a challenge, and guess the password from its answer at leisure. */
static bool is_own_realm(const struct ue *ue, const struct exchange *x)
{
	struct str realm = x->challenge.realm;

	if (str_is(x->request->method, "REGISTER") || str_is_nocase(realm, ue->identity->domain) ||
	    (ue->realm && str_is(realm, ue->realm)))
		return true;
	event_warning(ue->listener, "not answering a challenge for the foreign realm \"%.*s\"",
		      STR_ARG(realm));
	return false;
}

static bool find_challenge(const struct ue *ue, struct exchange *x)
{
	struct sip_cursor lines = { x->response, x->response->status == 401
							 ? "WWW-Authenticate"
							 : "Proxy-Authenticate" };

	for (struct str rest; sip_next_line(&lines, &rest);)
		while (digest_next(&rest, &x->challenge))
			if (digest_can_answer(&x->challenge, false) && !x->challenge.damaged &&
			    is_own_realm(ue, x))
				return true;
	return false;
}

static void put_credentials(struct ue *ue, struct buf *b, const struct exchange *x)
{
	char ha1[DIGEST_HEX_SIZE], response[DIGEST_HEX_SIZE] = "", cnonce[CNONCE_SIZE];
	struct digest d = x->challenge;
	struct buf username = { 0 };

	ue_token(ue, cnonce, sizeof(cnonce));
	digest_escape(&username, str_from(ue->identity->impi));
	d.username = buf_view(&username);
	d.uri = x->request->uri;
	d.qop = digest_choose_qop(x->challenge.qop, "auth");
	d.nc = str_from(d.qop.len ? "00000001" : NULL);
	d.cnonce = str_from(d.qop.len ? cnonce : NULL);
	d.auts = (struct str){ 0 };
	if (username.failed || !digest_ha1(&d, str_from(ue->settings->password), ha1) ||
	    !digest_response(&d, ha1, x->method, x->request->body, response))
		b->failed = true;
	d.response = str_from(response);
	buf_printf(b, "%s: ", x->header);
	digest_put_credentials(b, &d);
	buf_text(b, "\r\n");
	crypto_wipe(ha1, sizeof(ha1));
	buf_free(&username);
}

static void put_new_via(struct ue *ue, struct buf *b, const struct sip_msg *request, struct str via)
{
	struct str old = request->via.branch;
	char branch[BRANCH_SIZE];

	ue_token(ue, branch, sizeof(branch));
	buf_printf(b, "Via: %.*s" SIP_MAGIC_COOKIE "%s", (int)(old.p - via.p), via.p, branch);
	buf_str(b, str_skip(via, old.p + old.len - via.p));
	buf_text(b, "\r\n");
}

/* Other requests may have followed it in its dialog meanwhile. */
static uint32_t next_cseq(const struct sip_txn *txn, const struct sip_msg *request)
{
	return txn->dialog ? ++txn->dialog->local_cseq : request->cseq + 1;
}

static void put_request_again(struct ue *ue, struct buf *b, const struct sip_txn *txn,
			      const struct exchange *x)
{
	const struct sip_msg *request = x->request;

	buf_printf(b, "%s %.*s SIP/2.0\r\n", txn->method, STR_ARG(request->uri));
	for (const struct sip_header *h = request->headers;
	     h < request->headers + request->header_count; h++) {
		if (h->value.p == sip_header(request, "Via").p)
			put_new_via(ue, b, request, h->value);
		else if (str_is_nocase(h->name, "CSeq"))
			sip_put_cseq(b, next_cseq(txn, request), txn->method);
		else if (!str_is_nocase(h->name, x->header) ||
			 !has_realm(h->value, x->challenge.realm))
			buf_printf(b, "%.*s: %.*s\r\n", STR_ARG(h->name), STR_ARG(h->value));
	}
	put_credentials(ue, b, x);
	buf_text(b, "\r\n");
	buf_str(b, request->body);
}

bool challenge_answer(struct sip_endpoint *ep, const struct sip_txn *txn,
		      const struct sip_msg *response, struct buf *again)
{
	struct ue *ue = ue_of(ep);
	struct sip_msg request;
	struct exchange x = { &request, response, txn->method,
			      response->status == 401 ? "Authorization" : "Proxy-Authorization" };

	/* The registrar's own challenge is the registration's business. */
	if (ue->settings->authentication != AUTHENTICATION_DIGEST ||
	    (response->status == 401 && str_is(response->method, "REGISTER")))
		return false;
	if (sip_parse(&request, txn->text, txn->len, NULL) != IMSUE_OK || !request.via.branch.p ||
	    !find_challenge(ue, &x))
		return false;
	if (was_answered(&x) && !str_is_nocase(x.challenge.stale, "true")) {
		event_warning(ue->listener, "the network refuses the password for %s", txn->method);
		return false;
	}
	put_request_again(ue, again, txn, &x);
	return true;
}
