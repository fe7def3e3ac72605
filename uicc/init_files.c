/* The files that initialisation reads, and what it takes from each. */
#include <arpa/inet.h>

#include "common/event.h"
#include "uicc/init.h"
#include "uicc/init_private.h"
#include "uicc/tlv.h"

#define LIST_MAX 32 /* IMPUs, and P-CSCFs */

struct step {
	uint16_t fid;
	content_fn *take;
};

void card_init_add(struct texts *texts, struct str text)
{
	if (texts->count == LIST_MAX)
		return;
	buf_str(&texts->buf, text);
	buf_add(&texts->buf, "", 1);
	texts->count++;
}

/* The nibbles from `first` on, low one first, up to the padding. Empty unless they are digits. */
static void decode_bcd(struct str bcd, size_t first, char *out, size_t size)
{
	size_t len = 0;

	for (size_t i = first; i < 2 * bcd.len; i++) {
		unsigned digit = bytes_of(bcd)[i / 2] >> i % 2 * 4 & 0xf;

		if (digit == 0xf)
			break;
		if (digit > 9 || len + 1 == size) {
			len = 0;
			break;
		}
		out[len++] = '0' + digit;
	}
	out[len] = '\0';
}

static void match_application(struct application *app, struct str aid)
{
	if (app->listed || aid.len < AID_PREFIX_LEN || aid.len > AID_MAX ||
	    memcmp(aid.p, app->aid.bytes, AID_PREFIX_LEN) != 0)
		return;
	app->listed = true;
	app->aid.len = aid.len;
	memcpy(app->aid.bytes, aid.p, aid.len);
}

static void take_directory(void *ctx, struct str record)
{
	struct card_init *s = ctx;
	struct str aid = tlv_find(tlv_find(record, TAG_APPLICATION), TAG_AID);

	s->has_directory |= aid.len > 0;
	match_application(&s->usim, aid);
	match_application(&s->isim, aid);
}

static void take_iccid(void *ctx, struct str content)
{
	struct card_init *s = ctx;

	decode_bcd(content, 0, s->iccid, sizeof(s->iccid));
}

/* TS 31.102 4.2.2: the first nibble is not a digit. */
static void take_imsi(void *ctx, struct str content)
{
	struct card_init *s = ctx;
	struct str bcd;

	if (lv_next(&content, &bcd))
		decode_bcd(bcd, 1, s->imsi, sizeof(s->imsi));
}

/* TS 31.102 4.2.18 */
static void take_administrative_data(void *ctx, struct str content)
{
	struct card_init *s = ctx;

	if (content.len >= 4)
		s->mnc_len = bytes_of(content)[3] & 0xf;
}

static bool offers(struct str table, unsigned service)
{
	size_t at = (service - 1) / 8;

	return at < table.len && bytes_of(table)[at] >> (service - 1) % 8 & 1;
}

static void take_ust(void *ctx, struct str table)
{
	struct card_init *s = ctx;

	s->usim.gba = offers(table, UST_GBA);
	s->names_epdg = offers(table, UST_EPDG_SUPPORTED) && offers(table, UST_EPDG_CONFIGURED);
	s->usim.smsp = offers(table, UST_SMSP);
	s->sm_over_ip |= offers(table, UST_SM_OVER_IP);
}

static void take_ist(void *ctx, struct str table)
{
	struct card_init *s = ctx;

	s->isim.gba = offers(table, IST_GBA);
	s->isim.smsp = offers(table, IST_SM_OVER_IP);
	s->sm_over_ip |= s->isim.smsp;
}

/* A blank value is passed over. Some issuers count their padding into the length. */
void card_init_add_checked(struct card_init *s, struct texts *texts, struct str text,
			   bool (*valid)(struct str), const char *file)
{
	while (text.len && (!text.p[text.len - 1] || bytes_of(text)[text.len - 1] == BLANK))
		text.len--;
	if (valid(text))
		card_init_add(texts, text);
	else if (text.len)
		event_warning(s->listener, "ignoring a malformed value in the %s's %s",
			      s->terminal->in_isim && texts != &s->smsc_uri ? "ISIM" : "card",
			      file);
}

