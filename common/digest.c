#include "common/digest.h"

#include "common/codec.h"
#include "common/field.h"

enum form {
	OMITTED,
	BARE,
	QUOTED,
};

#define PARAM(member) { #member, sizeof(#member) - 1 }, offsetof(struct digest, member)

/* In the order of writing. RFC 7616 3.3 and 3.4 say which are quoted where. */
static const struct param {
	struct str name;
	size_t offset;
	enum form in_credentials, in_challenge;
} params[] = {
	{ PARAM(username), QUOTED, OMITTED }, { PARAM(realm), QUOTED, QUOTED },
	{ PARAM(nonce), QUOTED, QUOTED },     { PARAM(uri), QUOTED, OMITTED },
	{ PARAM(response), QUOTED, OMITTED }, { PARAM(algorithm), BARE, BARE },
	{ PARAM(opaque), QUOTED, QUOTED },    { PARAM(qop), BARE, QUOTED },
	{ PARAM(nc), BARE, OMITTED },	      { PARAM(cnonce), QUOTED, OMITTED },
	{ PARAM(auts), QUOTED, OMITTED },     { PARAM(stale), OMITTED, BARE },
	{ PARAM(rspauth), OMITTED, OMITTED }, { PARAM(nextnonce), OMITTED, OMITTED },
	{ PARAM(ck), OMITTED, QUOTED },	      { PARAM(ik), OMITTED, QUOTED },
};

static const struct digest_algorithm algorithms[] = {
	{ "MD5", HASH_MD5, 0 },
	{ "AKAv1-MD5", HASH_MD5, 1 },
	{ "AKAv2-MD5", HASH_MD5, 2 },
	{ "SHA-256", HASH_SHA256, 0 },
	{ "AKAv1-SHA-256", HASH_SHA256, 1 },
	{ "AKAv2-SHA-256", HASH_SHA256, 2 },
	{ "SHA-512-256", HASH_SHA512_256, 0 },
	{ "AKAv1-SHA-512-256", HASH_SHA512_256, 1 },
	{ "AKAv2-SHA-512-256", HASH_SHA512_256, 2 },
};

static bool needs_escapes(struct str text)
{
	return text.len > 0 && (memchr(text.p, '"', text.len) || memchr(text.p, '\\', text.len));
}

/* A value that came without quotes, or without the closing one, may be written back with them. */
static bool fits_in_quotes(struct str value)
{
	if (!needs_escapes(value))
		return true;

	size_t i = 0;

	while (i < value.len && value.p[i] != '"')
		i += value.p[i] == '\\' ? 2 : 1;
	return i == value.len;
}

/* Of a repeated parameter, the first counts. */
static void read_param(struct str item, struct digest *out)
{
	struct str name, value;

	field_split(item, &name, &value);
	for (const struct param *p = params; p < params + COUNT_OF(params); p++) {
		if (!str_equal_nocase(name, p->name))
			continue;

		struct str *member = (void *)((char *)out + p->offset);

		if (!fits_in_quotes(value))
			out->damaged = true;
		else if (!member->p)
			*member = value;
		return;
	}
}

/*
 * Commas part both challenges and their parameters (RFC 9110 11.6.1). An item starts a challenge
 * if no "=" follows its first word, which is then the scheme; otherwise the scheme is absent.
 */
static struct str scheme_of(struct str item)
{
	size_t len = 0;

	while (len < item.len && item.p[len] != '=' && !str_space(item.p[len]))
		len++;

	struct str after = str_trim(str_skip(item, len));

	return after.len > 0 && after.p[0] == '=' ? (struct str){ 0 } : str_bytes(item.p, len);
}

bool digest_next(struct str *rest, struct digest *out)
{
	struct str item, scheme;

	*out = (struct digest){ 0 };
	do {
		if (!field_next(rest, ',', &item))
			return false;
		scheme = scheme_of(item);
	} while (!str_is_nocase(scheme, "Digest"));

	read_param(str_skip(item, scheme.len), out);
	for (struct str ahead = *rest; field_next(&ahead, ',', &item) && !scheme_of(item).p;) {
		read_param(item, out);
		*rest = ahead;
	}
	return true;
}

