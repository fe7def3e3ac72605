/* An IKE message in clear: every parser of payloads gets it, and so does the check of a
 * certificate. */
#include "swu/certificate.h"
#include "swu/configuration.h"
#include "swu/describe.h"
#include "swu/dh.h"
#include "swu/notify.h"
#include "swu/proposal.h"
#include "swu/selector.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/scratch.h"

/* The corpus has it too, with its signatures of SIGNED. */
static const char anchor[] = "-----BEGIN CERTIFICATE-----\n"
			     "MIIBFzCBvgITRwvCP9pKHl+Rvp5BnAUvbEYetzAKBggqhkjOPQQDAjAOMQwwCgYD\n"
			     "VQQDDANpbXMwIBcNMjYxMjI1MDAxNDU2WhgPMjEyNjEyMDEwMDE0NTZaMA4xDDAK\n"
			     "BgNVBAMMA2ltczBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABDXrCe69ETeH/Kzh\n"
			     "P+C/htoofLSMW1pEJUBc7Qo4Mcg+Pb0kSG0MKFnjWcVu3pA7phHMaTb9G2AvRsI9\n"
			     "roLnx3QwCgYIKoZIzj0EAwIDSAAwRQIgFo5UBI8CdQsNQqnofYHyiGwc2evpK8Dg\n"
			     "OXIHOuoip8MCIQC5W2Q+tyU3H8yD7CwwD6BzIyFVm5hAlQqP2Ya3g5FSpA==\n"
			     "-----END CERTIFICATE-----\n";
#define SIGNED "octets"

static void read_proposals(const struct ike_message *m, enum ike_protocol protocol)
{
	struct choice_of_sa choice;
	struct offer offer;

	offer_parse(&offer, protocol, NULL, NULL);
	if (proposal_choose(&choice, &offer, m))
		REQUIRE(offer_has(&offer, choice.suite.encr) &&
			offer_has(&offer, choice.suite.integ));
	if (proposal_accept(&choice, &offer, m))
		REQUIRE(offer_has(&offer, choice.suite.encr) &&
			offer_has(&offer, choice.suite.integ));
}

static void read_selectors(struct str body)
{
	struct selectors list, again;
	struct ike_message m;
	struct ike_writer w;

	if (!selectors_parse(&list, body))
		return;
	ike_begin(&w, IKE_AUTH);
	selectors_put(&w, PAYLOAD_TSI, &list);
	ike_end(&w);
	REQUIRE(ike_parse(&m, buf_view(&w.b)) &&
		selectors_parse(&again, ike_find(&m, PAYLOAD_TSI)));
	REQUIRE(again.count == list.count && addr_equal(&again.at[0].last, &list.at[0].last));
	buf_free(&w.b);
}

static void read_keys(const struct ike_message *m)
{
	static const char *const names[] = { "ims", NULL };
	static struct trust *trust;
	static struct dh modp, curve;
	struct dh_secret secret;
	char path[PATH_MAX];
	imsue_error err;

	if (!trust)
		REQUIRE(!trust_load(&trust, scratch_write(path, "ca", str_from(anchor)), &err) &&
			dh_generate(&modp, transform_find(TRANSFORM_DH, 2, 0)) &&
			dh_generate(&curve, transform_find(TRANSFORM_DH, 19, 0)));
	REQUIRE(!dh_derive(&modp, m, &secret) || secret.len == modp.group->len);
	REQUIRE(!dh_derive(&curve, m, &secret) || secret.len == curve.group->len / 2U);
	if (trust_verify(trust, m, names, str_from(SIGNED), &err) == IMSUE_OK)
		REQUIRE(trust_verify(trust, m, names, str_from("others"), &err) != IMSUE_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct str bytes = str_bytes(data, size);
	struct configuration given;
	char label[IKE_LABEL_SIZE];
	struct buf text = { 0 };
	struct ike_message m;

	REQUIRE(*ike_label(bytes, label));
	ike_is_refusal(bytes);
	ike_describe(&text, bytes);
	buf_free(&text);
	if (!ike_parse(&m, bytes))
		return 0;
	read_proposals(&m, PROTOCOL_IKE);
	read_proposals(&m, PROTOCOL_ESP);
	read_selectors(ike_find(&m, PAYLOAD_TSI));
	configuration_parse(&given, ike_find(&m, PAYLOAD_CP));
	REQUIRE(given.own.count <= 2);
	notify_backoff_ms(&m);
	read_keys(&m);
	return 0;
}