static void take_impi(void *ctx, struct str content)
{
	struct card_init *s = ctx;

	card_init_add_checked(s, &s->impi, tlv_find(content, TAG_IDENTITY), identity_is_impi,
			      "EF_IMPI");
}

static void take_domain(void *ctx, struct str content)
{
	struct card_init *s = ctx;

	card_init_add_checked(s, &s->domain, tlv_find(content, TAG_IDENTITY), identity_is_domain,
			      "EF_DOMAIN");
}

static void take_impu(void *ctx, struct str record)
{
	struct card_init *s = ctx;

	card_init_add_checked(s, &s->impus, tlv_find(record, TAG_IDENTITY), identity_is_impu,
			      "EF_IMPU");
}

/* TS 31.103 4.2.8. EF_ePDGId has the same form (TS 31.102 4.2.103). */
static void take_host(void *ctx, struct str record)
{
	struct card_init *s = ctx;
	struct str value = tlv_find(record, TAG_IDENTITY), address;
	char text[INET6_ADDRSTRLEN];

	if (value.len < 2)
		return;
	address = str_skip(value, 1);
	if (value.p[0] == PCSCF_NAME)
		card_init_add_checked(s, &s->pcscfs, address, identity_is_domain,
				      s->terminal->in_isim ? "EF_PCSCF" : "EF_ePDGId");
	else if (value.p[0] == PCSCF_IPV4 && address.len == 4)
		card_init_add(&s->pcscfs,
			      str_from(inet_ntop(AF_INET, address.p, text, sizeof(text))));
	else if (value.p[0] == PCSCF_IPV6 && address.len == 16)
		card_init_add(&s->pcscfs,
			      str_from(inet_ntop(AF_INET6, address.p, text, sizeof(text))));
}

static void take_emergency_code(void *ctx, struct str record)
{
	struct card_init *s = ctx;
	char code[ECC_DIGITS + 1];

	decode_bcd(str_bytes(record.p, MIN(record.len, ECC_DIGITS / 2)), 0, code, sizeof(code));
	if (code[0])
		card_init_add(&s->emergency_codes, str_from(code));
}

/* An application's first record that names a centre counts. */
static void take_sms_parameters(void *ctx, struct str record)
{
	struct card_init *s = ctx;
	struct str address;

	if (s->smsc[0] || record.len < SMSP_LEN)
		return;
	record = str_skip(record, record.len - SMSP_LEN);
	if (record.p[0] & SMSP_LACKS_SC)
		return;
	record = str_skip(record, SMSP_AT_SC);
	if (!lv_next(&record, &address) || address.len < 2)
		return;

	bool global = (address.p[0] & TYPE_OF_NUMBER) == (NUMBER_INTERNATIONAL & TYPE_OF_NUMBER);

	decode_bcd(address, 2, s->smsc + global, SMSP_SC_DIGITS + 1);
	if (global && s->smsc[1])
		s->smsc[0] = '+';
}

/* TS 31.102 4.5.9 */
static void take_smsc_uri(void *ctx, struct str record)
{
	struct card_init *s = ctx;

	if (!s->smsc_uri.count)
		card_init_add_checked(s, &s->smsc_uri, tlv_find(record, TAG_IDENTITY),
				      identity_is_impu, "EF_PSISMSC");
}

static const struct step mf_steps[] = {
	{ FID_DIR, take_directory },
	{ FID_ICCID, take_iccid },
	{ 0 },
};

static const struct step usim_steps[] = {
	{ FID_IMSI, take_imsi },
	{ FID_AD, take_administrative_data },
	{ FID_UST, take_ust },
	{ 0 },
};

static const struct step isim_steps[] = {
	{ FID_IMPI, take_impi }, { FID_DOMAIN, take_domain }, { FID_IMPU, take_impu },
	{ FID_IST, take_ist },	 { FID_PCSCF, take_host },    { 0 },
};

static imsue_status read_optional(struct card_init *s, uint16_t fid, content_fn *take,
				  imsue_error *err)
{
	imsue_error cause;
	imsue_status st =
		fid == FID_PSISMSC ? terminal_select_telecom(s->terminal, &cause) : IMSUE_OK;

	if (st == IMSUE_OK)
		st = terminal_read(s->terminal, fid, take, s, &cause);
	return terminal_excuse(s->terminal, st, &cause, err);
}

