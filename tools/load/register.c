/* The registration scenario: a crowd of UEs on each thread. */
#include <pthread.h>
#include <stdlib.h>

#include "tools/load/crowd.h"
#include "ue/host/discover.h"
#include "uicc/card.h"

static bool is_ipv4_loopback(const struct imsue_addr *addr)
{
	return addr->version == 4 && addr->ip[0] == 127;
}

/* A P-CSCF knows a UE by address and port, for as long as that is registered. */
static imsue_status check_room(const struct venue *venue, bool by_route, imsue_error *err)
{
	const struct load_plan *plan = venue->plan;
	uint64_t room = venue->seats.addresses * SEATS_PER_ADDRESS;

	if (!venue->settings.sec_agree || !(plan->hold_ms || plan->keep) || plan->count <= room)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG,
			 "give --local a list or a prefix of this host's addresses, such as "
			 "10.45.0.0/24",
			 "%zu UEs that stay registered need %zu local addresses, and %s %llu: the "
			 "ports of one serve %d UEs under IPsec",
			 plan->count, (plan->count - 1) / SEATS_PER_ADDRESS + 1,
			 by_route ? "the route gives" : "--local has",
			 (unsigned long long)venue->seats.addresses, SEATS_PER_ADDRESS);
}

/* All of 127.0.0.0/8 is this host's. */
static imsue_status seat_by_route(struct venue *venue, imsue_error *err)
{
	const struct load_plan *plan = venue->plan;
	struct imsue_addr local;
	imsue_status st =
		addr_route(&local, &venue->settings.pcscfs.at[0].addr, plan->ue.interface, err);

	if (st != IMSUE_OK)
		return st;

	bool spread = venue->settings.sec_agree && is_ipv4_loopback(&local);

	seats_init(&venue->seats, &local,
		   spread ? plan->count * plan->shards / SEATS_PER_ADDRESS + 1 : 1);
	return IMSUE_OK;
}

/* The UEs have one IP version, so only those P-CSCFs serve. */
static void keep_reachable(struct pcscfs *pcscfs)
{
	size_t kept = 0;

	for (size_t i = 0; i < pcscfs->count; i++)
		if (pcscfs->at[i].addr.version == pcscfs->at[0].addr.version)
			pcscfs->at[kept++] = pcscfs->at[i];
	pcscfs->count = kept;
}

static imsue_status find_places(struct venue *venue, const struct imsue_identity *identity,
				imsue_error *err)
{
	const struct imsue_ue_config *config = &venue->plan->ue;
	struct str bad;

	if (config->local && !seats_parse(&venue->seats, str_from(config->local), &bad))
		return error_set(
			err, IMSUE_E_CONFIG, NULL,
			"--local expects addresses or prefixes of one IP version, not \"%.*s\"",
			STR_ARG(bad));

	imsue_status st = discover_pcscfs(&venue->settings.pcscfs, config, identity,
					  venue->seats.ranges[0].first.version, err);

	keep_reachable(&venue->settings.pcscfs);
	if (st == IMSUE_OK && !config->local)
		st = seat_by_route(venue, err);
	return st == IMSUE_OK ? check_room(venue, !config->local, err) : st;
}

/* plan->ue.card stands for all: its home network is the default cell's. */
static imsue_status prepare(struct venue *venue, imsue_error *err)
{
	const struct load_plan *plan = venue->plan;
	const struct imsue_identity *identity = imsue_card_identity(plan->ue.card);
	struct ue_settings *settings = &venue->settings;
	uint32_t chance[2];

	if (plan->ue.ipsec == IMSUE_IPSEC_KERNEL)
		return error_set(err, IMSUE_E_CONFIG, "leave out --ipsec kernel",
				 "load makes ESP itself, and no kernel SAs");

	imsue_status st = ue_settings_init(settings, &plan->ue, identity, err);

	if (st == IMSUE_OK)
		st = card_check_use(plan->ue.card, settings->sec_agree ? "IPsec" : NULL, err);
	if (st == IMSUE_OK)
		st = find_places(venue, identity, err);
	if (st != IMSUE_OK)
		return st;
	if (!crypto_random(chance, sizeof(chance)))
		return crypto_error(err);
	/* Under ESP, TCP would cost a connection for each UE. */
	if (settings->transport == IMSUE_TRANSPORT_AUTO)
		settings->transport = IMSUE_TRANSPORT_UDP;
	settings->persist = false;
	seats_place(&venue->seats, plan->count, plan->shard, plan->shards, chance[0]);
	venue->first_spi = UE_SPI_FIRST + chance[1] % (UE_SPI_COUNT - plan->threads * CROWD_SPIS);
	return IMSUE_OK;
}

struct runner {
	struct crowd crowd;
	pthread_t thread;
	bool started;
};

static void *run(void *crowd)
{
	crowd_run(crowd);
	return NULL;
}

/* This thread takes the first crowd, and afterwards any that got no thread of its own. */
static void run_all(struct runner *runners, unsigned count)
{
	for (unsigned i = 1; i < count; i++)
		runners[i].started =
			!pthread_create(&runners[i].thread, NULL, run, &runners[i].crowd);
	for (unsigned i = 0; i < count; i++) {
		if (runners[i].started)
			pthread_join(runners[i].thread, NULL);
		else
			crowd_run(&runners[i].crowd);
	}
}

imsue_status load_register(const struct load_plan *plan, imsue_error *err)
{
	struct venue venue = { .plan = plan };
	struct runner *runners = calloc(plan->threads, sizeof(*runners));

	if (!runners)
		return error_nomem(err);

	imsue_status st = prepare(&venue, err);

	for (unsigned i = 0; st == IMSUE_OK && i < plan->threads; i++)
		st = crowd_open(&runners[i].crowd, &venue, i, err);
	venue.origin_us = tally_now(plan->tally);
	if (st == IMSUE_OK)
		run_all(runners, plan->threads);
	for (unsigned i = 0; i < plan->threads; i++)
		crowd_close(&runners[i].crowd);
	free(runners);
	return st;
}
