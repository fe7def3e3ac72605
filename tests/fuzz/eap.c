/*
 * A script of EAP packets for the UE. The argument is what the card says to a challenge: 0 for
 * RES, 1 for AUTS, 2 for a wrong MAC. With the verb m, the packet gets a right AT_MAC at its end.
 */
#include "swu/eap_peer.h"
#include "tests/fuzz/script.h"

#define NAI "0001010123456789@nai.test"

static bool take_step(struct eap_peer *peer, const struct step *step, bool *proved)
{
	static const enum imsue_aka_outcome outcomes[] = { IMSUE_AKA_OK, IMSUE_AKA_SYNC_FAILURE,
							   IMSUE_AKA_MAC_FAILURE };
	struct imsue_aka_result aka = { .outcome = outcomes[script_number(step->argument) % 3],
					.res_len = 8,
					.ck_len = 16,
					.ik_len = 16,
					.auts_len = EAP_AUTS_LEN };
	struct buf packet = { 0 };
	struct eap_packet reply;
	struct eap_keys keys;
	enum eap_step next;

	buf_add(&packet, step->text.p, step->text.len - (step->text.len > 0)); /* its newline */
	if (step->verb == 'm' && eap_derive(&keys, str_from(NAI), &aka))
		eap_end_with_mac(&packet, &keys);
	next = eap_peer_receive(peer, buf_view(&packet));
	buf_free(&packet);
	if (next == EAP_STEP_CARD) {
		*proved |= aka.outcome == IMSUE_AKA_OK;
		eap_peer_answer(peer, &aka);
	}
	REQUIRE(next != EAP_STEP_SUCCESS || *proved);
	REQUIRE(next != EAP_STEP_FAILURE || peer->failure.message[0]);
	if (next == EAP_STEP_SUCCESS || next == EAP_STEP_FAILURE)
		return false;
	REQUIRE(eap_parse(&reply, buf_view(&peer->reply)));
	REQUIRE(reply.code == EAP_RESPONSE && !reply.malformed);
	REQUIRE(peer->rounds <= EAP_ROUNDS_MAX && peer->resyncs <= EAP_RESYNCS_MAX);
	return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = script_open(data, size);
	struct eap_peer peer = { NAI };
	bool proved = false;

	for (struct step step; script_next(&script, &step) && take_step(&peer, &step, &proved);)
		;
	eap_peer_clear(&peer);
	return 0;
}
