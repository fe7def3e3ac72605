#include "tools/file_timeout.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/state.h"
#include "common/util.h"

#define RETRY_MS 20

static uint32_t limit_ms;
static const volatile sig_atomic_t *interruption;

void file_timeout_set(uint32_t timeout_ms)
{
	limit_ms = timeout_ms;
	state_limit_wait(timeout_ms);
}

void file_timeout_heed(const volatile sig_atomic_t *interrupted)
{
	interruption = interrupted;
	state_heed(interrupted);
}

static bool is_interrupted(void)
{
	if (!interruption || !*interruption)
		return false;
	errno = EINTR;
	return true;
}

uint64_t file_timeout_deadline(void)
{
	return limit_ms ? clock_monotonic_ms() + limit_ms : NEVER;
}

ssize_t file_timeout_read(int fd, void *out, size_t size, uint64_t deadline)
{
	struct pollfd watch = { fd, POLLIN };

	for (uint64_t now = clock_monotonic_ms(); now < deadline; now = clock_monotonic_ms()) {
		int ready = poll(&watch, 1, (int)MIN(deadline - now, RETRY_MS));

		if (ready > 0)
			return read(fd, out, size);
		if ((ready < 0 && errno != EINTR) || is_interrupted())
			return -1;
	}
	errno = ETIMEDOUT;
	return -1;
}

static bool awaits_reader(const char *path)
{
	struct stat file;

	return errno == ENXIO && stat(path, &file) == 0 && S_ISFIFO(file.st_mode);
}

int file_timeout_create(const char *path, mode_t mode)
{
	for (uint64_t deadline = file_timeout_deadline(); clock_monotonic_ms() < deadline;
	     poll(NULL, 0, RETRY_MS)) {
		int fd = open(path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC | O_NOCTTY, mode);

		if (fd >= 0)
			fcntl(fd, F_SETFL, 0); /* a slow reader must not lose anything */
		if (fd >= 0 || !awaits_reader(path) || is_interrupted())
			return fd;
	}
	errno = ETIMEDOUT;
	return -1;
}
