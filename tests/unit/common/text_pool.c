#include "common/text_pool.h"
#include "tests/unit/common/text.h"

static void equal_texts_are_kept_once(UNUSED void **state)
{
	struct text_pool pool = { 0 };
	const char *first = text_pool_take(&pool, str_bytes("routes", 5));
	const char *second = text_pool_take(&pool, str_from("route"));
	const char *other = text_pool_take(&pool, str_from("routes"));

	assert_ptr_equal(first, second);
	assert_string_equal(other, "routes");
	text_pool_release(first);
	assert_string_equal(second, "route");
	text_pool_release(second);
	assert_int_equal(pool.texts.count, 1);
	text_pool_release(other);
	assert_null(pool.texts.buckets);
}

static void without_a_pool_each_has_a_copy(UNUSED void **state)
{
	const char *first = text_pool_take(NULL, str_from("route"));
	const char *second = text_pool_take(NULL, str_from("route"));

	assert_ptr_not_equal(first, second);
	assert_string_equal(first, second);
	text_pool_release(first);
	text_pool_release(second);
	text_pool_release(NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(equal_texts_are_kept_once),
		cmocka_unit_test(without_a_pool_each_has_a_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
