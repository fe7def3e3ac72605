/* Commands to the soft card, as `imsue card serve` takes them from any terminal. */
#include "tests/fuzz/apdus.h"
#include "tests/fuzz/fuzz.h"
#include "uicc/apdu.h"
#include "uicc/soft.h"
#include "uicc/t0.h"

enum {
	USES_T0 = 1 << 0,
	HAS_PIN = 1 << 1,
	HAS_GBA = 1 << 2,
	HAS_ISIM = 1 << 3,
	HAS_BLANK_ISIM = 1 << 4,
	ALGO_SHIFT = 6,
};

static const uint8_t k[] = "the key K itself", opc[] = "the operator's key, of 32 bytes.";

static struct imsue_soft_card_config config_for(unsigned flags)
{
	enum imsue_algo algo = (enum imsue_algo)((flags >> ALGO_SHIFT) % 3);

	return (struct imsue_soft_card_config){
		.imsi = "001010000000001",
		.k = k,
		.k_len = 16,
		.op = algo == IMSUE_ALGO_XOR ? NULL : opc,
		.op_len = algo == IMSUE_ALGO_TUAK ? 32 : 16,
		.op_is_opc = true,
		.algo = algo,
		.pin = flags & HAS_PIN ? APDUS_PIN : NULL,
		.gba = flags & HAS_GBA,
		.pcscf = flags & HAS_ISIM ? "pcscf.example.org,192.0.2.1,2001:db8::1" : NULL,
		.blank_isim = !(flags & HAS_ISIM) && flags & HAS_BLANK_ISIM,
	};
}

static void on_event(UNUSED void *ctx, const struct imsue_event *event)
{
	REQUIRE(event->text[0]);
}

/* The copy has the command's exact size, so that ASan sees a read past its end. */
static void exchange(struct t0 *t0, bool uses_t0, struct trace *trace, struct str apdu)
{
	char *copy = malloc(apdu.len);
	const struct str command = { copy, apdu.len };
	uint8_t answer[ANSWER_MAX];
	size_t len = 0;

	REQUIRE(copy);
	memcpy(copy, apdu.p, apdu.len);
	if (uses_t0)
		REQUIRE(t0_transmit(t0, command, answer, &len, NULL) == IMSUE_OK);
	else
		REQUIRE(t0->card->ops->transmit(t0->card, command, answer, &len, NULL) == IMSUE_OK);
	REQUIRE(len >= 2 && len <= ANSWER_MAX);
	REQUIRE(answer[len - 2] >> 4 == 6 || answer[len - 2] >> 4 == 9);
	trace_apdu(trace, command, str_bytes(answer, len));
	free(copy);
}

/* An empty APDU resets the card. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const unsigned flags = size ? data[0] : 0;
	const struct imsue_soft_card_config config = config_for(flags);
	const struct imsue_listener listener = { on_event };
	struct trace trace = { &listener };
	struct t0 t0 = { 0 };

	REQUIRE(soft_new(&t0.card, &config, NULL) == IMSUE_OK);
	for (struct str rest = str_skip(str_bytes(data, size), 1); rest.len;) {
		struct str apdu = apdus_next(&rest, COMMAND_MAX);

		if (apdu.len) {
			exchange(&t0, flags & USES_T0, &trace, apdu);
		} else {
			soft_reset(t0.card);
			t0_reset(&t0);
		}
	}
	t0.card->ops->free(t0.card);
	return 0;
}
