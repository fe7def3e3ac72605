/* What a library listener gets from a network that leaves CK and IK in its challenges. */
#include "tests/test.h"

#include <imsue/gba.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/buf.h"
#include "common/codec.h"
#include "tools/lab/lab.h"
#include "tools/sandbox.h"

#define EXIT_SKIP 77
#define TYPES (IMSUE_EVENT_WARNING + 1)
#define BIT(type) (1U << (type))
#define NONCE "nonce=\""
#define CHALLENGES_MIN 3 /* for the registration, the de-registration and GBA */

/* The text and the data of all events, by type. */
static struct buf seen[TYPES];

static void record(void *ctx UNUSED, const struct imsue_event *event)
{
	assert_in_range(event->type, 0, TYPES - 1);

	struct buf *b = &seen[event->type];

	buf_text(b, event->text);
	switch (event->type) {
	case IMSUE_EVENT_SIP:
	case IMSUE_EVENT_HTTP:
	case IMSUE_EVENT_ESP:
		buf_add(b, event->message->data, event->message->len);
		break;
	case IMSUE_EVENT_APDU:
		buf_add(b, event->apdu->command, event->apdu->command_len);
		buf_add(b, event->apdu->response, event->apdu->response_len);
		break;
	case IMSUE_EVENT_SA:
		buf_add(b, event->sa->auth_key, event->sa->auth_key ? event->sa->auth_key_len : 0);
		buf_add(b, event->sa->enc_key, event->sa->enc_key ? event->sa->enc_key_len : 0);
		break;
	default:
		break;
	}
}

static imsue_card *open_card(const struct imsue_listener *listener)
{
	struct imsue_soft_card_config config = { sizeof(config), listener, .imsi = LAB_IMSI };
	struct lab_key_room keys;
	imsue_card *card;

	lab_fill_keys(&config, &keys);
	assert_int_equal(imsue_card_open_soft(&card, &config, NULL), IMSUE_OK);
	return card;
}

/* The challenge to the de-registration is the one that travels in ESP. */
static void register_and_leave(struct imsue_ue_config config)
{
	imsue_error err;
	imsue_ue *ue;

	if (imsue_ue_new(&ue, &config, &err) != IMSUE_OK ||
	    imsue_ue_register(ue, &err) != IMSUE_OK || imsue_ue_deregister(ue, &err) != IMSUE_OK)
		fail_msg("%s", err.message);
	imsue_ue_free(ue);
}

static void bootstrap(const struct lab_access *access, imsue_card *card,
		      const struct imsue_listener *listener)
{
	struct imsue_http_config http = { sizeof(http), access->resolve, access->resolve_count };
	struct imsue_gba_config config = { sizeof(config), card, listener, &http, access->bsf_url };
	imsue_error err;
	imsue_gba *gba;

	if (imsue_gba_new(&gba, &config, &err) != IMSUE_OK ||
	    imsue_gba_bootstrap(gba, &err) != IMSUE_OK)
		fail_msg("%s", err.message);
	imsue_gba_free(gba);
}

static void run(const char *alg, enum imsue_transport transport, bool show_keys)
{
	const struct imsue_listener listener = { record, .show_keys = show_keys };
	struct lab_config config = { .ipsec = IMSUE_IPSEC_USER,
				     .always_challenge = true,
				     .faults = FAULT_BIT(FAULT_LEAK_KEYS) };
	imsue_card *card = open_card(&listener);
	imsue_error err;
	struct lab *lab;

	if (lab_start(&lab, &config, &err) != IMSUE_OK)
		fail_msg("%s", err.message);
	/* Choosing the back end gives a note, so that each type of event occurs. */
	register_and_leave((struct imsue_ue_config){
		sizeof(struct imsue_ue_config), card, &listener, .pcscf = lab_access(lab)->pcscf,
		.transport = transport, .ipsec = IMSUE_IPSEC_AUTO, .alg = alg, .ealg = "null" });
	bootstrap(lab_access(lab), card, &listener);
	lab_stop(lab);
	imsue_card_free(card);
}

static bool holds_hex(const struct buf *b, const uint8_t *key, size_t len)
{
	char hex[HEX_SIZE(32)];

	hex_encode(hex, key, len);
	for (struct str rest = buf_view(b); rest.len > 0; rest = str_skip(rest, 1))
		if (str_starts_nocase(rest, hex))
			return true;
	return false;
}

/* Either half will do, so that a key which two packets share is found too. */
static unsigned types_holding(const uint8_t *key, size_t len)
{
	unsigned types = 0;

	for (const uint8_t *half = key; half < key + len; half += len / 2)
		for (size_t type = 0; type < TYPES; type++)
			if (seen[type].p && (memmem(seen[type].p, seen[type].len, half, len / 2) ||
					     holds_hex(&seen[type], half, len / 2)))
				types |= BIT(type);
	return types;
}

/* A card of our own tells the keys that go with a nonce. */
static unsigned types_holding_keys_of(struct str nonce)
{
	imsue_card *card = open_card(NULL);
	struct imsue_aka_result aka;
	uint8_t rand_autn[64];
	size_t len;

	assert_true(base64_decode(nonce, rand_autn, sizeof(rand_autn), &len));
	assert_int_equal(imsue_card_authenticate(card, rand_autn, rand_autn + 16, 16, &aka, NULL),
			 IMSUE_OK);
	assert_int_equal(aka.outcome, IMSUE_AKA_OK);
	imsue_card_free(card);
	return types_holding(aka.ck, aka.ck_len) | types_holding(aka.ik, aka.ik_len);
}

/* A bit for each type of event that showed CK or IK. Forgets the events. */
static unsigned types_with_keys(void)
{
	unsigned types = 0, challenges = 0;

	for (size_t type = IMSUE_EVENT_SIP; type <= IMSUE_EVENT_HTTP; type++) {
		for (const char *at = seen[type].p; (at = strstr(at, "WWW-Authenticate:"));
		     challenges++) {
			at = strstr(at, NONCE) + strlen(NONCE);
			types |= types_holding_keys_of(str_bytes(at, strcspn(at, "\"")));
		}
	}
	assert_true(challenges >= CHALLENGES_MIN);
	for (size_t type = 0; type < TYPES; type++) {
		if (seen[type].len == 0)
			fail_msg("no event of type %zu was there to search", type);
		buf_free(&seen[type]);
	}
	return types;
}

static void no_event_shows_a_key(UNUSED void **state)
{
	static const char *const algs[] = { "hmac-sha-1-96", "aes-gmac" };

	for (size_t i = 0; i < COUNT_OF(algs); i++) {
		run(algs[i], IMSUE_TRANSPORT_UDP, false);
		assert_int_equal(types_with_keys(), 0);
		run(algs[i], IMSUE_TRANSPORT_TCP, false);
		assert_int_equal(types_with_keys(), 0);
	}
}

static void show_keys_shows_them(UNUSED void **state)
{
	run("hmac-sha-1-96", IMSUE_TRANSPORT_UDP, true);
	assert_int_equal(types_with_keys(), BIT(IMSUE_EVENT_SIP) | BIT(IMSUE_EVENT_ESP) |
						    BIT(IMSUE_EVENT_APDU) | BIT(IMSUE_EVENT_SA));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_event_shows_a_key),
		cmocka_unit_test(show_keys_shows_them),
	};
	imsue_error err;

	if (sandbox_enter(&err) != IMSUE_OK) {
		fprintf(stderr, "%s\n", err.message);
		return getenv("CI") ? EXIT_FAILURE : EXIT_SKIP;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
