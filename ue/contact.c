#include "ue/contact.h"

#include "common/addr.h"
#include "common/crypto.h"
#include "common/field.h"
#include "ue/state.h"

/* A name-based UUID (RFC 4122 4.3) of the IMPI: the same in every run, as RFC 5626 4.1 asks. */
bool contact_init(struct ue *ue)
{
	static const uint8_t name_space[16] = { 0x6f, 0x1d, 0x52, 0xc4, 0x0b, 0x7e, 0x4a, 0x39,
						0x9c, 0x58, 0xe3, 0x21, 0x84, 0xd6, 0xaf, 0x70 };
	struct str parts[] = { str_bytes(name_space, 16), str_from(ue->identity->impi) };
	uint8_t hash[HASH_MAX];

	if (!crypto_hash(HASH_SHA1, parts, COUNT_OF(parts), hash))
		return false;
	memcpy(ue->uuid, hash, sizeof(ue->uuid));
	ue->uuid[6] = (ue->uuid[6] & 0x0f) | 0x50;
	ue->uuid[8] = (ue->uuid[8] & 0x3f) | 0x80;
	return true;
}

/* TS 23.003 13.8: TAC, serial number, and a zero in place of the check digit. */
static void put_instance(const struct ue *ue, struct buf *b)
{
	static const uint8_t groups[] = { 4, 2, 2, 2, 6 };
	const char *imei = ue->settings->imei;

	if (*imei) {
		buf_printf(b, "<urn:gsma:imei:%.8s-%.6s-0>", imei, imei + 8);
		return;
	}
	buf_text(b, "<urn:uuid");
	for (size_t i = 0, at = 0; i < COUNT_OF(groups); at += groups[i++]) {
		buf_text(b, i ? "-" : ":");
		buf_hex(b, ue->uuid + at, groups[i]);
	}
	buf_text(b, ">");
}

void contact_put_instance(const struct ue *ue, struct buf *b)
{
	buf_text(b, ";+sip.instance=\"");
	put_instance(ue, b);
	buf_text(b, "\"");
}

/* What stands between the scheme and the host; empty if the URI has no user. */
static struct str user_of(struct str uri)
{
	str_cut(&uri, ':');
	return uri.len && memchr(uri.p, '@', uri.len) ? str_cut(&uri, '@') : (struct str){ 0 };
}

struct imsue_addr contact_addr(const struct ue *ue, const struct sa_set *sa)
{
	return sa ? addr_at(ue->local, sa->ours.port_s) : ue->advertised;
}

static void put_uri(const struct ue *ue, struct buf *b, const struct sa_set *sa)
{
	struct str user = user_of(str_from(ue_impu(ue)));
	struct imsue_addr addr = contact_addr(ue, sa);

	buf_text(b, "sip:");
	buf_str(b, user);
	buf_text(b, user.len ? "@" : "");
	addr_put(b, &addr);
	if (ue->settings->transport == IMSUE_TRANSPORT_TCP)
		buf_text(b, ";transport=tcp");
	if (ue->settings->transport == IMSUE_TRANSPORT_TLS)
		buf_text(b, ";transport=tls");
}

/*
 * The contact that comes with an offer in clear never becomes a binding, so it is free to change.
 * Kamailio 5.6 makes its SAs from the first offer that came with a contact, which is stale after a
 * resynchronisation or a restart. An rinstance of equal length but other value is a new contact
 * there.
 */
static void put_offer_label(const struct ue *ue, struct buf *b)
{
	buf_printf(b, ";rinstance=%04x", ue->security.offer.spi_c & 0xffff);
}

