/* EAP-AKA, the limits of the parsers, Diffie-Hellman values, and what the USIM gives. */
#include <openssl/bn.h>

#include "swu/configuration.h"
#include "swu/dh.h"
#include "swu/eap_peer.h"
#include "tests/unit/uicc/set1.h"
#include "uicc/card.h"
#include "uicc/codes.h"
#include "uicc/soft.h"

#define NAI "0001010123456789@nai.epc.mnc001.mcc001.3gppnetwork.org"

/* Milenage test set 1, between hostapd 2.10 and eapol_test. */
#define IDENTITY_REQUEST "0107000c170500000d010000"
#define CHECKCODE "8606000024c43711d92ddefba712a207f165dc11c3a2050b"
#define CHALLENGE                                                           \
	"010800601701000001050000" SET1_RAND "02050000" SET1_AUTN CHECKCODE \
	"880100000b0500001621d18158b6923c030ad92afa6e691a"
#define ANSWER \
	"020800401701000003030040" SET1_RES CHECKCODE "0b0500000382026bc8f90bf484ad6eabcf0aa0b6"
#define MSK                                                                \
	"40df4684c6b709f92d36194b206465e02c410ef2721dce56f7aebe49bbbcb2d2" \
	"f024804737d9159cdcabb7aaf41cf38d8d34ca1a31edde3ec06112b708679a76"
#define SUCCESS "03080004"
#define FAILURE "04080004"

static imsue_error err;

static void challenge(struct eap_peer *peer, struct str packet)
{
	struct imsue_soft_card_config config = set1_card();
	struct imsue_aka_result aka;
	imsue_card *card;

	assert_int_equal(eap_peer_receive(peer, packet), EAP_STEP_CARD);
	assert_int_equal(imsue_card_open_soft(&card, &config, &err), IMSUE_OK);
	assert_int_equal(card_usim_authenticate(card, &peer->challenge, &aka, &err), IMSUE_OK);
	eap_peer_answer(peer, &aka);
	imsue_card_free(card);
}

static struct eap_peer answered(void)
{
	struct eap_peer peer = { NAI };

	assert_int_equal(eap_peer_receive(&peer, HEX(IDENTITY_REQUEST)), EAP_STEP_REPLY);
	challenge(&peer, HEX(CHALLENGE));
	return peer;
}

static void assert_fails_with(struct eap_peer *peer, const char *packet, const char *words)
{
	assert_int_equal(eap_peer_receive(peer, HEX(packet)), EAP_STEP_FAILURE);
	assert_contains(peer->failure.message, words);
	eap_peer_clear(peer);
}

static void the_eap_aka_vector(void **state UNUSED)
{
	struct eap_peer peer = answered();

	assert_hex(peer.reply.p, peer.reply.len, ANSWER);
	assert_hex(peer.keys.aut, sizeof(peer.keys.aut), "f5d15dba0e481d73e3d8e1faf8d07167");
	assert_hex(peer.keys.msk, sizeof(peer.keys.msk), MSK);
	assert_int_equal(eap_peer_receive(&peer, HEX(SUCCESS)), EAP_STEP_SUCCESS);
	eap_peer_clear(&peer);
}

static void each_request_for_an_identity_gets_the_permanent_one(void **state UNUSED)
{
	static const char *const requests[] = { "0101000501", IDENTITY_REQUEST,
						"0108000c1705000011010000",
						"0109000c170500000a010000" };
	struct eap_peer peer = { NAI };

	for (size_t i = 0; i < COUNT_OF(requests); i++) {
		assert_int_equal(eap_peer_receive(&peer, HEX(requests[i])), EAP_STEP_REPLY);
		assert_non_null(memmem(peer.reply.p, peer.reply.len, NAI, strlen(NAI)));
	}
	challenge(&peer, HEX(CHALLENGE));
	assert_fails_with(&peer, SUCCESS, "AT_CHECKCODE is wrong");
}

static void success_needs_a_challenge_with_the_right_mac(void **state UNUSED)
{
	struct eap_peer peer = { NAI };

	assert_fails_with(&peer, SUCCESS, "without having proved its keys");
	peer.identity = "0001010123456789@elsewhere";
	challenge(&peer, HEX(CHALLENGE));
	assert_hex(peer.reply.p, peer.reply.len, "0208000c170e000016010000");
	assert_fails_with(&peer, SUCCESS, "AT_MAC is wrong");
}

