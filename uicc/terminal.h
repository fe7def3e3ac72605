/* The terminal's side of a card: its PIN and its files. */
#ifndef UICC_TERMINAL_H
#define UICC_TERMINAL_H

#include "uicc/apdu.h"

#define PIN_MAX 8

struct pin {
	char digits[PIN_MAX + 1]; /* empty if unknown */
	uint8_t key;		  /* its reference in the selected application; 0: disabled */
	bool refused;		  /* one was sent and not accepted, so no other will be */
	bool (*ask)(void *ctx, unsigned tries_left, char pin[PIN_MAX + 1]);
	void *ctx;
};

struct terminal {
	struct link *link;
	struct trace trace;
	struct pin pin;
	bool in_isim;
};

struct aid {
	uint8_t len, bytes[AID_MAX];
};

bool pin_well_formed(const char *digits);

/* As VERIFY PIN carries it. */
void pin_encode(uint8_t block[PIN_MAX], const char *digits);

/* Fails with IMSUE_E_CONFIG for a PIN that no card would take. */
imsue_status pin_init(struct pin *pin, const struct imsue_reader_config *config, imsue_error *err);

/* Presents the PIN, if that is safe. *done stays false if the card has no need of it. */
imsue_status pin_present(struct terminal *terminal, bool *done, imsue_error *err);

/* apdu_exchange(), once more after the PIN if the card asks for that. */
imsue_status terminal_send(struct terminal *terminal, const struct command *command,
			   struct response *response, imsue_error *err);

imsue_status terminal_select_mf(struct terminal *terminal, imsue_error *err);

imsue_status terminal_select_telecom(struct terminal *terminal, imsue_error *err);

/* With found NULL, a missing application is an error. */
imsue_status terminal_select_app(struct terminal *terminal, const struct aid *aid, bool *found,
				 imsue_error *err);

/*
 * Calls take() with the first 255 bytes of a file in the selected directory, or of each record if
 * it has records. A file that is missing or deactivated gives no call.
 */
typedef void content_fn(void *ctx, struct str content);
imsue_status terminal_read(struct terminal *terminal, uint16_t fid, content_fn *take, void *ctx,
			   imsue_error *err);

/* Whether a failure is the card's refusal of one thing, after which it can go on with others. */
static inline bool terminal_can_go_on(const struct terminal *terminal, imsue_status failure)
{
	return failure == IMSUE_E_CARD && !terminal->pin.refused;
}

/* For a step that the job can do without: such a refusal becomes a warning. */
imsue_status terminal_excuse(const struct terminal *terminal, imsue_status st,
			     const imsue_error *cause, imsue_error *err);

/* Writes into a transparent file. *written stays false if that is missing or too small. */
imsue_status terminal_update(struct terminal *terminal, uint16_t fid, uint8_t offset,
			     struct str data, bool *written, imsue_error *err);

#endif
