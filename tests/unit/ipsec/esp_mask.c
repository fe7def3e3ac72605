/* Keys in ESP packets without encryption. */
#include "tests/unit/ipsec/fixture.h"

#include <netinet/in.h>

#include "ipsec/esp_mask.h"
#include "ipsec/inner.h"

#define CK "b40ba9a3c58b2a05bbf0d987b21bf8cb"
#define IK "f769bcd751044604127672711c6d3441"
#define STARS "********************************"
#define CHALLENGE(ck, ik) \
	"SIP/2.0 401 No\r\nWWW-Authenticate: Digest ck=\"" ck "\", IK = " ik "\r\n"
#define TCP_HEADER_LEN 32 /* with options */
#define FILLER 0x80	  /* which makes that length, and a checksum that is not 0 */

static const char leak[] = CHALLENGE(CK, IK), hidden[] = CHALLENGE(STARS, STARS);
static const struct sec_suite clear_suites[] = { { SEC_ALG_SHA1, SEC_EALG_NULL },
						 { SEC_ALG_GMAC, SEC_EALG_NULL } };

struct packet {
	uint8_t data[256];
	size_t len, text_at;
};

static struct packet seal(struct sa_set *set, uint8_t protocol, struct str text)
{
	static const uint8_t iv[ESP_IV_MAX];
	size_t header_len = protocol == IPPROTO_TCP ? TCP_HEADER_LEN : INNER_UDP_HEADER_LEN;
	struct packet p = { .len = esp_packet_len(set, header_len + text.len),
			    .text_at = esp_payload_offset(set) + header_len };

	memset(p.data, FILLER, p.text_at);
	memcpy(p.data + p.text_at, text.p, text.len);
	assert_int_equal(
		esp_seal(set, SA_CLIENT, protocol, iv, p.data, header_len + text.len, NULL),
		IMSUE_OK);
	return p;
}

static struct packet masked(const struct sa_set *set, struct packet p)
{
	struct buf copy = { 0 };

	esp_mask_keys(set, str_bytes(p.data, p.len), &copy);
	if (copy.p) {
		assert_int_equal(copy.len, p.len);
		memcpy(p.data, copy.p, copy.len);
	}
	buf_free(&copy);
	return p;
}

static void only_the_keys_and_the_checksum_change(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(clear_suites); i++) {
		struct sa_set set = fixture_ue(clear_suites[i], 4);
		struct packet p = seal(&set, IPPROTO_UDP, str_from(leak)), shown = masked(&set, p);

		memcpy(p.data + p.text_at, hidden, strlen(hidden));
		memset(p.data + p.text_at - 2, 0, 2);
		assert_memory_equal(shown.data, p.data, p.len);
	}
}

static void check_segment(struct sa_set *set, size_t from, size_t to)
{
	struct packet p = seal(set, IPPROTO_TCP, str_bytes(leak + from, to - from));
	struct packet shown = masked(set, p);
	size_t trailer_at = p.text_at + to - from;

	for (size_t at = from; at < to; at++)
		if (hidden[at] == '*' && shown.data[p.text_at + at - from] != '*')
			fail_msg("the segment from %zu to %zu shows byte %zu", from, to, at);
	assert_memory_equal(shown.data + trailer_at, p.data + trailer_at, p.len - trailer_at);
}

static void tcp_may_split_a_key_anywhere(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(clear_suites); i++) {
		struct sa_set set = fixture_ue(clear_suites[i], 4);

		for (size_t to = 1; to <= strlen(leak); to++)
			for (size_t from = 0; from < to; from++)
				check_segment(&set, from, to);
	}
}

static void other_segments_stay_as_sent(UNUSED void **state)
{
	static const char *const texts[] = { "", "ACK sip:a SIP/2.0\r\n", "CSeq: 1 BYE\r\n" };
	struct sa_set set = fixture_ue(clear_suites[0], 4);

	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		struct packet p = seal(&set, IPPROTO_TCP, str_from(texts[i]));
		struct packet shown = masked(&set, p);

		assert_memory_equal(shown.data, p.data, p.len);
	}
}

static void a_peer_may_fail_to_encrypt(UNUSED void **state)
{
	struct sa_set theirs = fixture_ue(clear_suites[0], 4);
	struct sa_set ours = fixture_ue((struct sec_suite){ SEC_ALG_NULL, SEC_EALG_GCM }, 4);
	struct packet shown = masked(&ours, seal(&theirs, IPPROTO_UDP, str_from(leak)));

	assert_memory_equal(shown.data + shown.text_at, hidden, strlen(hidden));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_the_keys_and_the_checksum_change),
		cmocka_unit_test(tcp_may_split_a_key_anywhere),
		cmocka_unit_test(other_segments_stay_as_sent),
		cmocka_unit_test(a_peer_may_fail_to_encrypt),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
