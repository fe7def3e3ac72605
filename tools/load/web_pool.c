#include "tools/load/web_pool.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include "common/clock.h"

#define WORKERS_MAX 4096
#define STACK_SIZE ((size_t)256 * 1024)
#define INTERRUPT_POLL_US 50000

/* For each of two servers: the connection, libcurl's wake-up pair, and a pair for a look-up. */
#define FILES_PER_WORKER 10
#define FILES_SPARE 64

static const char fewer_hint[] = "try a lower --in-flight";

struct pool {
	const struct load_plan *plan;
	web_ue_fn *run;
	pthread_rwlock_t gate; /* shut until every worker exists */
	atomic_size_t next;    /* the first UE that no worker has taken */
	_Atomic uint64_t cpu_us;
};

/* False if the run is interrupted first. */
static bool wait_until(const struct load_plan *plan, uint64_t due)
{
	while (!plan->interrupted || !*plan->interrupted) {
		uint64_t now = collector_now(plan->collector);

		if (now >= due)
			return true;
		nanosleep(&(struct timespec){ 0, (long)MIN(due - now, INTERRUPT_POLL_US) * 1000 },
			  NULL);
	}
	return false;
}

static bool is_overdue(const struct load_plan *plan, uint64_t planned)
{
	return plan->rate > 0 && collector_now(plan->collector) > planned + LATE_US;
}

/* A UE that is overdue when a worker comes back from another has waited for the cap. */
static void serve(struct pool *pool)
{
	const struct load_plan *plan = pool->plan;
	bool was_busy = false;

	for (size_t index; (index = pool->next++) < plan->count; was_busy = true) {
		uint64_t planned = plan_start_of(plan, index);
		bool capped = was_busy && is_overdue(plan, planned);

		if (!wait_until(plan, planned))
			return;
		if (is_overdue(plan, planned))
			collector_add(plan->collector, capped ? LOAD_CAPPED : LOAD_LATE, 1);
		collector_attempt(plan->collector);
		pool->run(plan, index, planned);
	}
}

static void *work(void *ctx)
{
	struct pool *pool = ctx;

	pthread_rwlock_rdlock(&pool->gate);
	pthread_rwlock_unlock(&pool->gate);
	serve(pool);
	pool->cpu_us += clock_us(CLOCK_THREAD_CPUTIME_ID);
	return NULL;
}

/* Otherwise UEs would fail for a lack of this host, and the server would get the blame. */
static imsue_status make_room(size_t workers, imsue_error *err)
{
	const rlim_t needed = workers * FILES_PER_WORKER + FILES_SPARE;
	struct rlimit files;

	if (workers > WORKERS_MAX)
		return error_set(err, IMSUE_E_CONFIG, fewer_hint,
				 "at most %d HTTP procedures can be in flight", WORKERS_MAX);
	if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur >= needed)
		return IMSUE_OK;
	files.rlim_cur = files.rlim_max;
	if (files.rlim_max >= needed && setrlimit(RLIMIT_NOFILE, &files) == 0)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST, "raise `ulimit -n`, or try a lower --in-flight",
			 "%zu procedures in flight need %ju open files, and the limit is %ju",
			 workers, (uintmax_t)needed, (uintmax_t)files.rlim_max);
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
		cause = pthread_create(&threads[*started], &attr, work, pool);
		if (cause)
			break;
	}
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	pthread_attr_destroy(&attr);
	return cause;
}

/* The workers take turns on the processors, so it is only together that they can be too busy. */
static void record_cpu(const struct pool *pool, size_t workers)
{
	struct collector *collector = pool->plan->collector;
	cpu_set_t allowed;

	collector_add(collector, LOAD_CPU_US, pool->cpu_us);
	if (sched_getaffinity(0, sizeof(allowed), &allowed) != 0)
		return;

	size_t processors = MIN(workers, (size_t)CPU_COUNT(&allowed));

	if (pool->cpu_us * 10 > collector_now(collector) * processors * 9)
		collector_add(collector, LOAD_BUSY_THREADS, processors);
}

imsue_status web_pool_run(const struct load_plan *plan, web_ue_fn *run, imsue_error *err)
{
	struct pool pool = { plan, run, PTHREAD_RWLOCK_INITIALIZER };
	size_t workers = MAX(MIN(plan->in_flight, plan->count), 1), started;
	imsue_status st = make_room(workers, err);
	pthread_t *threads;
	int cause;

	if (st != IMSUE_OK)
		return st;
	threads = calloc(workers, sizeof(*threads));
	if (!threads)
		return error_nomem(err);
	pthread_rwlock_wrlock(&pool.gate);
	cause = start_workers(&pool, threads, workers, &started);
	if (cause)
		pool.next = plan->count;
	pthread_rwlock_unlock(&pool.gate);
	for (size_t i = 0; i < started; i++)
		pthread_join(threads[i], NULL);
	free(threads);
	if (cause)
		return error_set(err, IMSUE_E_HOST, fewer_hint,
				 "cannot start thread %zu of %zu: %s", started + 1, workers,
				 strerror(cause));
	record_cpu(&pool, workers);
	return IMSUE_OK;
}
