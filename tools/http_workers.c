#include "tools/http_workers.h"

#include <libxml/parser.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "tools/file_limit.h"

#define WORKERS_MAX 4096
#define STACK_SIZE ((size_t)256 * 1024)

/* For each of two servers: the connection, libcurl's wake-up pair, and a pair for a look-up. */
#define FILES_PER_WORKER 10

static const char fewer_hint[] = "try a lower --in-flight";

struct pool {
	void (*work)(void *ctx);
	void *ctx;
	pthread_rwlock_t gate; /* shut until every worker exists */
	bool complete;
};

static void *work_when_complete(void *ctx)
{
	struct pool *pool = ctx;

	pthread_rwlock_rdlock(&pool->gate);
	pthread_rwlock_unlock(&pool->gate);
	if (pool->complete)
		pool->work(pool->ctx);
	return NULL;
}

/* Otherwise UEs would fail for a lack of this host, and the server would get the blame. */
static imsue_status make_room(size_t workers, imsue_error *err)
{
	if (workers > WORKERS_MAX)
		return error_set(err, IMSUE_E_CONFIG, fewer_hint,
				 "at most %d HTTP procedures can be in flight", WORKERS_MAX);
	return file_limit_reserve(workers * FILES_PER_WORKER, 1, "its procedures in flight", err);
}

/* The workers take no signals. Returns 0, or why the one after the `started` ones did not. */
static int start_workers(struct pool *pool, pthread_t *threads, size_t count, size_t *started)
{
	pthread_attr_t attr;
	sigset_t all, previous;
	int cause = 0;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &previous);
	for (*started = 0; *started < count; ++*started) {
		cause = pthread_create(&threads[*started], &attr, work_when_complete, pool);
		if (cause)
			break;
	}
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	pthread_attr_destroy(&attr);
	return cause;
}

imsue_status http_workers_run(size_t count, void (*work)(void *ctx), void *ctx, imsue_error *err)
{
	struct pool pool = { work, ctx, PTHREAD_RWLOCK_INITIALIZER };
	imsue_status st = make_room(count, err);
	pthread_t *threads;
	size_t started;
	int cause;

	if (st != IMSUE_OK)
		return st;
	threads = calloc(count, sizeof(*threads));
	if (!threads)
		return error_nomem(err);
	xmlInitParser(); /* before a second thread uses libxml2 */
	pthread_rwlock_wrlock(&pool.gate);
	cause = start_workers(&pool, threads, count, &started);
	pool.complete = !cause;
	pthread_rwlock_unlock(&pool.gate);
	for (size_t i = 0; i < started; i++)
		pthread_join(threads[i], NULL);
	free(threads);
	if (cause)
		return error_set(err, IMSUE_E_HOST, fewer_hint,
				 "cannot start thread %zu of %zu: %s", started + 1, count,
				 strerror(cause));
	return IMSUE_OK;
}
