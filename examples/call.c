/* Registers with a soft card, calls a number for two seconds, and says what it heard. */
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

static bool talk(imsue_ue *ue, const char *number)
{
	struct imsue_call_config config = { .size = sizeof(config), .duration_ms = 2000 };
	imsue_call *call = NULL;
	imsue_error err;
	bool done = ok(imsue_call_place(&call, ue, number, &config, &err), &err) &&
		    ok(imsue_call_wait(call, IMSUE_CALL_ENDED, &err), &err);

	if (done) {
		const struct imsue_call_info *info = imsue_call_info(call);

		printf("heard %u Hz in %s, and lost %u packets\n", info->media->tone_hz,
		       info->codec, info->media->lost);
	}
	imsue_call_free(call);
	return done;
}

int main(int argc, char **argv)
{
	if (argc != 3) {
		fprintf(stderr, "usage: %s PCSCF NUMBER\n", argv[0]);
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
		done = talk(ue, argv[2]);
		done = ok(imsue_ue_deregister(ue, &err), &err) && done;
	}
	imsue_ue_free(ue);
	imsue_card_free(config.card);
	return !done;
}
