/* A run kept in memory, for the reports that can be written only once its outcome is known. */
#ifndef TOOLS_REPORT_RECORDING_H
#define TOOLS_REPORT_RECORDING_H

#include "tools/report/format.h"
#include "tools/report/label.h"
#include "tools/report/ladder.h"

/* Of a long run, this many bytes of its start are kept, and as many of its end. */
#define RECORDING_PART ((size_t)2 * 1024 * 1024)

enum step_kind {
	STEP_ARROW,
	STEP_NOTE,
	STEP_HEADING,
};

/* A row of a ladder. Its texts may come from the network. */
struct step {
	struct step *next;
	const struct case_record *case_record;
	unsigned missing; /* how many steps were dropped just before this one */
	enum step_kind kind;
	enum tone tone;
	double ms; /* since the start of the run */
	const char *label;
	struct str content;	     /* the whole message, or other details; may be empty */
	struct str lines;	     /* the step as the terminal shows it */
	char party[PARTY_NAME_SIZE]; /* empty in a case without parties */

	/* For an arrow. */
	char peer[16];
	bool outgoing, retransmission;
	unsigned number, sa;   /* 0 for none */
	const char *transport; /* NULL for the card */
	struct imsue_addr local, remote;

	size_t size;
	char storage[];
};

/* A test case that has ended, or the one under way. */
struct case_record {
	struct case_record *next;
	struct case_report report; /* owns all that it points to */
	double start_ms, ms;
};

struct recording {
	struct sink sink;
	const struct report_target *target;
	uint64_t started_us; /* since 1970 */
	double ms;	     /* how long the run took */
	struct step *steps;  /* those outside any case have no record */
	struct case_record *case_records;
	unsigned cases;
	struct buf charts; /* of the calls' audio, as HTML */

	struct step *last, *last_of_start;
	size_t start_size, end_size;
	struct case_record *current, **next_case_record;
	struct card_watch card;
	struct ladder ladder; /* writes to `lines` */
	struct buf lines;
	bool failed;
};

typedef void recording_writer(struct buf *b, const struct recording *r, const imsue_error *failure);

/* The two halves of a report_format. */
imsue_status recording_start(struct sink **out, const struct report_target *target,
			     imsue_error *err);
imsue_status recording_finish(struct sink *sink, recording_writer *writer,
			      const imsue_error *failure, imsue_error *err);

#define WALL_TIME_SIZE 32
#define WALL_DATE_LEN (sizeof("2024-01-31T") - 1)

/* The time so many ms into the run, as 2024-01-31T12:00:00.000Z (RFC 3339). Returns out. */
const char *recording_wall_time(const struct recording *r, double ms, char out[WALL_TIME_SIZE]);

/* The case's next step after `step`, or with NULL its first. NULL at the end. */
const struct step *recording_next(const struct recording *r, const struct case_record *case_record,
				  const struct step *step);

#endif
