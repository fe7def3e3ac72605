#include "uicc/pcsc_client.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/crypto.h"

#define DEFAULT_TIMEOUT_MS 30000
#define INTERRUPT_POLL_MS 100
#define HUNG_MAX 8 /* or a long hang would use up the threads and the descriptors */

struct caller {
	struct pcsc_client client;
	pcsc_fn *fn;
	LONG code;
	sem_t returned;
	atomic_bool decided; /* by whichever comes first: the return, or the end of the wait */
};

static atomic_uint hung;

static LONG release(struct pcsc_client *client)
{
	if (client->has_handle)
		SCardDisconnect(client->handle, SCARD_LEAVE_CARD);
	if (client->has_context)
		SCardReleaseContext(client->context);
	client->has_handle = client->has_context = false;
	return SCARD_S_SUCCESS;
}

static void caller_free(struct caller *caller)
{
	release(&caller->client);
	sem_destroy(&caller->returned);
	crypto_wipe(caller, sizeof(*caller));
	free(caller);
}

static void *run(void *arg)
{
	struct caller *caller = arg;

	caller->code = caller->fn(&caller->client);
	if (!atomic_exchange(&caller->decided, true)) {
		sem_post(&caller->returned);
		return NULL;
	}
	caller_free(caller);
	hung--;
	return NULL;
}

static bool start_without_signals(pthread_t *thread, struct caller *caller)
{
	sigset_t all, previous;
	bool started;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &previous);
	started = !pthread_create(thread, NULL, run, caller);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	return started;
}

static void await_return(struct caller *caller, const struct pcsc_limits *limits)
{
	uint64_t now = clock_monotonic_ms(),
		 deadline = now + (limits->timeout_ms ? limits->timeout_ms : DEFAULT_TIMEOUT_MS);

	for (; now < deadline; now = clock_monotonic_ms()) {
		uint64_t until = MIN(deadline, now + INTERRUPT_POLL_MS);
		struct timespec at = { (time_t)(until / 1000), (long)(until % 1000) * 1000000 };

		if (!sem_clockwait(&caller->returned, CLOCK_MONOTONIC, &at))
			return;
		deadline = clock_cut_short(deadline, limits->interrupted);
	}
}

LONG pcsc_call(struct pcsc_client **client, pcsc_fn *fn, const struct pcsc_limits *limits)
{
	struct caller *caller;
	pthread_t thread;

	if (!*client && hung >= HUNG_MAX)
		return SCARD_E_TIMEOUT;
	caller =
		*client ? CONTAINER_OF(*client, struct caller, client) : calloc(1, sizeof(*caller));
	if (!caller)
		return SCARD_E_NO_MEMORY;
	*client = &caller->client;
	caller->fn = fn;
	caller->decided = false;
	sem_init(&caller->returned, 0, 0);
	if (!start_without_signals(&thread, caller))
		return SCARD_E_NO_MEMORY;
	await_return(caller, limits);
	if (atomic_exchange(&caller->decided, true)) {
		pthread_join(thread, NULL);
		return caller->code;
	}
	hung++;
	pthread_detach(thread);
	*client = NULL;
	return limits->interrupted && *limits->interrupted ? SCARD_E_CANCELLED : SCARD_E_TIMEOUT;
}

void pcsc_close(struct pcsc_client **client, const struct pcsc_limits *limits)
{
	if (*client)
		pcsc_call(client, release, limits);
	if (*client)
		caller_free(CONTAINER_OF(*client, struct caller, client));
	*client = NULL;
}
