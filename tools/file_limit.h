/* The process's limit on open files. */
#ifndef TOOLS_FILE_LIMIT_H
#define TOOLS_FILE_LIMIT_H

#include "common/error.h"

/*
 * Raises the soft limit as far as it goes. Fails with IMSUE_E_HOST if that leaves no room for so
 * many sockets beside the usual files. `purpose` is "for" what they are.
 */
imsue_status file_limit_reserve(uint64_t sockets, unsigned threads, const char *purpose,
				imsue_error *err);

#endif
