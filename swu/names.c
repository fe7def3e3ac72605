#include "swu/names.h"

#include "common/field.h"

#define MCC_LEN 3

static void put_plmn(struct buf *b, const char *imsi, unsigned mnc_len)
{
	buf_printf(b, "epc.mnc%s%.*s.mcc%.*s", mnc_len == 2 ? "0" : "", (int)mnc_len,
		   imsi + MCC_LEN, MCC_LEN, imsi);
}

char *swu_nai(char out[SWU_NAME_SIZE], const char *imsi, unsigned mnc_len)
{
	struct buf b = buf_over(out, SWU_NAME_SIZE);

	buf_printf(&b, "0%s@nai.", imsi);
	put_plmn(&b, imsi, mnc_len);
	buf_text(&b, ".3gppnetwork.org");
	return out;
}

char *swu_epdg_name(char out[SWU_NAME_SIZE], const char *imsi, unsigned mnc_len)
{
	struct buf b = buf_over(out, SWU_NAME_SIZE);

	buf_text(&b, "epdg.");
	put_plmn(&b, imsi, mnc_len);
	buf_text(&b, ".pub.3gppnetwork.org");
	return out;
}

static void add_pinned(struct addresses *out, const char *host, struct str entry)
{
	struct imsue_addr addr;
	uint64_t port;

	if (!str_is_nocase(str_cut(&entry, ':'), host) ||
	    !str_to_number(str_cut(&entry, ':'), UINT16_MAX, &port) ||
	    (port != IKE_PORT && port != IKE_NAT_PORT))
		return;
	for (struct str text; field_next(&entry, ',', &text);) {
		if (addr_parse(&addr, text, 0))
			addresses_add(out, addr_at(addr, 0));
	}
}

/* Operators that serve only their own country often give the rest of the world such an address. */
static bool is_placeholder(const struct imsue_addr *addr)
{
	return addr->version == 4 && addr->ip[0] == 127;
}

static imsue_status ask_dns(struct addresses *out, const char *host,
			    const struct dns_config *config, imsue_error *err)
{
	struct dns dns = { *config };
	struct dns_answer answer;
	bool local = dns_is_local(&dns, host);
	imsue_status st = dns_addresses(&dns, host, 0, &answer, err);

	dns_close(&dns);
	for (size_t i = 0; i < answer.count; i++) {
		if (local || !is_placeholder(&answer.at[i].addr))
			addresses_add(out, addr_at(answer.at[i].addr, 0));
	}
	if (st == IMSUE_OK && out->count == 0)
		st = error_set(err, IMSUE_E_RESOLVE, NULL, "DNS gives only the address %s",
			       ADDR_TEXT(&answer.at[0].addr));
	if (st == IMSUE_E_RESOLVE) {
		error_prefix(err, "cannot find the ePDG %s", host);
		error_hint(err,
			   "the operator may have no VoWiFi, use another name, or answer only at "
			   "home; try --epdg HOST, --dns ADDR or --resolve %s:500:ADDR",
			   host);
	}
	return st;
}

imsue_status swu_locate(struct addresses *out, const char *host, const struct dns_config *dns,
			const char *const *resolve, size_t resolve_count, imsue_error *err)
{
	struct imsue_addr addr;

	out->count = 0;
	if (addr_parse(&addr, str_from(host), 0)) {
		out->at[out->count++] = addr;
		return IMSUE_OK;
	}
	for (size_t i = 0; i < resolve_count; i++)
		add_pinned(out, host, str_from(resolve[i]));
	return out->count > 0 ? IMSUE_OK : ask_dns(out, host, dns, err);
}
