#include "tools/file_replace.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_and_close(int fd, struct str content)
{
	ssize_t done = 0;

	while (content.len && (done = write(fd, content.p, content.len)) > 0)
		content = str_skip(content, (size_t)done);
	return close(fd) == 0 && done >= 0;
}

bool file_replace(const char *path, struct str content, mode_t mode)
{
	char fresh[PATH_MAX];
	struct stat old;
	int fd, cause;

	if (lstat(path, &old) == 0 && !S_ISREG(old.st_mode)) {
		errno = S_ISDIR(old.st_mode) ? EISDIR : EEXIST;
		return false;
	}
	if (snprintf(fresh, sizeof(fresh), "%s.new", path) >= (int)sizeof(fresh)) {
		errno = ENAMETOOLONG;
		return false;
	}
	unlink(fresh); /* a crash may have left it */
	fd = open(fresh, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
	if (fd < 0)
		return false;
	if (write_and_close(fd, content) && rename(fresh, path) == 0)
		return true;
	cause = errno;
	unlink(fresh);
	errno = cause;
	return false;
}
