/*
 * What went over the simulated wire, as text to compare with a file in transcripts/. With
 * IMSUE_REWRITE_TRANSCRIPTS=1 in the environment, the files are written and not compared.
 *
 * A line that starts with "==" gives the time in seconds, the sender, the transport, both ends
 * and the SA set. The message follows, unless it is a copy of an earlier one. A line's end stands
 * for CRLF, unless a backslash is before it; \n, \\ and \xNN stand for the other bytes.
 */
#ifndef TESTS_CONFORMANCE_TRANSCRIPT_H
#define TESTS_CONFORMANCE_TRANSCRIPT_H

#include "common/buf.h"
#include "ipsec/flow.h"

struct transcript {
	struct buf text;
	struct buf hashes; /* of the messages so far */
};

/* The flow is as the sender sees it. A NULL transcript takes nothing. */
void transcript_add(struct transcript *transcript, uint64_t now, const char *sender,
		    const struct flow *flow, struct str message);

/* The first line alone, for a message that the test itself wrote. */
void transcript_add_scripted(struct transcript *transcript, uint64_t now, struct str message);

/* Fails the test, with a diff, unless DIRECTORY/NAME.txt is the same. Frees the transcript. */
void transcript_check(struct transcript *transcript, const char *directory, const char *name);

#endif
