/*
 * Registers with a soft card, turns originating identification presentation on, and de-registers.
 * IPsec needs CAP_NET_RAW.
 */
#include <imsue/imsue.h>
#include <stdio.h>

/* TS 35.208 test set 1, as in `imsue lab`. */
#define IMSI "001010123456789"
#define K "\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc"
#define OPC "\xcd\x63\xcb\x71\x95\x4a\x9f\x4e\x48\xa5\x99\x4e\x37\xa0\x2b\xaf"

static bool ok(imsue_status status, const imsue_error *err)
{
	if (status != IMSUE_OK)
		fprintf(stderr, "%s: %s\n%s\n", imsue_status_name(status), err->message, err->hint);
	return status == IMSUE_OK;
}

static bool turn_oip_on(imsue_card *card, const char *bsf, const char *root, const char *impu)
{
	struct imsue_gba_config gba_config = { .size = sizeof(gba_config), .bsf = bsf };
	struct imsue_xcap_config config = { .size = sizeof(config), .root = root, .xui = impu };
	imsue_xcap *xcap = NULL;
	imsue_error err;

	gba_config.card = card;

	/* The client bootstraps by itself when the server asks. */
	bool done = ok(imsue_gba_new(&config.gba, &gba_config, &err), &err) &&
		    ok(imsue_xcap_new(&xcap, &config, &err), &err) &&
		    ok(imsue_xcap_service_set(xcap, "oip", true, &err), &err);

	if (done)
		printf("OIP is on for %s\n", impu);
	imsue_xcap_free(xcap);
	imsue_gba_free(config.gba);
	return done;
}

int main(int argc, char **argv)
{
	if (argc != 4) {
		fprintf(stderr, "usage: %s PCSCF BSF-URL XCAP-ROOT\n", argv[0]);
		return 2;
	}

	struct imsue_soft_card_config sim = {
		.size = sizeof(sim),
		.imsi = IMSI,
		.k = (const uint8_t *)K,
		.k_len = 16,
		.op = (const uint8_t *)OPC,
		.op_len = 16,
		.op_is_opc = true,
	};
	struct imsue_ue_config config = { .size = sizeof(config), .pcscf = argv[1] };
	imsue_ue *ue = NULL;
	imsue_error err;
	bool done = ok(imsue_card_open_soft(&config.card, &sim, &err), &err) &&
		    ok(imsue_ue_new(&ue, &config, &err), &err) &&
		    ok(imsue_ue_register(ue, &err), &err);

	if (done) {
		const char *impu = imsue_ue_registration(ue)->default_impu;

		printf("registered as %s\n", impu);
		done = turn_oip_on(config.card, argv[2], argv[3], impu);
		done = ok(imsue_ue_deregister(ue, &err), &err) && done;
	}
	imsue_ue_free(ue);
	imsue_card_free(config.card);
	return !done;
}
