/* The text of a case file, cut into lines and words. What the words mean is not known here. */
#ifndef TOOLS_CHECK_SCRIPT_H
#define TOOLS_CHECK_SCRIPT_H

#include "common/buf.h"
#include "common/error.h"
#include "tools/report/fanout.h"

#define SCRIPT_SIZE_MAX ((size_t)256 * 1024)
#define SCRIPT_LINES_MAX 1000
#define SCRIPT_WORDS_MAX 64 /* on one line */

struct script_line {
	unsigned number;
	size_t party;	 /* an index of the script's parties */
	bool has_party;	 /* it is written out */
	bool background; /* it ends in & */
	char *text;	 /* as it is written, without a comment */
	struct buf words;
	size_t word_count;
};

struct script {
	char *title;				    /* the first comment; NULL without one */
	char parties[PARTIES_MAX][PARTY_NAME_SIZE]; /* the first is a */
	size_t party_count;
	unsigned mentioned; /* a bit for each party whose number is used */
	struct script_line *lines;
	size_t line_count;
};

/* The text is as input_read() gives it. An error starts with its line. Always free the script. */
imsue_status script_parse(struct script *script, struct str text, imsue_error *err);
void script_free(struct script *script);

/* Small letters and digits, from a letter on. A single capital counts as its small letter. */
bool script_party_name(char out[PARTY_NAME_SIZE], struct str text);

/* A line's words, as main() would get them. */
struct script_words {
	char *at[SCRIPT_WORDS_MAX + 1];
	size_t count;
	struct buf storage; /* the caller's to free */
};

/* With a number for each of the script's parties. False without memory. */
bool script_expand(struct script_words *out, const struct script_line *line,
		   const char *const numbers[]);

/* The case files that are built into the program, up to one without an id. */
extern const struct builtin_script {
	const char *id, *text;
} builtin_scripts[];

#endif
