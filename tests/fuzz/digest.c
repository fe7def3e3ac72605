/* The value of WWW-Authenticate, Authorization or Authentication-Info. */
#include "common/digest.h"
#include "common/event.h"
#include "common/field.h"
#include "tests/fuzz/fuzz.h"

static bool same(struct str a, struct str b)
{
	return !a.p == !b.p && str_equal(a, b);
}

/* What a client copies from a challenge reads back unchanged, and adds no parameter. */
static void answer(const struct digest *challenge)
{
	static const struct imsue_aka_result aka = { IMSUE_AKA_OK, .res_len = 8, .ck_len = 16,
						     .ik_len = 16 };
	char ha1[DIGEST_HEX_SIZE], response[DIGEST_HEX_SIZE];
	struct digest back, d = {
		.username = str_from("user"),
		.realm = challenge->realm,
		.nonce = challenge->nonce,
		.uri = str_from("sip:example.org"),
		.algorithm = challenge->algorithm,
		.opaque = challenge->opaque,
		.qop = digest_choose_qop(challenge->qop, NULL),
		.cnonce = str_from("0a4f113b"),
	};
	struct buf b = { 0 };

	if (!digest_algorithm(d.algorithm))
		return;
	REQUIRE(digest_aka_ha1(&d, &aka, ha1));
	REQUIRE(digest_response(&d, ha1, "REGISTER", str_from(""), response));
	d.response = str_from(response);
	digest_put_credentials(&b, &d);

	struct str written = buf_view(&b);

	REQUIRE(digest_next(&written, &back));
	REQUIRE(same(back.realm, d.realm) && same(back.nonce, d.nonce));
	REQUIRE(same(back.opaque, d.opaque) && same(back.qop, d.qop));
	REQUIRE(same(back.uri, d.uri) && same(back.cnonce, d.cnonce) && !back.auts.p);
	REQUIRE(digest_matches(back.response, response));
	buf_free(&b);
}

static void escape(struct str text)
{
	struct buf escaped = { 0 }, b = { 0 };
	struct digest back;

	buf_text(&escaped, "");
	digest_escape(&escaped, text);
	digest_put_credentials(&b, &(struct digest){ .username = buf_view(&escaped) });

	struct str written = buf_view(&b);

	REQUIRE(digest_next(&written, &back) && same(back.username, buf_view(&escaped)));
	buf_free(&escaped);
	buf_free(&b);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct str value = str_bytes(data, size);
	struct aka_challenge challenge;
	struct buf masked = { 0 };
	struct digest d;

	for (struct str rest = value; digest_next(&rest, &d);) {
		digest_aka_challenge(d.nonce, &challenge);
		answer(&d);
	}
	digest_parse_params(value, &d);
	digest_matches(d.rspauth, "0123456789abcdef0123456789abcdef");
	if (field_is_safe(value))
		escape(value);
	event_mask_keys(value, &masked);
	event_mask_split_key(value, &masked);
	REQUIRE(!masked.p || masked.len == size);
	buf_free(&masked);
	return 0;
}