static void notifications_are_answered_and_worded(void **state UNUSED)
{
	static const struct {
		uint16_t code;
		const char *words;
	} rows[] = { { 1031, "not subscribed" }, { 1026, "barred" }, { 0, "the card's answer" } };
	struct eap_packet reply;
	struct eap_peer peer;

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct buf packet = { 0 };

		peer = answered();
		eap_begin_aka(&packet, EAP_REQUEST, 9, EAP_AKA_NOTIFICATION);
		eap_put(&packet, EAP_AT_NOTIFICATION, rows[i].code, str_from(NULL));
		eap_end_with_mac(&packet, &peer.keys);
		assert_int_equal(eap_peer_receive(&peer, buf_view(&packet)), EAP_STEP_REPLY);
		assert_true(eap_parse(&reply, buf_view(&peer.reply)));
		assert_true(eap_verify_mac(&reply, &peer.keys));
		assert_fails_with(&peer, FAILURE, rows[i].words);
		buf_free(&packet);
	}
	peer = answered();
	assert_int_equal(eap_peer_receive(&peer, HEX("0109000c170c00000c010407")), EAP_STEP_REPLY);
	assert_fails_with(&peer, FAILURE, "has a wrong MAC");
}

static void another_method_gets_a_nak_and_requests_must_end(void **state UNUSED)
{
	struct eap_peer peer = { NAI };

	assert_int_equal(eap_peer_receive(&peer, HEX("0101000832050000")), EAP_STEP_REPLY);
	assert_hex(peer.reply.p, peer.reply.len, "020100060317");
	assert_fails_with(&peer, FAILURE, "another EAP method");
	peer.identity = NAI;
	for (int i = 0; i < EAP_ROUNDS_MAX; i++)
		assert_int_equal(eap_peer_receive(&peer, HEX(IDENTITY_REQUEST)), EAP_STEP_REPLY);
	assert_fails_with(&peer, IDENTITY_REQUEST, "do not end");
}

static bool parses(size_t payloads, size_t len)
{
	struct ike_message m;
	struct ike_writer w;
	bool parsed;

	ike_begin(&w, IKE_AUTH);
	while (payloads-- > 0)
		ike_open_payload(&w, PAYLOAD_VENDOR);
	octets_put_zeros(&w.b, len - w.b.len);
	ike_end(&w);
	parsed = ike_parse(&m, buf_view(&w.b));
	buf_free(&w.b);
	return parsed;
}

static void a_message_has_its_limits(void **state UNUSED)
{
	assert_true(parses(IKE_PAYLOADS_MAX, IKE_MESSAGE_MAX));
	assert_false(parses(IKE_PAYLOADS_MAX + 1, IKE_MESSAGE_MAX));
	assert_false(parses(IKE_PAYLOADS_MAX, IKE_MESSAGE_MAX + 1));
}

static bool derives(unsigned group, const BIGNUM *value)
{
	const struct transform *transform = transform_find(TRANSFORM_DH, group, 0);
	uint8_t body[4 + DH_VALUE_MAX] = { 0, group };
	struct ike_message m = { .count = 1,
				 .at = { { PAYLOAD_KE, str_bytes(body, 4 + transform->len) } } };
	struct dh_secret secret;
	struct dh dh = { 0 };
	bool derived;

	BN_bn2binpad(value, body + 4, transform->len);
	assert_true(dh_generate(&dh, transform));
	derived = dh_derive(&dh, &m, &secret);
	dh_free(&dh);
	return derived;
}

/* RFC 6989 2 */
static void a_degenerate_public_value_is_refused(void **state UNUSED)
{
	BIGNUM *value = BN_get_rfc2409_prime_1024(NULL);

	for (int below = 0; below <= 2; below++, BN_sub_word(value, 1))
		assert_int_equal(derives(2, value), below == 2);
	for (unsigned small = 0; small <= 2; small++) {
		BN_set_word(value, small);
		assert_int_equal(derives(2, value), small == 2);
		assert_false(derives(19, value));
	}
	BN_free(value);
}

