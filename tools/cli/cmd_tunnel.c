#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/event.h"
#include "tools/cli/signals.h"
#include "tools/cli/vowifi.h"
#include "tools/sandbox.h"

#define LOOK_MS 500
#define POLL_NS 20000000
#define KILLED_BY 128 /* a shell adds the signal's number to this */

static void show_list(struct result *r, const char *label, const struct addresses *list)
{
	if (list->count == 0)
		result_row(r, label, "none");
	for (size_t i = 0; i < list->count; i++)
		result_row(r, i == 0 ? label : "", "%s", IP_TEXT(&list->at[i]));
}

static void show(struct session *s, const struct tunnel_status *status)
{
	const struct swu_status *swu = &status->swu;

	vowifi_row(s->vowifi);
	result_row(s->result, "APN", "%s", status->apn);
	result_row(s->result, "IKE", "%s", SUITE_TEXT(&swu->ike));
	result_row(s->result, "ESP", "%s", SUITE_TEXT(&swu->esp));
	show_list(s->result, "Addresses", &swu->given.own);
	show_list(s->result, "P-CSCF", &swu->given.pcscfs);
	show_list(s->result, "DNS", &swu->given.dns);
	result_flush(s->result);
}

/* Our own secrets have been overwritten, and an imsue in the tunnel must not build another. */
static bool is_inherited(const char *entry)
{
	enum option_id id = option_of_variable(entry);

	if (id < OPT_COUNT)
		return !option_table[id].secret && id != OPT_VOWIFI && id != OPT_EPDG;
	return strncmp(entry, "PCSCF=", strlen("PCSCF=")) != 0;
}

/* `added` may be NULL. */
static char **make_environment(char *added)
{
	size_t count = 0;
	char **list;

	while (environ[count])
		count++;
	list = calloc(count + 2, sizeof(*list));
	if (!list)
		return NULL;
	count = 0;
	for (char **entry = environ; *entry; entry++) {
		if (is_inherited(*entry))
			list[count++] = *entry;
	}
	list[count] = added;
	return list;
}

/* In the child. It tells `report` why it could not. */
static _Noreturn void become_command(const struct options *o, char **environment, pid_t parent,
				     int report)
{
	int cause;

	signal(SIGPIPE, SIG_DFL);
	signal(SIGXFSZ, SIG_DFL);
	sandbox_pass_on_raw_sockets();
	if (option_on(o, OPT_JSON)) /* standard output is for the one object */
		dup2(STDERR_FILENO, STDOUT_FILENO);
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent)
		execvpe(o->args[0], (char *const *)o->args, environment);
	cause = errno;
	_exit(write(report, &cause, sizeof(cause)) < 0);
}

/* Returns 0 or an errno value. */
static int spawn(pid_t *child, const struct options *o, char **environment)
{
	pid_t self = getpid();
	int report[2], cause = 0;

	if (pipe2(report, O_CLOEXEC) != 0)
		return errno;
	*child = fork();
	if (*child == 0)
		become_command(o, environment, self, report[1]);
	if (*child < 0)
		cause = errno;
	close(report[1]);
	if (!cause && read(report[0], &cause, sizeof(cause)) > 0)
		waitpid(*child, NULL, 0);
	close(report[0]);
	return cause;
}

/* The first signal asks it to end, and the second ends it. Gives its status as a shell would. */
static int await(pid_t child)
{
	int status = 0, sent = 0;

	while (waitpid(child, &status, WNOHANG) == 0) {
		int due = signals_abandon ? SIGKILL : signals_stop ? SIGTERM : 0;

		if (due != sent)
			kill(child, due);
		sent = due;
		nanosleep(&(struct timespec){ .tv_nsec = POLL_NS }, NULL);
	}
	return WIFEXITED(status) ? WEXITSTATUS(status) : KILLED_BY + WTERMSIG(status);
}

static imsue_status run_command(struct session *s, const struct tunnel_status *status,
				imsue_error *err)
{
	const char *name = s->options->args[0];
	struct addresses pcscfs = vowifi_pcscfs(status);
	char pcscf[sizeof("PCSCF=") + ADDR_TEXT_SIZE];
	char **environment = make_environment(pcscfs.count > 0 ? pcscf : NULL);
	pid_t child = -1;
	int code;

	snprintf(pcscf, sizeof(pcscf), "PCSCF=%s", IP_TEXT(&pcscfs.at[0]));
	code = environment ? spawn(&child, s->options, environment) : ENOMEM;
	free((void *)environment);
	if (code != 0)
		return error_set(err,
				 code == ENOMEM || code == EAGAIN ? IMSUE_E_HOST : IMSUE_E_CONFIG,
				 NULL, "cannot run %s: %s", name, strerror(code));
	code = await(child);
	result_set(s->result, "status", json_integer(code));
	if (code == 0)
		return IMSUE_OK;
	return error_set(err, STATUS_OF_COMMAND(code), NULL, "%s ended with status %d", name, code);
}

/* As for a registration, the state at the end counts. */
static imsue_status hold(struct session *s, uint64_t duration, imsue_error *err)
{
	uint64_t end = duration == NEVER ? NEVER : clock_monotonic_ms() + duration;
	struct tunnel_status status;

	event_note(s->listener, "holding the tunnel");
	do {
		signals_wait_until(MIN(end, clock_monotonic_ms() + LOOK_MS));
		vowifi_status(s->vowifi, &status);
	} while (!signals_stop && !status.given_up && clock_monotonic_ms() < end);
	result_row(s->result, "Rebuilds", "%u", status.builds - 1);
	*err = status.swu.failure;
	return err->status;
}

imsue_status cmd_tunnel(struct session *s, imsue_error *err)
{
	uint64_t duration = option_number(s->options, OPT_HOLD);
	struct tunnel_status status;
	imsue_status st = session_open(s, err);

	if (st == IMSUE_OK)
		st = session_connect(s, err);
	if (st != IMSUE_OK)
		return st;
	vowifi_status(s->vowifi, &status);
	show(s, &status);
	if (s->options->arg_count > 0)
		return run_command(s, &status, err);
	return duration > 0 ? hold(s, duration, err) : IMSUE_OK;
}
