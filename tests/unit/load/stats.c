#include <pthread.h>

#include "tests/test.h"
#include "tools/load/stats.h"

#define SOME_DAY_US 1800000000123456

static void percentiles_are_within_one_percent_at_every_size(UNUSED void **state)
{
	for (uint64_t value = 0; value < (uint64_t)1 << 40; value += value / 97 + 1) {
		struct histogram h = { 0 };

		histogram_add(&h, value, 1);
		histogram_add(&h, UINT64_MAX, 1);
		assert_in_range(histogram_percentile(&h, 50), value - value / 128,
				value + value / 128);
		assert_int_equal(histogram_percentile(&h, 100), UINT64_MAX);
	}
}

static void percentiles_go_by_nearest_rank(UNUSED void **state)
{
	struct histogram h = { 0 };

	assert_int_equal(histogram_percentile(&h, 50), 0);
	for (uint64_t value = 1; value <= 101; value++)
		histogram_add(&h, value, 1);
	assert_int_equal(histogram_percentile(&h, 50), 51);
	assert_int_equal(histogram_percentile(&h, 99), 100);
}

static void note(struct timeline *t, uint64_t after_us)
{
	const struct interval one = { { 1, 1, 0, after_us, after_us } };

	timeline_add(t, SOME_DAY_US + after_us, &one);
}

static void merged_time_lines_equal_one_that_saw_everything(UNUSED void **state)
{
	struct timeline whole = { 0 }, slow = { 0 }, quick = { 0 };
	uint64_t attempts = 0;

	for (uint64_t i = 0; i < 1000; i++) {
		note(&whole, i * 7);
		note(&quick, i * 7);
		note(&whole, 5000000 + i * 86400000);
		note(&slow, 5000000 + (999 - i) * 86400000);
	}
	timeline_merge(&slow, &quick);
	assert_int_equal(slow.doublings, whole.doublings);
	assert_int_equal(slow.first, whole.first);
	assert_int_equal(slow.count, whole.count);
	assert_memory_equal(slow.at, whole.at, sizeof(whole.at));

	assert_in_range(whole.count, TIMELINE_INTERVALS / 2, TIMELINE_INTERVALS);
	assert_int_equal(whole.first, SOME_DAY_US / timeline_interval_us(&whole));
	for (size_t i = 0; i < whole.count; i++)
		attempts += whole.at[i].of[SERIES_ATTEMPTS];
	assert_int_equal(attempts, 2000);
	assert_int_equal(whole.at[whole.count - 1].of[SERIES_LATENCY_MAX], 86318600000);
}

static void causes_keep_their_first_example_and_lose_no_count(UNUSED void **state)
{
	static struct stats s;
	struct collector *collector = collector_new("register");
	const imsue_error silence = { IMSUE_E_TIMEOUT, "no answer" };
	const imsue_error refusal = { IMSUE_E_REFUSED, "refused" };

	collector_failure(collector, "register", 403, "a", &refusal);
	collector_failure(collector, "refresh", 0, "b", &silence);
	collector_failure(collector, "refresh", 0, "c", &silence);
	for (unsigned status = 500; status < 600; status++)
		collector_failure(collector, "register", status, "d", &refusal);
	collector_read(collector, &s);
	collector_free(collector);

	causes_sort(&s.failures);
	assert_int_equal(s.failures.total, 103);
	assert_string_equal(s.failures.at[0].name, "refresh: timeout");
	assert_int_equal(s.failures.at[0].count, 2);
	assert_string_equal(s.failures.at[0].impi, "b");
	assert_string_equal(s.failures.at[1].name, "register: refused 403");
	assert_string_equal(s.failures.at[CAUSES_MAX - 1].name, "other");
	assert_int_equal(s.failures.at[CAUSES_MAX - 1].count, 102 - (CAUSES_MAX - 1));
}

static void *record_many(void *collector)
{
	for (unsigned i = 0; i < 50000; i++) {
		collector_attempt(collector);
		collector_success(collector, UINT32_MAX);
	}
	return NULL;
}

static void threads_share_a_collector(UNUSED void **state)
{
	static struct stats s;
	struct collector *collector = collector_new("register");
	pthread_t other;

	assert_int_equal(pthread_create(&other, NULL, record_many, collector), 0);
	record_many(collector);
	pthread_join(other, NULL);
	collector_read(collector, &s);
	collector_free(collector);
	assert_int_equal(s.attempted, 100000);
	assert_int_equal(s.latency.count, 100000);
	assert_int_equal(s.latency.max, 0); /* each was ahead of its planned start */
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(percentiles_are_within_one_percent_at_every_size),
		cmocka_unit_test(percentiles_go_by_nearest_rank),
		cmocka_unit_test(merged_time_lines_equal_one_that_saw_everything),
		cmocka_unit_test(causes_keep_their_first_example_and_lose_no_count),
		cmocka_unit_test(threads_share_a_collector),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
