#include "tools/load/seats.h"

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

static void add_range(struct seats *seats, const struct imsue_addr *first, uint32_t count)
{
	seats->ranges[seats->range_count].first = addr_at(*first, 0);
	seats->ranges[seats->range_count++].count = count;
	seats->addresses += count;
}

/* Leaves out the first and last address, which are the network's own and its broadcast. */
static bool add_prefix(struct seats *seats, struct imsue_addr addr, struct str length)
{
	size_t bits = 8 * addr_ip_len(&addr);
	uint64_t fixed;

	if (addr.port || !str_to_number(length, bits, &fixed))
		return false;
	for (size_t bit = fixed; bit < bits; bit++)
		addr.ip[bit / 8] &= ~(0x80 >> bit % 8);

	uint32_t size = 1U << MIN(bits - fixed, HOST_BITS_MAX), ends = size > 2;

	addr = advance(addr, ends);
	add_range(seats, &addr, size - 2 * ends);
	return true;
}

static bool add_item(struct seats *seats, struct str item)
{
	struct imsue_addr addr;

	if (seats->range_count == SEAT_RANGES_MAX || !addr_parse(&addr, str_cut(&item, '/'), 0) ||
	    (seats->range_count && addr.version != seats->ranges[0].first.version))
		return false;
	if (item.p)
		return add_prefix(seats, addr, item);
	seats->port = seats->port ? seats->port : addr.port;
	add_range(seats, &addr, 1);
	return true;
}

bool seats_parse(struct seats *seats, struct str list, struct str *bad)
{
	*seats = (struct seats){ 0 };
	*bad = list;
	while (field_next(&list, ',', bad))
		if (!add_item(seats, *bad))
			return false;
	return seats->addresses > 0;
}

void seats_init(struct seats *seats, const struct imsue_addr *first, uint32_t count)
{
	*seats = (struct seats){ 0 };
	add_range(seats, first, count);
}

void seats_place(struct seats *seats, size_t ues, unsigned shard, unsigned shards, uint32_t chance)
{
	unsigned share = SEATS_PER_ADDRESS / shards;
	size_t taken = shards > 1 ? ues / seats->addresses + 1 : 0;

	seats->offset = shard * share + (taken < share ? chance % (share - taken) : 0);
	seats->grouped = ues - ues % (TURN * seats->addresses);
}

/*
 * The kernel takes a run of datagrams as one only if they have one source, so neighbours share an
 * address. They only swap seats within a full round of turns, which keeps the addresses even.
 */
static size_t regroup(const struct seats *seats, size_t index)
{
	if (index >= seats->grouped)
		return index;

	size_t in_round = index % (TURN * seats->addresses);

	return index - in_round + in_round % TURN * seats->addresses + in_round / TURN;
}

struct imsue_addr seats_at(const struct seats *seats, size_t index)
{
	size_t place = regroup(seats, index);
	unsigned seat = (place / seats->addresses + seats->offset) % SEATS_PER_ADDRESS;
	unsigned port = FIRST_PORT + seat * SEAT_PORTS;
	uint64_t nth = place % seats->addresses;
	size_t range = 0;

	while (nth >= seats->ranges[range].count)
		nth -= seats->ranges[range++].count;
	/* 5060 and 5061 are never protected ports (TS 33.203 7.1); they begin a seat. */
	return addr_at(advance(seats->ranges[range].first, nth),
		       port < SIP_PORT ? port : port + SEAT_PORTS);
}
