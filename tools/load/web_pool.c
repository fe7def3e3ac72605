#include "tools/load/web_pool.h"

#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#include "common/clock.h"
#include "tools/http_workers.h"

#define INTERRUPT_POLL_US 50000

struct pool {
	const struct load_plan *plan;
	web_ue_fn *run;
	atomic_size_t next; /* the first UE that no worker has taken */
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

static void work(void *ctx)
{
	struct pool *pool = ctx;

	serve(pool);
	pool->cpu_us += clock_us(CLOCK_THREAD_CPUTIME_ID);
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
	struct pool pool = { plan, run };
	size_t workers = MAX(MIN(plan->in_flight, plan->count), 1);
	imsue_status st = http_workers_run(workers, work, &pool, err);

	if (st == IMSUE_OK)
		record_cpu(&pool, workers);
	return st;
}
