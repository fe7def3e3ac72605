/* The SIP and HTTP messages of one case, for it to judge and to point at. */
#ifndef TOOLS_CHECK_TRANSCRIPT_H
#define TOOLS_CHECK_TRANSCRIPT_H

#include "common/buf.h"
#include "tools/report/fanout.h"

#define TRANSCRIPT_MAX 400

struct entry {
	unsigned number; /* as the ladder and the reports show it */
	bool outgoing, http;
	const char *party;	     /* as the fanout names it */
	unsigned status;	     /* 0 for a request */
	char method[16];	     /* of a request */
	const struct entry *request; /* that a response answers; NULL for a stray one */
	char label[64];		     /* "#7 403 Forbidden" */
	char *text;
	size_t len;
	struct str branch; /* of a SIP message */
	uint64_t hash;	   /* of the text as it came */
};

/* Retransmissions are left out. Entries stay where they are until transcript_clear(). */
struct transcript {
	struct sink sink;
	struct entry at[TRANSCRIPT_MAX];
	size_t count;
	bool overflowed;
};

void transcript_init(struct transcript *t);
void transcript_clear(struct transcript *t);

/*
 * These look only at the requests from index `since` on, and at the responses to them. A NULL
 * method is any, and a NULL result is none.
 */

/* The final response to the last request of that method that has one. */
const struct entry *transcript_response(const struct transcript *t, size_t since,
					const char *method);

/* The first response with that status, and the last request of that method. */
const struct entry *transcript_status(const struct transcript *t, size_t since, unsigned status);
const struct entry *transcript_request(const struct transcript *t, size_t since,
				       const char *method);

/* The value of the first header of that name, in any case. Absent, or a NULL entry: p is NULL. */
struct str entry_header(const struct entry *entry, const char *name);

/* The values of all such headers, joined by commas. */
void entry_join(struct buf *b, const struct entry *entry, const char *name);

/* Its label, or "no message" for NULL. */
const char *entry_label(const struct entry *entry);

#endif
