#include "ue/reg/request.h"

#include "ue/contact.h"
#include "ue/deviation.h"
#include "ue/reg/auth.h"
#include "ue/reg/security.h"
#include "ue/state.h"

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
	return ue->giba_impu || ue->auth.stage == AUTH_ACCEPTED;
}

void register_send(struct ue *ue, struct sa_set *sa)
{
	struct registration *reg = &ue->reg;
	struct str impu = str_from(ue_impu(ue));
	char storage[REQUEST_SIZE], uri_storage[128];
	struct buf b = BUF_OVER(storage), uri = BUF_OVER(uri_storage);

	register_put_uri(ue, &uri);
	transaction_begin(ue, &reg->transaction, &b, "REGISTER", buf_view(&uri), sa);
	call_put_headers(&b, &reg->call, "REGISTER", impu, impu, NULL);
	contact_put_for_register(ue, &b, sa);
	buf_text(&b, "Expires: ");
	buf_number(&b, reg->purpose == REG_DEREGISTER ? 0 : reg->expires_s);
	buf_text(&b, ue->settings->features & FEATURE_GRUU ? "\r\nSupported: path, gruu\r\n"
							   : "\r\nSupported: path\r\n");
	if (!ue->giba_impu)
		auth_put_header(ue, &b, buf_view(&uri));
	security_put_client(ue, &b);
	security_put_headers(ue, &b, sa);
	if (tells_access_network(ue, sa))
		sip_put_header(&b, "P-Access-Network-Info", str_from(ue->settings->pani));
	sip_put_body(&b, SIP_NO_BODY);
	deviation_edit(ue, &b);
	transaction_send(ue, &reg->transaction, &b);
	buf_free(&uri);
}
