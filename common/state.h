/*
 * Stored files. Each is a JSON object with "format" and "version", has mode 0600, and is replaced
 * atomically under a lock. Every failure is IMSUE_E_STATE with the path, and leaves the file alone.
 */
#ifndef COMMON_STATE_H
#define COMMON_STATE_H

#include <jansson.h>
#include <signal.h>

#include "common/error.h"

struct state_format {
	const char *name; /* such as "sqn"; the file is <name>-<key>.json */
	int version;	  /* what is written; a file with a higher one is refused */
	size_t size_max;  /* in bytes; 0 for 1 MiB */
};

/* One file, locked against other processes and threads from state_open() to state_close(). */
struct state_file;

/* How long state_open() waits for a lock, in the whole process. 0 is the default, a minute. */
void state_limit_wait(uint32_t ms);

/* While the flag is set, that wait is short, and ends with IMSUE_E_INTERRUPTED. */
void state_heed(const volatile sig_atomic_t *interrupted);

/* Makes dir (mode 0700) if need be. Any key gives a safe file name of its own. */
imsue_status state_open(struct state_file **out, const char *dir, const struct state_format *format,
			const char *key, imsue_error *err);

/* *content is NULL if the file does not exist, and otherwise the caller's to json_decref(). */
imsue_status state_read(struct state_file *file, json_t **content, imsue_error *err);

/*
 * Adds format and version. The data is on the disk when this returns. A file that state_read()
 * would refuse is not replaced.
 */
imsue_status state_write(struct state_file *file, json_t *content, imsue_error *err);

/* Removes the file. Its lock stays, for whoever is waiting. */
imsue_status state_clear(struct state_file *file, imsue_error *err);

/* Removes a file whose key nobody will open again, with its lock. */
void state_remove(struct state_file *file);

const char *state_path(const struct state_file *file);

/* The error for content that is JSON but makes no sense; `what` names the field. */
imsue_status state_damaged(const struct state_file *file, const char *what, imsue_error *err);

/* Accepts NULL. */
void state_close(struct state_file *file);

#endif
