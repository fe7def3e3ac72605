#include "tools/cli/signals.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#include "common/clock.h"
#include "tools/file_timeout.h"

#define ECHO_MS 250

/* Batch systems warn with SIGUSR1 or SIGXCPU. SIGQUIT's core dump would hold the keys. */
static const int numbers[] = { SIGINT,	SIGTERM, SIGHUP,  SIGQUIT, SIGUSR1,
			       SIGUSR2, SIGALRM, SIGXCPU, SIGPWR };

volatile sig_atomic_t signals_stop, signals_abandon;
static imsue_ue *_Atomic target;
static _Atomic uint64_t first_at;
static sigset_t caught;

static void set_action(struct sigaction action)
{
	action.sa_mask = caught;
	for (size_t i = 0; i < COUNT_OF(numbers); i++)
		if (sigismember(&caught, numbers[i]))
			sigaction(numbers[i], &action, NULL);
}

/*
 * One request can bring two signals: a closing terminal and its shell both send SIGHUP, and
 * timeout(1) signals its child and then the group that it leads.
 */
static bool echoes_first(const siginfo_t *info)
{
	return clock_monotonic_ms() - first_at < ECHO_MS &&
	       (info->si_signo == SIGHUP ||
		(info->si_code == SI_USER && info->si_pid == getpgrp()));
}

static void on_signal(int number UNUSED, siginfo_t *info, void *context UNUSED)
{
	imsue_ue *ue = target;
	int saved = errno;

	if (!signals_stop) {
		first_at = clock_monotonic_ms();
		signals_stop = 1;
	} else if (!echoes_first(info)) {
		signals_abandon = 1;
		set_action((struct sigaction){ .sa_handler = SIG_DFL });
	}
	if (ue)
		imsue_ue_interrupt(ue);
	errno = saved;
}

/* As by nohup. A shell ignores SIGINT for all its background jobs, which is nobody's wish. */
static bool is_ignored(int number)
{
	struct sigaction inherited;

	return number != SIGINT && number != SIGTERM && !sigaction(number, NULL, &inherited) &&
	       inherited.sa_handler == SIG_IGN;
}

void signals_catch(void)
{
	sigemptyset(&caught);
	for (size_t i = 0; i < COUNT_OF(numbers); i++)
		if (!is_ignored(numbers[i]))
			sigaddset(&caught, numbers[i]);
	set_action((struct sigaction){ .sa_sigaction = on_signal,
				       .sa_flags = SA_RESTART | SA_SIGINFO });
	file_timeout_heed(&signals_stop);
}

void signals_interrupt(imsue_ue *ue)
{
	target = ue;
	if (ue && signals_stop)
		imsue_ue_interrupt(ue);
}

void signals_block(sigset_t *previous)
{
	pthread_sigmask(SIG_BLOCK, &caught, previous);
}

void signals_wait_until(uint64_t deadline)
{
	sigset_t previous;

	signals_block(&previous);
	/* Each wait is short, since another thread may be the one that takes the signal. */
	for (uint64_t now; !signals_stop && (now = clock_monotonic_ms()) < deadline;) {
		struct timespec wait = { .tv_nsec = (long)MIN(deadline - now, 500) * 1000000 };

		ppoll(NULL, 0, &wait, &previous);
	}
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
}
