/* Gives each UE of a run a local address, and under ESP a block of four ports on it. */
#ifndef TOOLS_LOAD_ADDR_POOL_H
#define TOOLS_LOAD_ADDR_POOL_H

#include "common/addr.h"

#define PORTS_PER_UE 4 /* port-s, and a port-c for each of three SA sets */
#define UES_PER_ADDRESS 16000
#define ADDR_POOL_RANGES_MAX 256

struct addr_pool {
	struct {
		struct imsue_addr first;
		uint32_t count;
	} ranges[ADDR_POOL_RANGES_MAX];
	size_t range_count;
	uint64_t addresses;
	uint16_t port;	 /* the unprotected one that the user wants; 0 for any */
	unsigned offset; /* of the first port block on each address */
	size_t grouped;	 /* the UEs below this index take the addresses several at a time */
};

/* Addresses and prefixes of one IP version, with commas. On failure, *bad is the wrong item. */
bool addr_pool_parse(struct addr_pool *pool, struct str list, struct str *bad);

/* So many addresses from first on. */
void addr_pool_init(struct addr_pool *pool, const struct imsue_addr *first, uint32_t count);

/* Keeps shards on one address apart while there is room, and runs in a row by `seed`. */
void addr_pool_assign(struct addr_pool *pool, size_t ues, unsigned shard, unsigned shards,
		      uint32_t seed);

/* The address, with the first of the UE's ports. UEs take the addresses in turn. */
struct imsue_addr addr_pool_at(const struct addr_pool *pool, size_t index);

#endif
