#include "ue/reg/request.h"

#include "ue/deviation.h"
#include "ue/reg/auth.h"
#include "ue/reg/security.h"
#include "ue/reg/state.h"

void register_put_uri(const struct ue *ue, struct buf *b)
{
	buf_text(b, "sip:");
	/* GIBA knows only what the IMSI gives (TS 24.229 5.1.1.2.6). */
	buf_text(b, ue->giba_impu ? strchr(ue->giba_impu, '@') + 1 : ue->identity->domain);
}

/* The cell is private: a UE with sec-agree tells it only under SAs (TS 24.229 5.1.1.2.1). */
static bool tells_access_network(const struct ue *ue, const struct sa_set *sa)
{
	if (ue->security.on)
		return sa != NULL;
	return ue->giba_impu || ue->reg->auth.stage == AUTH_ACCEPTED;
}

void register_new_call_id(struct ue *ue)
{
	request_new_call_id(ue, ue->reg->call_id);
	ue_token(ue, ue->reg->tag, sizeof(ue->reg->tag));
	ue->reg->cseq = 0;
}

static void put_register(struct ue *ue, struct buf *b, const struct sa_set *sa)
{
	struct reg *reg = ue->reg;
	struct str impu = str_from(ue_impu(ue));
	char storage[128];
	struct buf uri = BUF_OVER(storage);

	register_put_uri(ue, &uri);
	request_put_line(ue, b, "REGISTER", buf_view(&uri), sa);
	sip_put_parties(b, &(struct sip_parties){ impu, impu, reg->tag, NULL, reg->call_id });
	sip_put_cseq(b, ++reg->cseq, "REGISTER");
	contact_put_for_register(ue, b, sa);
	buf_text(b, "Expires: ");
	buf_number(b, reg->purpose == REG_DEREGISTER ? 0 : reg->expires_s);
	buf_text(b, ue->settings->features & FEATURE_GRUU ? "\r\nSupported: path, gruu\r\n"
							  : "\r\nSupported: path\r\n");
	if (!ue->giba_impu)
		auth_put_header(ue, b, buf_view(&uri));
	security_put_client(ue, b);
	request_put_security(ue, b, sa);
	if (tells_access_network(ue, sa))
		request_put_access_network(ue, b);
	sip_put_body(b, SIP_NO_BODY);
	b->failed |= uri.failed;
	buf_free(&uri);
}

/* Of the REGISTER that has just been written. */
static bool answers_challenge(const struct reg *reg)
{
	return reg->auth.stage == AUTH_ACCEPTED && reg->auth.nc == 1;
}

static const char *step_name(const struct reg *reg)
{
	static const char *const openings[] = {
		[REG_INITIAL] = "the initial REGISTER",
		[REG_REFRESH] = "the re-REGISTER",
		[REG_DEREGISTER] = "the de-REGISTER",
	};

	if (answers_challenge(reg))
		return "the REGISTER that answers the challenge";
	if (reg->auth.stage == AUTH_STALE)
		return "the REGISTER with AUTS";
	if (reg->auth.stage == AUTH_BAD_MAC)
		return "the REGISTER that reports a MAC failure";
	return openings[reg->purpose];
}

bool register_send(struct ue *ue, struct sa_set *sa, const struct sip_txn_ops *ops)
{
	struct reg *reg = ue->reg;
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);

	sip_txn_abort(&reg->txn);
	put_register(ue, &b, sa);
	request_edit(ue, &b);
	deviation_edit(ue, &b, answers_challenge(reg));
	ue->registered_over_tcp = false;
	reg->txn = request_start(&reg->usage, sa, &b, ops);
	if (!reg->txn)
		return false;
	reg->txn->label = step_name(reg);
	ue->registered_over_tcp = reg->txn->flow.transport == IMSUE_TRANSPORT_TCP;
	return true;
}
