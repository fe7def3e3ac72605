/* --timeout for files: a pipe, or a lock, can keep the program waiting as a peer can. */
#ifndef TOOLS_FILE_TIMEOUT_H
#define TOOLS_FILE_TIMEOUT_H

#include <signal.h>
#include <stdint.h>
#include <sys/types.h>

/* For the whole process. With 0 a pipe may take any time, and a state lock has its default. */
void file_timeout_set(uint32_t timeout_ms);

/* While the flag is set, a wait for a pipe ends with EINTR, and one for a lock is short. */
void file_timeout_heed(const volatile sig_atomic_t *interrupted);

/* When a wait that begins now must end; NEVER without a limit. */
uint64_t file_timeout_deadline(void);

/* As read(), also for a descriptor with O_NONBLOCK. ETIMEDOUT at the deadline. */
ssize_t file_timeout_read(int fd, void *out, size_t size, uint64_t deadline);

/* Opens or makes a file for writing. ETIMEDOUT for a FIFO that gets no reader. */
int file_timeout_create(const char *path, mode_t mode);

#endif