void digest_parse_params(struct str list, struct digest *out)
{
	struct str item;

	*out = (struct digest){ 0 };
	/* Some servers put the scheme here too. */
	while (field_next(&list, ',', &item))
		read_param(str_skip(item, scheme_of(item).len), out);
}

static void put_params(struct buf *b, const struct digest *d, bool challenge)
{
	const char *separator = " ";

	buf_text(b, "Digest");
	for (const struct param *p = params; p < params + COUNT_OF(params); p++) {
		const struct str *value = (const void *)((const char *)d + p->offset);
		enum form form = challenge ? p->in_challenge : p->in_credentials;

		if (form == OMITTED || !value->p)
			continue;
		buf_text(b, separator);
		buf_str(b, p->name);
		buf_text(b, form == QUOTED ? "=\"" : "=");
		buf_str(b, *value);
		if (form == QUOTED)
			buf_text(b, "\"");
		separator = ", ";
	}
}

void digest_put_credentials(struct buf *b, const struct digest *d)
{
	put_params(b, d, false);
}

void digest_put_challenge(struct buf *b, const struct digest *d)
{
	put_params(b, d, true);
}

void digest_escape(struct buf *b, struct str text)
{
	if (!needs_escapes(text)) {
		buf_str(b, text);
		return;
	}
	for (size_t i = 0; i < text.len; i++) {
		if (text.p[i] == '"' || text.p[i] == '\\')
			buf_text(b, "\\");
		buf_add(b, text.p + i, 1);
	}
}

const struct digest_algorithm *digest_algorithm(struct str name)
{
	if (!name.p)
		return &algorithms[0];
	for (size_t i = 0; i < COUNT_OF(algorithms); i++)
		if (str_is_nocase(name, algorithms[i].name))
			return &algorithms[i];
	return NULL;
}

struct str digest_choose_qop(struct str offered, const char *preferred)
{
	const char *const choices[] = { preferred, "auth", "auth-int" };

	for (size_t i = 0; i < COUNT_OF(choices); i++)
		if (choices[i] && field_has_token(offered, choices[i]))
			return str_from(choices[i]);
	return (struct str){ 0 };
}

bool digest_can_answer(const struct digest *challenge, bool aka)
{
	const struct digest_algorithm *algorithm = digest_algorithm(challenge->algorithm);

	return algorithm && (algorithm->aka_version != 0) == aka &&
	       (!challenge->qop.len || digest_choose_qop(challenge->qop, "auth").len);
}

static void put_unescaped(struct buf *b, struct str text)
{
	buf_str(b, str_cut(&text, '\\'));
	while (text.len > 0) {
		buf_add(b, text.p, 1);
		text = str_skip(text, 1);
		buf_str(b, str_cut(&text, '\\'));
	}
}

/* The hash, in hex, of each field unescaped and followed by a colon, and then of raw as it is. */
static bool hash_fields(enum hash hash, const struct str *fields, size_t count, struct str raw,
			char hex[DIGEST_HEX_SIZE])
{
	char storage[512];
	struct buf b = BUF_OVER(storage);
	uint8_t sum[HASH_MAX];

	for (size_t i = 0; i < count; i++) {
		put_unescaped(&b, fields[i]);
		buf_text(&b, ":");
	}
	buf_str(&b, raw);

	struct str text = buf_view(&b);
	bool ok = !b.failed && crypto_hash(hash, &text, 1, sum);

	if (ok)
		hex_encode(hex, sum, crypto_hash_len(hash));
	crypto_wipe(sum, sizeof(sum));
	buf_wipe(&b);
	return ok;
}

bool digest_ha1(const struct digest *d, struct str password, char ha1[DIGEST_HEX_SIZE])
{
	const struct digest_algorithm *algorithm = digest_algorithm(d->algorithm);
	const struct str fields[] = { d->username, d->realm };

	return algorithm && hash_fields(algorithm->hash, fields, COUNT_OF(fields), password, ha1);
}

