/* The frame of an HTML report: one file that loads nothing and runs nothing. */
#ifndef TOOLS_REPORT_PAGE_H
#define TOOLS_REPORT_PAGE_H

#include <imsue/error.h>
#include <time.h>

#include "tools/report/facts.h"
#include "tools/report/markup.h"

struct page {
	const char *command;
	time_t started;
	double ms;
	const imsue_error *failure; /* NULL if the command succeeded */
	const struct facts *facts;
	bool show_keys;
};

/* The body goes between these, by markup(). Only page.css can style it: no style attribute. */
void page_begin(struct buf *b, const struct page *page);
void page_end(struct buf *b);

/* A figure in a row of them, inside <div class="tiles">. style is a class of page.css. */
void page_tile(struct buf *b, const char *style, unsigned value, const char *label);

/* The rows go between these. NULL ends the titles. */
void page_table_begin(struct buf *b, const char *const *titles);
void page_table_end(struct buf *b);

/* The class of page.css that colours a verdict. */
const char *page_verdict_class(enum verdict verdict);

/* In ms or s, whichever reads better. */
void page_duration(struct buf *b, double ms);

#endif
