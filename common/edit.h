/* Rules that change the headers of a SIP or HTTP message, once it has been written. */
#ifndef COMMON_EDIT_H
#define COMMON_EDIT_H

#include "common/buf.h"
#include "common/error.h"

/*
 * Without a param, the value takes the place of the header's lines, or is added. With one, it takes
 * the place of that parameter's value, wherever it stands. A NULL value removes either.
 */
struct edit {
	const char *header, *param, *value;
	const char *method; /* NULL for any */
	bool adds;  /* the value is the whole parameter, and is added where that is absent */
	char *text; /* what the strings are in, if the rule was read */
};

/*
 * All zeros for none. Several values for one header give a line each. A removal cancels the rules
 * before it, and a rule for one method cancels those for any.
 */
struct edits {
	struct edit *at;
	size_t count;
};

/* Each of these three fails with IMSUE_E_CONFIG, naming the option, or with IMSUE_E_NOMEM. */

/* Reads "[METHOD:]Name: value". A rule for a header that frames the message is refused. */
imsue_status edits_read_header(struct edits *edits, const char *text, const char *option,
			       imsue_error *err);

/* A rule for every method, unless that header has one. */
imsue_status edits_read_default(struct edits *edits, const char *header, const char *value,
				const char *option, imsue_error *err);

/* Reads "name", "name=value" or, to remove it, "name="; or several with semicolons. */
imsue_status edits_read_params(struct edits *edits, const char *header, const char *text,
			       const char *option, imsue_error *err);

void edits_free(struct edits *edits);

/* Whether the rule has a say in a message of that method. */
bool edit_in_force(const struct edits *edits, const struct edit *edit, struct str method);

/* Copies unfolded header lines, as the rules change them. New ones go before Content-Length. */
void edits_put_head(struct buf *b, const struct edits *edits, struct str method, struct str head);

#endif
