#include "gba/keys.h"

#include "common/crypto.h"

/* Ua security protocol identifiers (TS 33.220 H.3). */
#define PROTOCOL_ID_LEN 5
#define PROTOCOL_HTTP_DIGEST 0x0100000002
#define PROTOCOL_TLS 0x0100010000 /* plus the cipher suite */
#define PROTOCOL_TMPI 0x0100000100

#define TMPI_KEY_LEN 24

static bool make_naf_id(struct gba_naf_id *out, struct str fqdn, uint64_t protocol_id)
{
	if (fqdn.len == 0 || fqdn.len > GBA_FQDN_MAX)
		return false;
	memcpy(out->data, fqdn.p, fqdn.len);
	be_store(out->data + fqdn.len, PROTOCOL_ID_LEN, protocol_id);
	out->len = fqdn.len + PROTOCOL_ID_LEN;
	return true;
}

bool gba_naf_id(struct gba_naf_id *out, struct str fqdn, uint16_t tls_suite)
{
	return make_naf_id(out, fqdn, tls_suite ? PROTOCOL_TLS + tls_suite : PROTOCOL_HTTP_DIGEST);
}

bool gba_bsf_id(struct gba_naf_id *out, const char *btid)
{
	const char *at = strrchr(btid, '@');

	return at && make_naf_id(out, str_from(at + 1), PROTOCOL_TMPI);
}

void gba_tmpi_from_key(const uint8_t key[GBA_KEY_LEN], char tmpi[GBA_TMPI_SIZE])
{
	base64_encode(tmpi, key, TMPI_KEY_LEN);
	memcpy(tmpi + BASE64_SIZE(TMPI_KEY_LEN) - 1, GBA_TMPI_DOMAIN, sizeof(GBA_TMPI_DOMAIN));
}

bool gba_tmpi(const struct gba_master *master, const char *impi, const char *btid,
	      char tmpi[GBA_TMPI_SIZE])
{
	struct gba_naf_id bsf_id;
	uint8_t key[GBA_KEY_LEN];

	if (!gba_bsf_id(&bsf_id, btid) || !gba_naf_key(master, GBA_KS_NAF, impi, &bsf_id, key))
		return false;
	gba_tmpi_from_key(key, tmpi);
	crypto_wipe(key, sizeof(key));
	return true;
}
