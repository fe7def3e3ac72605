/* Output that never makes its writer wait: what a slow reader cannot take yet is queued. */
#ifndef TOOLS_REPORT_SPOOL_H
#define TOOLS_REPORT_SPOOL_H

#include <pthread.h>

#include "common/buf.h"

struct spool {
	int fd;	     /* borrowed, and blocking */
	bool ending; /* set it for the last words, which are never refused */
	int error;   /* errno of the first failure, after which all text is discarded */

	pthread_mutex_t lock;
	pthread_cond_t changed;
	pthread_t thread; /* started when the reader first falls behind */
	struct buf queue;
	size_t unwritten; /* the queue, and what the thread has taken from it */
	bool started, full;
	_Atomic bool closing;
	uint64_t patience_ms;
};

void spool_init(struct spool *spool, int fd);

/* Takes all of the text or, once 4 MiB are waiting, none. Any thread may call it. */
bool spool_put(struct spool *spool, struct str text);

/*
 * Waits until all is written, or the reader has taken nothing for that long (NEVER for no limit).
 * Returns 0 if all was, and otherwise an errno value.
 */
int spool_close(struct spool *spool, uint64_t patience_ms);

#endif
