/* What a number or URI could reach, read as generously as any network might read it. */
#ifndef UE_EMERGENCY_H
#define UE_EMERGENCY_H

#include "ue/target.h"

/* In rising order. */
enum risk {
	RISK_NONE,
	RISK_FOUR_DIGITS, /* about a hundred such codes are in use */
	RISK_SHORT,	  /* an emergency number in some country, or like one */
	RISK_EMERGENCY,
};

struct dialled {
	enum risk risk;
	char number[TARGET_MAX + 1]; /* to blame, without separators; empty for a URN or a name */
};

/* card may be NULL. Text beyond TARGET_MAX characters is not read. */
void emergency_assess(struct dialled *out, struct str text, const struct imsue_identity *card);

/* Appends the digits, stars, hashes and leading plus at the start of text; returns what follows. */
struct str dial_string_read(struct str text, struct buf *out);

/* Appends text without its percent escapes, however deeply they are nested. */
void dial_string_unescape(struct str text, struct buf *out);

#endif
