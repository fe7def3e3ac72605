/*
 * Registers with a soft card, sends a text, waits for one in return, and de-registers. In
 * `imsue lab`, this card's own number is +10123456789. IPsec needs CAP_NET_RAW.
 */
#include <imsue/imsue.h>
#include <stdio.h>

/* TS 35.208 test set 1, as in `imsue lab`. */
#define IMSI "001010123456789"
#define K "\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc"
#define OPC "\xcd\x63\xcb\x71\x95\x4a\x9f\x4e\x48\xa5\x99\x4e\x37\xa0\x2b\xaf"
#define WAIT_MS 20000

static bool ok(imsue_status status, const imsue_error *err)
{
	if (status != IMSUE_OK)
		fprintf(stderr, "%s: %s\n%s\n", imsue_status_name(status), err->message, err->hint);
	return status == IMSUE_OK;
}

/* Text from the network must not steer the terminal. */
static void print_escaped(const char *text)
{
	for (const unsigned char *c = (const unsigned char *)text; *c; c++)
		printf(*c >= ' ' && *c <= '~' ? "%c" : "\\x%02x", *c);
}

/* In an event loop, imsue_sms_start(), imsue_sms_done() and imsue_sms_take() do the same. */
static bool exchange(imsue_ue *ue, const char *to, const char *text)
{
	struct imsue_sms_config sms = { .size = sizeof(sms), .to = to, .text = text };
	struct imsue_sms_message *reply;
	imsue_error err;

	if (!ok(imsue_sms_send(ue, &sms, &err), &err) ||
	    !ok(imsue_sms_receive(&reply, ue, WAIT_MS, &err), &err))
		return false;
	print_escaped(reply->from);
	printf(": ");
	print_escaped(reply->text);
	printf("\n");
	imsue_sms_message_free(reply);
	return true;
}

int main(int argc, char **argv)
{
	if (argc != 4) {
		fprintf(stderr, "usage: %s PCSCF NUMBER TEXT\n", argv[0]);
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
		.smsc = "+999000",
	};
	struct imsue_ue_config config = { .size = sizeof(config),
					  .pcscf = argv[1],
					  .features = "smsip" };
	imsue_ue *ue = NULL;
	imsue_error err;
	bool done = ok(imsue_card_open_soft(&config.card, &sim, &err), &err) &&
		    ok(imsue_ue_new(&ue, &config, &err), &err) &&
		    ok(imsue_ue_register(ue, &err), &err);

	if (done) {
		done = exchange(ue, argv[2], argv[3]);
		done = ok(imsue_ue_deregister(ue, &err), &err) && done;
	}
	imsue_ue_free(ue);
	imsue_card_free(config.card);
	return !done;
}
