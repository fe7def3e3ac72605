#include "tools/load/addr_pool.h"

#include "common/field.h"
#include "sip/message.h"

#define FIRST_PORT 1024
#define HOST_BITS_MAX 24 /* of a larger prefix, only so much is used */
#define TURN 32		 /* UEs in a row on one address */

static struct imsue_addr advance(struct imsue_addr addr, uint32_t steps)
{
	uint8_t *low = addr.ip + addr_ip_len(&addr) - 4;

	be_store(low, 4, be_load(low, 4) + steps);
	return addr;
}

static void add_range(struct addr_pool *pool, const struct imsue_addr *first, uint32_t count)
{
	pool->ranges[pool->range_count].first = addr_at(*first, 0);
	pool->ranges[pool->range_count++].count = count;
	pool->addresses += count;
}

/* Leaves out the first and last address, which are the network's own and its broadcast. */
static bool add_prefix(struct addr_pool *pool, struct imsue_addr addr, struct str length)
{
	size_t bits = 8 * addr_ip_len(&addr);
	uint64_t fixed;

	if (addr.port || !str_to_number(length, bits, &fixed))
		return false;
	for (size_t bit = fixed; bit < bits; bit++)
		addr.ip[bit / 8] &= ~(0x80 >> bit % 8);

	uint32_t size = 1U << MIN(bits - fixed, HOST_BITS_MAX), ends = size > 2;

	addr = advance(addr, ends);
	add_range(pool, &addr, size - 2 * ends);
	return true;
}

static bool add_item(struct addr_pool *pool, struct str item)
{
	struct imsue_addr addr;

	if (pool->range_count == ADDR_POOL_RANGES_MAX ||
	    !addr_parse(&addr, str_cut(&item, '/'), 0) ||
	    (pool->range_count && addr.version != pool->ranges[0].first.version))
		return false;
	if (item.p)
		return add_prefix(pool, addr, item);
	pool->port = pool->port ? pool->port : addr.port;
	add_range(pool, &addr, 1);
	return true;
}

bool addr_pool_parse(struct addr_pool *pool, struct str list, struct str *bad)
{
	*pool = (struct addr_pool){ 0 };
	*bad = list;
	while (field_next(&list, ',', bad))
		if (!add_item(pool, *bad))
			return false;
	return pool->addresses > 0;
}

void addr_pool_init(struct addr_pool *pool, const struct imsue_addr *first, uint32_t count)
{
	*pool = (struct addr_pool){ 0 };
	add_range(pool, first, count);
}

void addr_pool_assign(struct addr_pool *pool, size_t ues, unsigned shard, unsigned shards,
		      uint32_t seed)
{
	unsigned share = UES_PER_ADDRESS / shards;
	size_t taken = shards > 1 ? ues / pool->addresses + 1 : 0;

	pool->offset = shard * share + (taken < share ? seed % (share - taken) : 0);
	pool->grouped = ues - ues % (TURN * pool->addresses);
}

/*
 * The kernel takes a run of datagrams as one only if they have one source, so neighbours share an
 * address. They only swap port blocks within a full round of turns, which keeps the addresses even.
 */
static size_t regroup(const struct addr_pool *pool, size_t index)
{
	if (index >= pool->grouped)
		return index;

	size_t in_round = index % (TURN * pool->addresses);

	return index - in_round + in_round % TURN * pool->addresses + in_round / TURN;
}

struct imsue_addr addr_pool_at(const struct addr_pool *pool, size_t index)
{
	size_t place = regroup(pool, index);
	unsigned block = (place / pool->addresses + pool->offset) % UES_PER_ADDRESS;
	unsigned port = FIRST_PORT + block * PORTS_PER_UE;
	uint64_t nth = place % pool->addresses;
	size_t range = 0;

	while (nth >= pool->ranges[range].count)
		nth -= pool->ranges[range++].count;
	/* 5060 and 5061 are never protected ports (TS 33.203 7.1); they begin a block. */
	return addr_at(advance(pool->ranges[range].first, nth),
		       port < SIP_PORT ? port : port + PORTS_PER_UE);
}
