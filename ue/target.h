/*
 * Whom a request is for: a user's number or URI becomes a Request-URI (TS 24.229 5.1.2A.1.2),
 * unless it could reach an emergency service. Only ue_target() needs a UE, so a program can check
 * before it sends anything. Every failure is IMSUE_E_CONFIG, or IMSUE_E_NOMEM.
 */
#ifndef UE_TARGET_H
#define UE_TARGET_H

#include <imsue/card.h>

#include "common/buf.h"

#define TARGET_MAX 512	      /* characters of a number or URI */
#define TARGET_DIGITS_MAX 20  /* of an SMS address (TS 23.040 9.1.2.5) */
#define TARGET_NUMBER_SIZE 22 /* with a plus sign and the terminator */

struct ue;

struct target {
	const char *text; /* a number, with any separators; a sip:, sips: or tel: URI; user@host */
	/* Short numbers that are meant, with commas, or NULL. No emergency number passes by it. */
	const char *allow_short;
};

/* `card` adds its emergency call codes. It may be NULL, but check again once it is open. */
imsue_status target_check(const struct target *target, const struct imsue_identity *card,
			  imsue_error *err);

/* The same, but for a URI of any form, such as a diversion's target. */
imsue_status target_refuse_risk(const struct target *target, const struct imsue_identity *card,
				imsue_error *err);

/* target_check() for `count` consecutive numbers of one length, of which the target is the first.
 */
imsue_status target_check_range(const struct target *first, uint64_t count,
				const struct imsue_identity *card, imsue_error *err);

/* The number so many after `first`, which is as target_number() gives it, in a checked range. */
void target_nth(const char *first, uint64_t n, char out[TARGET_NUMBER_SIZE]);

/* Checks, and gives the digits of a target that must be a number, after a plus if it is global. */
imsue_status target_number(const struct target *target, const struct imsue_identity *card,
			   char out[TARGET_NUMBER_SIZE], imsue_error *err);

/*
 * Checks, and appends the URI for the request line and To. A number becomes a SIP URI of the home
 * domain with user=phone. A local number gets that domain as its phone-context, in a tel: URI too.
 */
imsue_status target_uri(const struct target *target, const struct imsue_identity *card,
			struct buf *uri, imsue_error *err);

/* Warns of a number that has passed, but is like the emergency numbers of some countries. */
void target_warn(const struct ue *ue, const struct target *target);

/* target_uri() with the UE's card, and then target_warn(). */
imsue_status ue_target(struct ue *ue, const struct target *target, struct buf *uri,
		       imsue_error *err);

/*
 * Only the rule that nothing lifts, for any text: also a URI from the network, or a header's value.
 * ue_request() applies it to whatever goes outside a dialog.
 */
imsue_status target_refuse_emergency(struct str uri, const struct imsue_identity *card,
				     imsue_error *err);

#endif
