/* From what the files hold to an application and an identity. */
#include <stdlib.h>

#include "common/event.h"
#include "uicc/init_private.h"

/* An application that the card refuses is fatal only if the other one cannot stand in. */
static imsue_status judge_refusals(const struct card_init *s, enum imsue_app wanted,
				   imsue_error *err)
{
	const imsue_error *usim = &s->usim.refusal, *isim = &s->isim.refusal;

	if (usim->status != IMSUE_OK && !s->impi.count)
		return error_pass(err, usim);
	if (isim->status != IMSUE_OK && (wanted == IMSUE_APP_ISIM || !s->imsi[0])) {
		error_pass(err, isim);
		error_extend_hint(err, "%s", s->imsi[0] ? "; try --app usim" : "");
		return isim->status;
	}
	if (usim->status != IMSUE_OK)
		event_warning(s->listener, "going on without the USIM: %s", usim->message);
	if (isim->status != IMSUE_OK)
		event_warning(s->listener, "using the USIM in place of the ISIM: %s",
			      isim->message);
	return IMSUE_OK;
}

static imsue_status choose_application(struct card_init *s, enum imsue_app *app, imsue_error *err)
{
	if (*app == IMSUE_APP_ISIM && !s->isim.present)
		return error_set(err, IMSUE_E_CARD,
				 "try --app usim; a soft card gets an ISIM from --impi",
				 "the card has no ISIM");
	if (*app == IMSUE_APP_USIM && !s->usim.present)
		return error_set(err, IMSUE_E_CARD, "try --app isim", "the card has no USIM");
	if (!s->usim.present && !s->isim.present)
		return error_set(err, IMSUE_E_CARD, "IMS AKA needs one of them",
				 "the card has neither a USIM nor an ISIM");
	if (!s->impi.count && !s->imsi[0])
		return error_set(err, IMSUE_E_CARD, "the card has not been personalised",
				 "the card holds neither an IMSI nor an IMPI");
	if (s->isim.present && !s->impi.count)
		event_note(s->listener, "the ISIM has no IMPI: identities come from the IMSI");
	if (*app == IMSUE_APP_AUTO)
		*app = s->impi.count ? IMSUE_APP_ISIM : IMSUE_APP_USIM;
	return IMSUE_OK;
}

static void forget(struct texts *texts)
{
	texts->buf.len = texts->count = 0;
}

/* An IMPU or a domain without its IMPI would not match one derived from the IMSI. */
static void derive_from_imsi(struct card_init *s)
{
	char text[IDENTITY_SIZE];

	forget(&s->domain);
	forget(&s->impus);
	card_init_add(&s->impi, str_from(identity_impi(text, s->imsi, s->mnc_len)));
	card_init_add(&s->domain, str_from(identity_domain(text, s->imsi, s->mnc_len)));
	card_init_add(&s->impus, str_from(identity_impu(text, s->imsi, s->mnc_len)));
}

static imsue_status derive_from_impi(struct card_init *s, imsue_error *err)
{
	struct str impi = str_from(s->impi.buf.p);

	if (!s->domain.count) {
		event_warning(s->listener, "the ISIM has no home domain: using the IMPI's");
		card_init_add_checked(s, &s->domain, identity_realm(impi), identity_is_domain,
				      "EF_IMPI");
	}
	if (!s->impus.count) {
		char storage[sizeof("sip:") + IDENTITY_MAX];
		struct buf impu = BUF_OVER(storage);

		event_warning(s->listener, "the ISIM has no IMPU: using the IMPI as a SIP URI");
		buf_text(&impu, "sip:");
		buf_str(&impu, impi);
		card_init_add_checked(s, &s->impus, buf_view(&impu), identity_is_impu, "EF_IMPI");
		buf_free(&impu);
	}
	if (!s->domain.count || !s->impus.count)
		return error_set(err, IMSUE_E_CARD, "try --app usim",
				 "the ISIM lacks its %s, and its IMPI gives none",
				 s->domain.count ? "IMPU" : "home domain");
	return IMSUE_OK;
}

/* Copies texts to *at, and moves that on. Returns the first, or NULL if it is empty. */
static const char *place(char **at, const char *texts, size_t len)
{
	const char *first = *at;

	*at = mempcpy(*at, texts, len);
	return len && *first ? first : NULL;
}

static void place_list(char **at, const struct texts *texts, const char **list)
{
	const char *text = place(at, texts->buf.p, texts->buf.len);

	for (size_t i = 0; i < texts->count; i++, text += strlen(text) + 1)
		list[i] = text;
}

static bool ends_with(const char *text, const char *end)
{
	size_t len = strlen(text), end_len = strlen(end);

	return len >= end_len && !strcmp(text + len - end_len, end);
}

/* An IMPU mostly ends with the IMPI, and that with the domain: those need no room of their own. */
static size_t room_after(const char *placed, const struct texts *text)
{
	return ends_with(placed, text->buf.p) ? 0 : text->buf.len;
}

static const char *place_after(char **at, const char *placed, const struct texts *text)
{
	if (room_after(placed, text))
		return place(at, text->buf.p, text->buf.len);
	return strchr(placed, '\0') - strlen(text->buf.p);
}

/* The struct, then its lists, then their texts. */
static struct imsue_identity *pack(const struct card_init *s, enum imsue_app app)
{
	size_t pointers = s->impus.count + s->pcscfs.count + s->emergency_codes.count;
	struct imsue_identity *id;

