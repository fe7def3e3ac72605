/* The code that knows a failure's cause words it, once; callers pass the status up. */
#ifndef COMMON_ERROR_H
#define COMMON_ERROR_H

#include <imsue/error.h>

#include "common/util.h"

void error_fill(imsue_error *err, imsue_status status, const char *hint, const char *format, ...)
	PRINTF_LIKE(4, 5);

/* Fills err and yields status. hint may be NULL. A macro, so that analysers see the value. */
#define error_set(err, status, ...) (error_fill(err, status, __VA_ARGS__), (imsue_status)(status))
#define error_nomem(err) error_set(err, IMSUE_E_NOMEM, NULL, "out of memory")

/* Hands on a failure that was held back in case it did not matter. */
static inline imsue_status error_pass(imsue_error *err, const imsue_error *held)
{
	if (err)
		*err = *held;
	return held->status;
}

/* Replaces the hint, for one that needs formatting. */
void error_hint(imsue_error *err, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds to the end of the hint. The text brings its own separator. */
void error_extend_hint(imsue_error *err, const char *format, ...) PRINTF_LIKE(2, 3);

/* Puts "<text>: " before the message, for a caller that knows the step. */
void error_prefix(imsue_error *err, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
