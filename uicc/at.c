#include "uicc/at.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "common/buf.h"
#include "common/clock.h"
#include "common/crypto.h"

#define GREETING_MS 3000
#define COMMAND_MS 30000 /* AUTHENTICATE can take seconds */
#define HINT_BUSY "stop that program, often ModemManager, or take another AT port of the modem"
#define HINT_PORT "a modem has several ports: try the others, and see that ModemManager is off"

void at_close(struct at_port *port)
{
	if (port->fd >= 0)
		close(port->fd);
	port->fd = -1;
}

static imsue_status fail(struct at_port *port, const char *hint, const char *cause,
			 imsue_error *err)
{
	at_close(port);
	return error_set(err, IMSUE_E_READER, hint, "the modem at %s: %s", port->path, cause);
}

static imsue_status fail_errno(struct at_port *port, imsue_error *err)
{
	if (errno == EBUSY || errno == EWOULDBLOCK)
		return fail(port, HINT_BUSY, "another program holds the port", err);
	if (errno == ENOTTY)
		return fail(port, "give a device such as /dev/ttyUSB2", "it is no serial port",
			    err);
	return fail(port, errno == EACCES ? "join the group that owns it, often dialout" : NULL,
		    strerror(errno), err);
}

/* False with errno, which is ETIMEDOUT at the deadline. */
static bool await(int fd, short events, uint64_t deadline)
{
	for (uint64_t now; (now = clock_monotonic_ms()) < deadline;) {
		int ready = poll(&(struct pollfd){ fd, events }, 1, (int)(deadline - now));

		if (ready > 0 || (ready < 0 && errno != EINTR))
			return ready > 0;
	}
	errno = ETIMEDOUT;
	return false;
}

static bool write_all(int fd, struct str text, uint64_t deadline)
{
	while (text.len && await(fd, POLLOUT, deadline)) {
		ssize_t written = write(fd, text.p, text.len);

		if (written < 0 && errno != EAGAIN)
			return false;
		text = str_skip(text, MAX(written, 0));
	}
	return text.len == 0;
}

/* Byte by byte, so that nothing is left over between commands. A line too long is cut. */
static bool read_line(int fd, char line[AT_LINE_MAX], uint64_t deadline)
{
	size_t len = 0;

	for (char c; await(fd, POLLIN, deadline);) {
		ssize_t got = read(fd, &c, 1);

		if (got < 0 && errno == EAGAIN)
			continue;
		if (got <= 0) {
			errno = got == 0 ? ENODEV : errno;
			return false;
		}
		if ((c == '\r' || c == '\n') && len > 0) {
			line[len] = '\0';
			return true;
		}
		if (c >= ' ' && len < AT_LINE_MAX - 1)
			line[len++] = c;
	}
	return false;
}

/* Returns whether the line ends the answer. The echo and unsolicited lines are passed over. */
static bool take_line(const char *text, const struct at_command *command, struct at_answer *answer)
{
	struct str line = str_trim(str_from(text)), value = line;
	struct str name = str_cut(&value, ':');

	if (str_is(line, "OK")) {
		answer->ok = true;
		return true;
	}
	if (str_is(line, "ERROR") || str_is(name, "+CME ERROR") || str_is(name, "+CMS ERROR")) {
		str_copy(answer->text, sizeof(answer->text), line);
		return true;
	}
	if (value.p && str_is(name, command->name))
		str_copy(answer->text, sizeof(answer->text), str_trim(value));
	else if (command->bare_value && line.len && !text[strspn(text, " 0123456789ABCDEFabcdef")])
		str_copy(answer->text, sizeof(answer->text), line);
	return false;
}

static bool send_command(int fd, const struct at_command *command, uint64_t deadline)
{
	char storage[AT_LINE_MAX];
	struct buf b = BUF_OVER(storage);

	buf_printf(&b, "AT%s%s%.*s\r", command->name, command->arguments.len ? "=" : "",
		   STR_ARG(command->arguments));

	bool sent = !b.failed && write_all(fd, buf_view(&b), deadline);

	buf_wipe(&b);
	return sent;
}

static imsue_status exchange_within(struct at_port *port, const struct at_command *command,
				    uint32_t limit_ms, struct at_answer *answer, imsue_error *err)
{
	uint64_t deadline = clock_monotonic_ms() + limit_ms;
	bool going = send_command(port->fd, command, deadline);
	char line[AT_LINE_MAX];

	*answer = (struct at_answer){ 0 };
	do
		going = going && read_line(port->fd, line, deadline);
	while (going && !take_line(line, command, answer));
	crypto_wipe(line, sizeof(line));
	if (going)
		return IMSUE_OK;
	if (errno != ETIMEDOUT)
		return fail_errno(port, err);
	at_close(port);
	return error_set(err, IMSUE_E_READER, HINT_PORT,
			 "the modem at %s did not answer AT%s within %.1f s", port->path,
			 command->name, limit_ms / 1e3);
}

imsue_status at_exchange(struct at_port *port, const struct at_command *command,
			 struct at_answer *answer, imsue_error *err)
{
	return exchange_within(port, command, port->timeout_ms ? port->timeout_ms : COMMAND_MS,
			       answer, err);
}

/* Root can open a port that another program has made exclusive, so that is asked too. */
static bool take_port(int fd)
{
	struct termios mode;
	int exclusive = 0;

	if (tcgetattr(fd, &mode) != 0 || flock(fd, LOCK_EX | LOCK_NB) != 0)
		return false;
	if (ioctl(fd, TIOCGEXCL, &exclusive) == 0 && exclusive) {
		errno = EBUSY;
		return false;
	}
	cfmakeraw(&mode);
	mode.c_cflag |= CLOCAL | CREAD;
	cfsetspeed(&mode, B115200);
	return tcsetattr(fd, TCSANOW, &mode) == 0 && tcflush(fd, TCIOFLUSH) == 0;
}

imsue_status at_open(struct at_port *port, imsue_error *err)
{
	struct at_answer answer;

	port->fd = open(port->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (port->fd < 0 || !take_port(port->fd))
		return fail_errno(port, err);
	return exchange_within(port, &(struct at_command){ "" },
			       port->timeout_ms ? MIN(port->timeout_ms, GREETING_MS) : GREETING_MS,
			       &answer, err);
}
