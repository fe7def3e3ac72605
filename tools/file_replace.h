/* Files that others read while the program runs. */
#ifndef TOOLS_FILE_REPLACE_H
#define TOOLS_FILE_REPLACE_H

#include <sys/types.h>

#include "common/str.h"

/*
 * A reader finds the old content or the new, never a part. It replaces nothing but a regular file.
 * False, with errno, after a failure.
 */
bool file_replace(const char *path, struct str content, mode_t mode);

#endif
