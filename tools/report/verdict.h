/* A test case and its verdict, as the reports see them. */
#ifndef TOOLS_REPORT_VERDICT_H
#define TOOLS_REPORT_VERDICT_H

#include "tools/report/text.h"

#define ALTERED_MAX 8

enum verdict {
	VERDICT_PASS,
	VERDICT_FAIL,
	VERDICT_INCONCLUSIVE,
	VERDICT_SKIPPED, /* the case was left out */
	VERDICT_KINDS,
};

struct altered_field {
	char header[32], param[16];
};

/* One of the tries that make up a case. Its texts read as "<what> got <got>, not <expected>". */
struct case_variant {
	char what[128], expected[96], got[160];
	enum verdict verdict;
	/* The numbers of the messages that have the altered fields, and that were judged; or 0. */
	unsigned request, response;
	struct altered_field altered[ALTERED_MAX];
	size_t altered_count;
};

/* All borrowed for the call. */
struct case_report {
	const char *id, *clause, *purpose;
	enum verdict verdict; /* at the beginning, it only tells whether the case is skipped */

	/* Only at the end. */
	const char *reason; /* may quote the network; names messages as #7 */
	const char *repeat; /* a command that runs this case alone; may be NULL */
	const struct case_variant *variants;
	size_t variant_count;
	bool expected_failure; /* --expect-fail names it */
	bool fails_run;	       /* it makes the exit status 1 */
	double ms; /* how long it took, if it ran beside others before its report began */
};

static inline const char *verdict_name(enum verdict verdict)
{
	static const char *const names[VERDICT_KINDS] = { "pass", "fail", "inconclusive",
							  "skipped" };

	return names[verdict];
}

static inline const char *verdict_style(enum verdict verdict)
{
	static const char *const styles[VERDICT_KINDS] = { STYLE_GOOD, STYLE_BAD, STYLE_WARNING,
							   STYLE_DIM };

	return styles[verdict];
}

/* Why the case does not count as its verdict alone would; NULL if it does. */
static inline const char *case_caveat(const struct case_report *c)
{
	if (c->expected_failure && c->verdict == VERDICT_FAIL)
		return "expected failure";
	if (c->expected_failure && c->verdict == VERDICT_PASS)
		return "unexpected pass";
	return c->fails_run && c->verdict != VERDICT_FAIL ? "not allowed by --strict" : NULL;
}

/* As "Security-Client: spi-c, spi-s; Security-Verify: alg". */
void variant_put_altered(struct buf *b, const struct case_variant *variant);

#endif