/* TS 24.229 5.1.1.2.1; the tags are from TS 24.173 5.1, IR.92 2.2.1 and TS 24.341 5.3.2.2. */
void contact_put_for_register(const struct ue *ue, struct buf *b, const struct sa_set *sa)
{
	const struct ue_service *service;

	buf_text(b, "Contact: <");
	put_uri(ue, b, sa);
	if (ue->security.on && !sa)
		put_offer_label(ue, b);
	buf_text(b, ">;+sip.instance=\"");
	put_instance(ue, b);
	buf_text(b, "\"");
	if (ue->settings->features & FEATURE_MTSI)
		buf_text(b,
			 ";+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\";audio");
	for (size_t i = 0; (service = services_next(ue, &i));)
		buf_str(b, str_from(service->contact_params));
	buf_text(b, "\r\n");
}

void contact_put_for_dialog(const struct ue *ue, struct buf *b, const struct sa_set *sa,
			    const char *params)
{
	buf_text(b, "Contact: <");
	if (ue->binding.pub_gruu && (ue->settings->features & FEATURE_GRUU))
		buf_text(b, ue->binding.pub_gruu);
	else
		put_uri(ue, b, sa);
	buf_text(b, ">");
	buf_text(b, params);
	buf_text(b, "\r\n");
}

bool contact_is_own(const struct ue *ue, struct str uri)
{
	struct str user = user_of(uri);
	uint16_t port = ue->security.on ? ue->security.offer.port_s : ue->advertised.port;
	struct imsue_addr addr;

	return (!user.len || str_equal(user, user_of(str_from(ue_impu(ue))))) &&
	       sip_uri_addr(uri, &addr) && addr_same_host(&addr, &ue->advertised) &&
	       (addr.port == port || addr.port == 0);
}

/* Registrars differ in the quotes and brackets that they keep. */
static struct str bare(struct str instance)
{
	while (instance.len && strchr("\"<", instance.p[0]))
		instance = str_skip(instance, 1);
	while (instance.len && strchr("\">", instance.p[instance.len - 1]))
		instance.len--;
	return instance;
}

/* The user may have put another in place of ours. */
static void put_sent_instance(const struct ue *ue, struct buf *b)
{
	char storage[256];
	struct buf own = BUF_OVER(storage), sent = { 0 };

	if (!ue->settings->edits.count) {
		put_instance(ue, b);
		return;
	}
	contact_put_for_register(ue, &own, NULL);
	edits_put_head(&sent, &ue->settings->edits, str_from("REGISTER"), buf_view(&own));

	struct str head = buf_view(&sent), contact = { 0 };

	field_next_header(&head, "Contact", &contact);
	buf_str(b, field_param(contact, ';', "+sip.instance"));
	buf_free(&own);
	buf_free(&sent);
}

static bool is_own_instance(const struct ue *ue, struct str instance)
{
	char storage[64];
	struct buf own = BUF_OVER(storage);

	put_sent_instance(ue, &own);

	bool same = str_equal_nocase(bare(instance), bare(buf_view(&own)));

	buf_free(&own);
	return same;
}

static enum contact_match match_of(const struct ue *ue, const struct listed_contact *contact)
{
	if (contact_is_own(ue, contact->uri))
		return contact->live ? CONTACT_URI : CONTACT_DEAD_URI;
	if (contact->known || (contact->instance.len && is_own_instance(ue, contact->instance)))
		return contact->live ? CONTACT_INSTANCE : CONTACT_DEAD_INSTANCE;
	return contact->instance.len ? CONTACT_NONE : CONTACT_ONLY;
}

bool contact_consider(struct contact_search *search, const struct listed_contact *contact)
{
	enum contact_match match = match_of(search->ue, contact);

	if (search->count++) {
		search->match = search->match == CONTACT_ONLY ? CONTACT_NONE : search->match;
		match = match == CONTACT_ONLY ? CONTACT_NONE : match;
	}
	if (match <= search->match)
		return false;
	search->match = match;
	return true;
}

/* TS 33.203 M.7 */
bool contact_behind_nat(const struct ue *ue, const struct sip_msg *response)
{
	struct sip_cursor vias = { response, "Via" };
	struct imsue_addr seen;
	struct str via;

	return sip_next_item(&vias, &via) &&
	       addr_parse(&seen, field_param(via, ';', "received"), 0) &&
	       !addr_same_host(&seen, &ue->local);
}
