/*
 * --expect, --expect-header, --expect-no-header and --expect-text. The patterns are POSIX extended
 * regular expressions, which may match anywhere.
 *
 * Each function that judges succeeds if its options are met or not given. If one is unmet, it fails
 * with IMSUE_E_REFUSED and the message "expected ..., got ...".
 */
#ifndef TOOLS_CLI_EXPECT_H
#define TOOLS_CLI_EXPECT_H

#include "tools/cli/options.h"

/* For before any packet: fails with IMSUE_E_CONFIG if an expectation could not be judged. */
imsue_status expect_check(const struct options *o, imsue_error *err);

/* --expect, for a final status. Where it is given, a refusal that meets it is a success. */
imsue_status expect_status(const struct options *o, unsigned status, imsue_error *err);

/* --expect-header and --expect-no-header, for a whole SIP message. An absent one meets neither. */
imsue_status expect_headers(const struct options *o, struct str message, imsue_error *err);

/* --expect-text. */
imsue_status expect_text(const struct options *o, struct str text, imsue_error *err);

/* All of them: the status if it is a response, the headers, and the body as the text. */
imsue_status expect_message(const struct options *o, struct str message, imsue_error *err);

/* In place of expect_check() and expect_status(), where --expect is on or off. */
imsue_status expect_check_switch(const struct options *o, imsue_error *err);
imsue_status expect_switch(const struct options *o, const char *got, imsue_error *err);

#endif