/* RFC 7616 3.4.3 */
static bool hash_a2(enum hash hash, const struct digest *d, const char *method, struct str body,
		    char ha2[DIGEST_HEX_SIZE])
{
	const struct str fields[] = { str_from(method), d->uri };

	if (str_is_nocase(d->qop, "auth-int")) {
		uint8_t sum[HASH_MAX];
		char hex[DIGEST_HEX_SIZE];

		return crypto_hash(hash, &body, 1, sum) &&
		       hash_fields(hash, fields, 2,
				   str_from(hex_encode(hex, sum, crypto_hash_len(hash))), ha2);
	}

	char storage[256];
	struct buf uri = BUF_OVER(storage);

	put_unescaped(&uri, d->uri);

	bool ok = !uri.failed && hash_fields(hash, fields, 1, buf_view(&uri), ha2);

	buf_free(&uri);
	return ok;
}

bool digest_response(const struct digest *d, const char *ha1, const char *method, struct str body,
		     char response[DIGEST_HEX_SIZE])
{
	const struct digest_algorithm *algorithm = digest_algorithm(d->algorithm);
	const struct str fields[] = { str_from(ha1), d->nonce, d->nc, d->cnonce, d->qop };
	/* Without qop, only H(A1) and the nonce count (RFC 2617 3.2.2.1). */
	size_t count = d->qop.len > 0 ? COUNT_OF(fields) : 2;
	char ha2[DIGEST_HEX_SIZE];

	return algorithm && hash_a2(algorithm->hash, d, method, body, ha2) &&
	       hash_fields(algorithm->hash, fields, count, str_from(ha2), response);
}

bool digest_matches(struct str received, const char *expected)
{
	char folded[DIGEST_HEX_SIZE];

	if (received.len == 0 || received.len != strlen(expected) ||
	    !str_copy(folded, sizeof(folded), received))
		return false;
	for (size_t i = 0; i < received.len; i++)
		if (folded[i] >= 'A' && folded[i] <= 'F')
			folded[i] += 'a' - 'A';
	return crypto_equal(folded, expected, received.len);
}

bool digest_aka_challenge(struct str nonce, struct aka_challenge *out)
{
	/* 44 characters hold RAND, AUTN and at most one byte of the server's data. */
	uint8_t start[33];
	size_t len;

	nonce.len = MIN(nonce.len, BASE64_SIZE(sizeof(start)) - 1);
	if (!base64_decode(nonce, start, sizeof(start), &len) ||
	    len < sizeof(out->rand) + sizeof(out->autn))
		return false;
	memcpy(out->rand, start, sizeof(out->rand));
	memcpy(out->autn, start + sizeof(out->rand), sizeof(out->autn));
	return true;
}

/* RFC 4169 3: the password is base64 of PRF(RES || IK || CK, "http-digest-akav2-password"). */
static bool akav2_ha1(const struct digest *d, enum hash hash, const struct imsue_aka_result *aka,
		      char ha1[DIGEST_HEX_SIZE])
{
	const struct str label = str_from("http-digest-akav2-password");
	char storage[sizeof(aka->res) + sizeof(aka->ik) + sizeof(aka->ck) + 1];
	struct buf key = BUF_OVER(storage);
	char password[BASE64_SIZE(HASH_MAX)];
	uint8_t prf[HASH_MAX];

	buf_add(&key, aka->res, aka->res_len);
	buf_add(&key, aka->ik, aka->ik_len);
	buf_add(&key, aka->ck, aka->ck_len);

	bool ok = crypto_hmac(hash, buf_view(&key), &label, 1, prf) &&
		  digest_ha1(d, str_from(base64_encode(password, prf, crypto_hash_len(hash))), ha1);

	buf_wipe(&key);
	crypto_wipe(prf, sizeof(prf));
	crypto_wipe(password, sizeof(password));
	return ok;
}

bool digest_aka_ha1(const struct digest *d, const struct imsue_aka_result *aka,
		    char ha1[DIGEST_HEX_SIZE])
{
	const struct digest_algorithm *algorithm = digest_algorithm(d->algorithm);

	if (aka->outcome != IMSUE_AKA_OK)
		return digest_ha1(d, str_from(""), ha1); /* RFC 3310 3.4 */
	if (algorithm && algorithm->aka_version == 2)
		return akav2_ha1(d, algorithm->hash, aka, ha1);
	return digest_ha1(d, str_bytes(aka->res, aka->res_len), ha1);
}
