/* One listener that feeds several, an event at a time, so that they need no locks of their own. */
#ifndef TOOLS_REPORT_FANOUT_H
#define TOOLS_REPORT_FANOUT_H

#include <imsue/event.h>
#include <pthread.h>

#include "tools/report/verdict.h"

#define PARTIES_MAX 6 /* of one case */
#define PARTY_NAME_SIZE 12

struct stats;

/* What the program has to tell while it runs, such as the end of a probe's round. */
struct news {
	const char *type;      /* in --events; NULL to leave it out there */
	struct json_t *fields; /* an object, borrowed */
	const char *text;      /* one line for a person; may be NULL */
	bool urgent;	       /* which is shown under -q too */
};

/* Lives inside the object that listens. */
struct sink {
	void (*on_event)(struct sink *sink, const struct imsue_event *event);
	/* For `imsue check`; may be NULL. The events between the two belong to that case. */
	void (*on_case_begin)(struct sink *sink, const struct case_report *report);
	void (*on_case_end)(struct sink *sink, const struct case_report *report);
	/* A section starts, with a sentence on what it will show; may be NULL. */
	void (*on_heading)(struct sink *sink, const char *title, const char *about);
	/* A load run has ended with these figures, valid during the call; may be NULL. */
	void (*on_stats)(struct sink *sink, const struct stats *stats);
	void (*on_news)(struct sink *sink, const struct news *news); /* may be NULL */
	const struct fanout *fanout;				     /* set by fanout_add() */
	struct sink *next;
};

struct fanout {
	struct imsue_listener listener; /* what the library is given */
	pthread_mutex_t lock;
	struct sink *first;
	unsigned messages; /* SIP and HTTP ones so far: during such an event, its number */
	/* In a case with parties, the one whose events these are; else NULL. Under the lock. */
	const char *party;
};

void fanout_init(struct fanout *fanout, bool show_keys);

/* Before the first event. The sink is borrowed. */
void fanout_add(struct fanout *fanout, struct sink *sink);
void fanout_remove(struct fanout *fanout, struct sink *sink);

/* The name lasts as long as it is set. fanout_emit_as() names another party for one event. */
void fanout_set_party(struct fanout *fanout, const char *party);
void fanout_emit_as(struct fanout *fanout, const char *party, const struct imsue_event *event);

void fanout_heading(struct fanout *fanout, const char *title, const char *about);
void fanout_begin_case(struct fanout *fanout, const struct case_report *report);
void fanout_end_case(struct fanout *fanout, const struct case_report *report);
void fanout_news(struct fanout *fanout, const struct news *news);
void fanout_stats(struct fanout *fanout, const struct stats *stats);

/* Holds events back, for a caller that uses a sink directly while other threads run. */
void fanout_pause(struct fanout *fanout);
void fanout_resume(struct fanout *fanout);

#endif