static void a_prefix_alone_gives_an_address(void **state UNUSED)
{
	struct configuration given;

	assert_true(configuration_parse(&given, HEX("02000000"
						    "000f001120010db800010002000000000000000040"
						    "4006001020010db8000000000000000000000005"
						    "00010003c00002"
						    "001800040000001e")));
	assert_int_equal(given.own.count, 1);
	assert_string_equal(ADDR_TEXT(&given.own.at[0]), "[2001:db8:1:2::1]");
	assert_string_equal(ADDR_TEXT(&given.pcscfs.at[0]), "[2001:db8::5]");
	assert_int_equal(given.liveness_s, 30);
}

/* The soft card, with two files laid over it, and a note of who authenticates. */
static struct overlay {
	struct link *card;
	const char *epdg_id;
	struct str content; /* of the selected file, if it is one of the two */
	bool in_usim, usim_authenticated;
} overlay;

static imsue_status transmit(struct link *link UNUSED, struct str command,
			     uint8_t answer[ANSWER_MAX], size_t *len, imsue_error *e)
{
	static uint8_t file[HEX_MAX];
	const uint8_t *apdu = bytes_of(command);
	struct buf out = buf_over((char *)answer, ANSWER_MAX);

	if (apdu[AT_INS] == INS_SELECT) {
		unsigned fid = apdu[AT_P1] == SELECT_BY_AID ? 0 : be_load(apdu + AT_DATA, 2);

		overlay.content = unhex(file, fid == FID_UST	   ? "0000000000000000000000000006"
					      : fid == FID_EPDG_ID ? overlay.epdg_id
								   : "");
		if (!fid)
			overlay.in_usim = !memcmp(apdu + AT_DATA, AID_USIM, AID_PREFIX_LEN);
	}
	if (apdu[AT_INS] == INS_AUTHENTICATE)
		overlay.usim_authenticated = overlay.in_usim;
	if (!overlay.content.len)
		return overlay.card->ops->transmit(overlay.card, command, answer, len, e);
	if (apdu[AT_INS] == INS_SELECT) {
		buf_str(&out, HEX("620882024121800200"));
		octets_put(&out, 1, overlay.content.len);
	} else {
		buf_str(&out, overlay.content);
	}
	octets_put(&out, 2, SW_OK);
	*len = out.len;
	return IMSUE_OK;
}

static void free_card(struct link *link UNUSED)
{
	overlay.card->ops->free(overlay.card);
}

static void the_usim_names_the_epdg_and_authenticates_beside_an_isim(void **state UNUSED)
{
	static const struct link_ops ops = { transmit, free_card };
	static const char *const rows[][2] = {
		{ "800a00657064672e74657374800501c6336401ffff", "epdg.test" },
		{ "800501c6336401", "198.51.100.1" },
		{ "ffffffff", "" },
	};
	struct imsue_soft_card_config config = set1_card();
	struct link link = { &ops };
	struct imsue_aka_result aka;
	imsue_card *card;
	char epdg[64];

	config.impi = "alice@ims.test";
	assert_int_equal(soft_new(&overlay.card, &config, &err), IMSUE_OK);
	assert_int_equal(card_open(&card, &link, &(struct imsue_reader_config){ 0 }, &err),
			 IMSUE_OK);
	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		overlay.epdg_id = rows[i][0];
		assert_int_equal(card_usim_epdg(card, epdg, sizeof(epdg), &err), IMSUE_OK);
		assert_string_equal(epdg, rows[i][1]);
	}
	assert_int_equal(card_usim_authenticate(card, &(struct aka_challenge){ 0 }, &aka, &err),
			 IMSUE_OK);
	assert_true(overlay.usim_authenticated);
	assert_int_equal(
		imsue_card_authenticate(card, BYTES(SET1_RAND), BYTES(SET1_AUTN), 16, &aka, &err),
		IMSUE_OK);
	assert_false(overlay.usim_authenticated);
	imsue_card_free(card);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_eap_aka_vector),
		cmocka_unit_test(each_request_for_an_identity_gets_the_permanent_one),
		cmocka_unit_test(success_needs_a_challenge_with_the_right_mac),
		cmocka_unit_test(notifications_are_answered_and_worded),
		cmocka_unit_test(another_method_gets_a_nak_and_requests_must_end),
		cmocka_unit_test(a_message_has_its_limits),
		cmocka_unit_test(a_degenerate_public_value_is_refused),
		cmocka_unit_test(a_prefix_alone_gives_an_address),
		cmocka_unit_test(the_usim_names_the_epdg_and_authenticates_beside_an_isim),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
