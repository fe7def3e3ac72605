/* A card's responses: the input answers each command of opening, PIN, AKA and GBA_U. */
#include "uicc/card.h"

#include "tests/fuzz/apdus.h"
#include "tests/fuzz/fuzz.h"
#include "uicc/apdu.h"
#include "uicc/identity.h"
#include "uicc/tlv.h"

/* Above what the longest files and the longest chains of GET RESPONSE come to. */
#define COMMANDS_MAX 500000

enum {
	USES_T0 = 1 << 0,
	IS_SHARED = 1 << 1,
	KNOWS_PIN = 1 << 2,
	ASKS_PIN = 1 << 3,
	REPEATS = 1 << 4, /* its last answer for ever, where another card is pulled out */
	SHOWS_KEYS = 1 << 5,
	APP_SHIFT = 6,
};

struct script {
	struct link link;
	struct str rest, answer;
	bool repeats, pin_refused;
	unsigned commands;
};

static imsue_status transmit(struct link *link, struct str command, uint8_t answer[ANSWER_MAX],
			     size_t *answer_len, imsue_error *err)
{
	struct script *s = CONTAINER_OF(link, struct script, link);
	bool has_pin = bytes_of(command)[AT_INS] == INS_VERIFY && command.len > AT_DATA;

	REQUIRE(command.len <= COMMAND_MAX && ++s->commands < COMMANDS_MAX);
	REQUIRE(!has_pin || !s->pin_refused);
	if (s->rest.len)
		s->answer = apdus_next(&s->rest, ANSWER_MAX);
	else if (!s->repeats)
		return error_set(err, IMSUE_E_READER, NULL, "the card is gone");
	memcpy(answer, s->answer.p, s->answer.len);
	*answer_len = s->answer.len;
	if (has_pin && *answer_len == 2 && (be_load(answer, 2) & 0xfff0) == SW_TRIES_LEFT)
		s->pin_refused = true;
	return IMSUE_OK;
}

static imsue_status begin(UNUSED struct link *link, UNUSED imsue_error *err)
{
	return IMSUE_OK;
}

static void leave(UNUSED struct link *link)
{
}

static bool ask_pin(UNUSED void *ctx, unsigned tries_left, char pin[9])
{
	REQUIRE(tries_left > 0);
	return str_copy(pin, 9, str_from(APDUS_PIN));
}

static void on_event(UNUSED void *ctx, const struct imsue_event *event)
{
	const struct imsue_apdu_event *apdu = event->apdu;

	REQUIRE(event->text[0]);
	if (event->type == IMSUE_EVENT_APDU && apdu->command[AT_INS] == INS_VERIFY)
		REQUIRE(!memmem(apdu->command, apdu->command_len, APDUS_PIN, strlen(APDUS_PIN)));
}

/* These go into SIP and HTTP headers. */
static void check_identity(const struct imsue_identity *id)
{
	REQUIRE(id->app != IMSUE_APP_AUTO && id->impu_count > 0);
	REQUIRE(!id->imsi || identity_imsi_valid(id->imsi, id->mnc_len));
	REQUIRE(identity_is_impi(str_from(id->impi)) && identity_is_domain(str_from(id->domain)));
	for (size_t i = 0; i < id->impu_count; i++)
		REQUIRE(identity_is_impu(str_from(id->impus[i])));
	for (size_t i = 0; i < id->pcscf_count; i++)
		REQUIRE(id->pcscfs[i][0] && !strpbrk(id->pcscfs[i], " \r\n"));
}

static void use(imsue_card *card)
{
	const struct gba_naf_id naf = { "naf.example.org", 20 };
	const struct aka_challenge c = { 0 };
	struct imsue_aka_result aka;
	struct card_gba_record record;
	uint8_t key[GBA_KEY_LEN];
	char epdg[256];
	imsue_error err;

	if (imsue_card_authenticate(card, c.rand, c.autn, sizeof(c.autn), &aka, &err) == IMSUE_OK) {
		REQUIRE(aka.res_len <= sizeof(aka.res) && aka.auts_len <= sizeof(aka.auts));
		if (aka.outcome == IMSUE_AKA_OK)
			REQUIRE(aka.res_len >= 4 && aka.ck_len >= 16 && aka.ik_len >= 16);
		else
			card_explain_refusal(card, &c, aka.outcome, "BSF", &err);
	}
	card_gba_bootstrap(card, c.rand, c.autn, sizeof(c.autn), &aka, &err);
	card_gba_store(card, "btid@bsf.example.org", "2030-01-01T00:00:00Z", &err);
	card_gba_load(card, &record, &err);
	card_gba_derive(card, &naf, key, &err);
	card_usim_authenticate(card, &c, &aka, &err);
	card_usim_epdg(card, epdg, sizeof(epdg), &err);
	REQUIRE(!strpbrk(epdg, " \r\n"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct link_ops own = { transmit, leave };
	static const struct link_ops shared = { transmit, leave, begin, leave };
	const unsigned flags = size ? data[0] : 0;
	const struct imsue_listener listener = { on_event, .show_keys = flags & SHOWS_KEYS };
	const struct imsue_reader_config config = {
		.listener = &listener,
		.app = (enum imsue_app)(flags >> APP_SHIFT),
		.pin = flags & KNOWS_PIN ? APDUS_PIN : NULL,
		.ask_pin = flags & ASKS_PIN ? ask_pin : NULL,
	};
	struct script script = {
		.link = { flags & IS_SHARED ? &shared : &own, .t0 = flags & USES_T0 },
		.rest = str_skip(str_bytes(data, size), 1),
		.answer = str_from(""),
		.repeats = flags & REPEATS,
	};
	imsue_error err = { 0 };
	imsue_card *card;

	if (card_open(&card, &script.link, &config, &err) != IMSUE_OK) {
		REQUIRE(!card && err.message[0]);
		return 0;
	}
	check_identity(imsue_card_identity(card));
	use(card);
	imsue_card_free(card);
	return 0;
}
