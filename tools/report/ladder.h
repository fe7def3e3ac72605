/* The ladder: a line for each event, as it happens. */
#ifndef TOOLS_REPORT_LADDER_H
#define TOOLS_REPORT_LADDER_H

#include "tools/report/fanout.h"
#include "tools/report/label.h"
#include "tools/report/spool.h"
#include "tools/report/text.h"

struct ladder {
	struct sink sink;
	FILE *stream;
	struct spool spool; /* for a stream that is not in memory */
	size_t dropped;	    /* events that a slow reader has missed, and not been told of */
	struct look look;
	const char *self; /* the name of the left-hand side */
	bool verbose;	  /* also whole messages, APDUs, SPIs and states */
	bool only_warnings;
	bool quiet;	 /* nothing but outages */
	bool timestamps; /* the time of day, in place of the time since the start */
	bool numbered;	 /* messages show the numbers that verdicts cite */
	uint64_t start_us;
	struct card_watch card;
};

void ladder_init(struct ladder *ladder, FILE *stream, const char *self, bool verbose);

/* Waits for its reader as spool_close() does. */
void ladder_close(struct ladder *ladder, uint64_t patience_ms);

/* Starts a section, with a sentence on what it will show. */
void ladder_heading(struct ladder *ladder, const char *title, const char *about);

double ladder_elapsed_ms(const struct ladder *ladder);

/* The lines of detail under an APDU, and under a set of SAs. */
void ladder_put_apdu(struct buf *b, const char *indent, const struct imsue_apdu_event *apdu);
void ladder_put_sa(struct buf *b, const char *indent, const struct imsue_sa_event *sa, bool spis);

#endif