	if (s->impi.buf.failed || s->domain.buf.failed || s->impus.buf.failed ||
	    s->pcscfs.buf.failed || s->emergency_codes.buf.failed || s->smsc_uri.buf.failed)
		return NULL;

	size_t text_len = sizeof(s->iccid) + sizeof(s->imsi) + s->impus.buf.len +
			  room_after(s->impus.buf.p, &s->impi) +
			  room_after(s->impi.buf.p, &s->domain) + s->pcscfs.buf.len +
			  s->emergency_codes.buf.len + strlen(s->smsc) + 1 + s->smsc_uri.buf.len;

	id = malloc(sizeof(*id) + pointers * sizeof(char *) + text_len);
	if (!id)
		return NULL;
	const char **lists = (const char **)(id + 1);
	const char **codes = lists + s->impus.count + s->pcscfs.count;
	char *at = (char *)(lists + pointers);

	*id = (struct imsue_identity){
		.app = app,
		.mnc_len = s->mnc_len,
		.impus = lists,
		.impu_count = s->impus.count,
		.pcscfs = lists + s->impus.count,
		.pcscf_count = s->pcscfs.count,
		.gba_u = app == IMSUE_APP_ISIM ? s->isim.gba : s->usim.gba,
		.emergency_codes = codes,
		.emergency_code_count = s->emergency_codes.count,
	};
	id->iccid = place(&at, s->iccid, sizeof(s->iccid));
	id->imsi = place(&at, s->imsi, sizeof(s->imsi));
	place_list(&at, &s->impus, lists);
	id->impi = place_after(&at, id->impus[0], &s->impi);
	id->domain = place_after(&at, id->impi, &s->domain);
	place_list(&at, &s->pcscfs, lists + s->impus.count);
	place_list(&at, &s->emergency_codes, codes);
	id->smsc = place(&at, s->smsc, strlen(s->smsc) + 1);
	id->smsc_uri = place(&at, s->smsc_uri.buf.p, s->smsc_uri.buf.len);
	return id;
}

static imsue_status run(struct card_init *s, enum imsue_app app, struct aid *aid,
			struct imsue_identity **identity, imsue_error *err)
{
	imsue_status st = card_init_read(s, app, err);

	if (st == IMSUE_OK)
		st = judge_refusals(s, app, err);
	if (st == IMSUE_OK)
		st = choose_application(s, &app, err);
	if (st != IMSUE_OK)
		return st;
	*aid = app == IMSUE_APP_ISIM ? s->isim.aid : s->usim.aid;
	if (s->impi.count)
		st = derive_from_impi(s, err);
	else
		derive_from_imsi(s);
	if (st == IMSUE_OK && (s->sm_over_ip || s->terminal->in_isim != (app == IMSUE_APP_ISIM)))
		st = terminal_select_app(s->terminal, aid, NULL, err);
	if (st != IMSUE_OK)
		return st;
	*identity = pack(s, app);
	return *identity ? IMSUE_OK : error_nomem(err);
}

/* Room for the usual texts. */
struct storage {
	char impi[IDENTITY_MAX + 2], domain[IDENTITY_MAX + 2], impus[512], pcscfs[256];
	char codes[64], smsc_uri[IDENTITY_MAX + 2];
};

static void start(struct card_init *s, struct storage *room)
{
	*s = (struct card_init){
		.usim.aid = { AID_PREFIX_LEN, AID_USIM },
		.isim.aid = { AID_PREFIX_LEN, AID_ISIM },
		.impi.buf = BUF_OVER(room->impi),
		.domain.buf = BUF_OVER(room->domain),
		.impus.buf = BUF_OVER(room->impus),
		.pcscfs.buf = BUF_OVER(room->pcscfs),
		.emergency_codes.buf = BUF_OVER(room->codes),
		.smsc_uri.buf = BUF_OVER(room->smsc_uri),
	};
}

static void finish(struct card_init *s)
{
	buf_free(&s->impi.buf);
	buf_free(&s->domain.buf);
	buf_free(&s->impus.buf);
	buf_free(&s->pcscfs.buf);
	buf_free(&s->emergency_codes.buf);
	buf_free(&s->smsc_uri.buf);
}

imsue_status card_init_run(struct terminal *terminal, enum imsue_app wanted, struct card_aids *aids,
			   struct imsue_identity **identity, imsue_error *err)
{
	struct storage room;
	struct card_init s;

	start(&s, &room);
	s.terminal = terminal;
	s.listener = terminal->trace.listener;

	imsue_status st = run(&s, wanted, &aids->chosen, identity, err);

	aids->usim = s.usim.aid;
	finish(&s);
	return st;
}

struct imsue_identity *card_init_like(const struct imsue_identity *model, const char *imsi)
{
	struct storage room;
	struct card_init s;

	start(&s, &room);
	str_copy(s.imsi, sizeof(s.imsi), str_from(imsi));
	str_copy(s.smsc, sizeof(s.smsc), str_from(model->smsc));
	s.mnc_len = model->mnc_len;
	s.usim.gba = model->gba_u;
	for (size_t i = 0; i < model->emergency_code_count; i++)
		card_init_add(&s.emergency_codes, str_from(model->emergency_codes[i]));
	if (model->smsc_uri)
		card_init_add(&s.smsc_uri, str_from(model->smsc_uri));
	derive_from_imsi(&s);

	struct imsue_identity *identity = pack(&s, IMSUE_APP_USIM);

	finish(&s);
	return identity;
}
