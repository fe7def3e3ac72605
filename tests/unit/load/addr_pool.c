#include "tools/load/addr_pool.h"
#include "tests/test.h"

#define ADDRESSES 3

static struct addr_pool pool_for(size_t ues)
{
	struct addr_pool pool;
	struct str bad;

	assert_true(addr_pool_parse(&pool, str_from("10.0.0.0,10.0.0.1,10.0.0.2"), &bad));
	addr_pool_assign(&pool, ues, 0, 1, 0);
	return pool;
}

static void nobody_shares_a_port_and_the_addresses_fill_evenly(UNUSED void **state)
{
	static const size_t counts[] = { 2, 3, 95, 96, 97, 1000, 47999, 48000 };
	static bool taken[ADDRESSES][(UINT16_MAX + 1) / PORTS_PER_UE];

	for (size_t i = 0; i < COUNT_OF(counts); i++) {
		struct addr_pool pool = pool_for(counts[i]);
		size_t on_address[ADDRESSES] = { 0 };

		memset(taken, 0, sizeof(taken));
		for (size_t ue = 0; ue < counts[i]; ue++) {
			struct imsue_addr local = addr_pool_at(&pool, ue);

			assert_in_range(local.ip[3], 0, ADDRESSES - 1);
			assert_false(taken[local.ip[3]][local.port / PORTS_PER_UE]);
			taken[local.ip[3]][local.port / PORTS_PER_UE] = true;
			on_address[local.ip[3]]++;
		}
		for (size_t a = 0; a < ADDRESSES; a++)
			assert_int_equal(on_address[a],
					 (counts[i] + ADDRESSES - 1 - a) / ADDRESSES);
	}
}

static void neighbours_share_an_address_in_full_rounds(UNUSED void **state)
{
	struct addr_pool pool = pool_for(200);

	for (size_t ue = 0; ue < 192; ue++)
		assert_int_equal(addr_pool_at(&pool, ue).ip[3], ue / 32 % ADDRESSES);
	for (size_t ue = 192; ue < 200; ue++)
		assert_int_equal(addr_pool_at(&pool, ue).ip[3], ue % ADDRESSES);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(nobody_shares_a_port_and_the_addresses_fill_evenly),
		cmocka_unit_test(neighbours_share_an_address_in_full_rounds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