static imsue_status read_files(struct card_init *s, const struct step *step, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (; step->take && st == IMSUE_OK; step++)
		st = read_optional(s, step->fid, step->take, err);
	return st;
}

/* Whether a refusal here is fatal shows only when both applications have been tried. */
static imsue_status open_application(struct card_init *s, struct application *app,
				     const struct step *identity, imsue_error *err)
{
	imsue_status st = terminal_select_app(s->terminal, &app->aid,
					      app->listed ? NULL : &app->present, &app->refusal);

	app->present |= app->listed;
	if (st == IMSUE_OK && app->present)
		st = terminal_read(s->terminal, identity->fid, identity->take, s, &app->refusal);
	app->present &= st == IMSUE_OK;
	if (st == IMSUE_OK || terminal_can_go_on(s->terminal, st))
		return IMSUE_OK;
	if (st == IMSUE_E_PIN && s->imsi[0]) /* so the ISIM has a PIN of its own */
		error_extend_hint(&app->refusal, "; --app usim does without the ISIM");
	return error_pass(err, &app->refusal);
}

/* The first step reads its identity, and it can do without any other. */
static imsue_status read_application(struct card_init *s, struct application *app,
				     const struct step *steps, imsue_error *err)
{
	imsue_status st;

	if (s->has_directory && !app->listed)
		return IMSUE_OK;
	st = open_application(s, app, steps, err);
	if (st != IMSUE_OK || !app->present)
		return st;
	st = read_files(s, steps + 1, err);
	if (st == IMSUE_OK && app == &s->usim)
		st = read_optional(s, FID_ECC, take_emergency_code, err);
	if (st == IMSUE_OK && app->smsp && !s->smsc[0])
		st = read_optional(s, FID_SMSP, take_sms_parameters, err);
	return st;
}

static void check_imsi(struct card_init *s)
{
	if (s->imsi[0] && s->mnc_len != 2 && s->mnc_len != 3) {
		event_warning(s->listener, "the USIM's EF_AD gives no MNC length: assuming 2");
		s->mnc_len = 2;
	}
	if (!identity_imsi_valid(s->imsi, s->mnc_len)) {
		s->imsi[0] = '\0';
		s->mnc_len = 0;
	}
}

imsue_status card_init_read(struct card_init *s, enum imsue_app wanted, imsue_error *err)
{
	imsue_status st = terminal_select_mf(s->terminal, err);

	if (st == IMSUE_OK)
		st = read_files(s, mf_steps, err);
	if (st == IMSUE_OK)
		st = read_application(s, &s->usim, usim_steps, err);
	if (st != IMSUE_OK)
		return st;
	check_imsi(s);
	if (wanted != IMSUE_APP_USIM)
		st = read_application(s, &s->isim, isim_steps, err);
	if (st == IMSUE_OK && s->sm_over_ip)
		st = read_optional(s, FID_PSISMSC, take_smsc_uri, err);
	return st;
}

imsue_status card_init_read_epdg(struct terminal *terminal, char *out, size_t size,
				 imsue_error *err)
{
	struct card_init s = { terminal, terminal->trace.listener };
	imsue_status st = terminal_read(terminal, FID_UST, take_ust, &s, err);

	if (st == IMSUE_OK && s.names_epdg)
		st = terminal_read(terminal, FID_EPDG_ID, take_host, &s, err);
	if (!str_copy(out, size, str_from(s.pcscfs.buf.p)))
		*out = '\0';
	buf_free(&s.pcscfs.buf);
	return st;
}

imsue_status card_init_recognise(const struct terminal *terminal,
				 const struct imsue_identity *identity, imsue_error *err)
{
	struct terminal without_pin = { .link = terminal->link, .trace = terminal->trace };
	struct card_init s = { .terminal = &without_pin };
	imsue_status st = terminal_select_mf(&without_pin, err);

	if (st == IMSUE_OK)
		st = read_optional(&s, FID_ICCID, take_iccid, err);
	if (st != IMSUE_OK || !strcmp(s.iccid, identity->iccid ? identity->iccid : ""))
		return st;
	return error_set(err, IMSUE_E_READER, "put the first card back, or start imsue again",
			 "the reader now holds another card than that of %s", identity->impi);
}
