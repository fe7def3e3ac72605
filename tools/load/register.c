/* The scenarios with SIP: a worker on each thread, with its share of the UEs. */
#include <pthread.h>
#include <stdlib.h>

#include "tools/file_limit.h"
#include "tools/load/traffic.h"
#include "ue/host/discover.h"
#include "uicc/card.h"

#define SET_UP_S 0.5 /* that a call has its ports before the answer */

static bool is_ipv4_loopback(const struct imsue_addr *addr)
{
	return addr->version == 4 && addr->ip[0] == 127;
}

static bool all_stay(const struct load_plan *plan)
{
	return plan->hold_ms || plan->traffic.kind;
}

/* A P-CSCF knows a UE by address and port, for as long as that is registered. */
static imsue_status check_room(const struct load_run *run, bool by_route, imsue_error *err)
{
	const struct load_plan *plan = run->plan;
	uint64_t room = run->pool.addresses * UES_PER_ADDRESS;

	if (!run->settings.sec_agree || !(all_stay(plan) || plan->keep) || plan->count <= room)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG,
			 "give --local a list or a prefix of this host's addresses, such as "
			 "10.45.0.0/24",
			 "%zu UEs that stay registered need %zu local addresses, and %s %llu: the "
			 "ports of one serve %d UEs under IPsec",
			 plan->count, (plan->count - 1) / UES_PER_ADDRESS + 1,
			 by_route ? "the route gives" : "--local has",
			 (unsigned long long)run->pool.addresses, UES_PER_ADDRESS);
}

/* All of 127.0.0.0/8 is this host's. */
static imsue_status pool_by_route(struct load_run *run, imsue_error *err)
{
	const struct load_plan *plan = run->plan;
	struct imsue_addr local;
	imsue_status st =
		addr_route(&local, &run->settings.pcscfs.at[0].addr, plan->ue.interface, err);

	if (st != IMSUE_OK)
		return st;

	bool spread = run->settings.sec_agree && is_ipv4_loopback(&local);

	addr_pool_init(&run->pool, &local,
		       spread ? plan->count * plan->shards / UES_PER_ADDRESS + 1 : 1);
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

static imsue_status find_addresses(struct load_run *run, const struct imsue_identity *identity,
				   imsue_error *err)
{
	const struct imsue_ue_config *config = &run->plan->ue;
	struct str bad;

	if (config->local && !addr_pool_parse(&run->pool, str_from(config->local), &bad))
		return error_set(
			err, IMSUE_E_CONFIG, NULL,
			"--local expects addresses or prefixes of one IP version, not \"%.*s\"",
			STR_ARG(bad));

	imsue_status st = discover_pcscfs(&run->settings.pcscfs, config, identity,
					  run->pool.ranges[0].first.version, err);

	keep_reachable(&run->settings.pcscfs);
	if (st == IMSUE_OK && !config->local)
		st = pool_by_route(run, err);
	return st == IMSUE_OK ? check_room(run, !config->local, err) : st;
}

/* As many as are planned to be up at one time. A slow network makes it more. */
static uint64_t count_streams(const struct load_plan *plan)
{
	const struct traffic_plan *traffic = &plan->traffic;
	double calls = (double)traffic_round_size(traffic, plan->count);

	if (!traffic->media || !traffic->each)
		return 0;
	if (traffic->rate > 0)
		calls = MIN(calls, traffic->rate * ((double)traffic->talk_ms / 1000 + SET_UP_S));
	return (uint64_t)calls * (traffic->to ? 1 : 2);
}

static uint64_t count_connections(const struct load_run *run)
{
	const struct load_plan *plan = run->plan;

	if (run->settings.transport != IMSUE_TRANSPORT_TCP)
		return 0;
	if (!run->settings.sec_agree)
		return MIN(plan->count, run->pool.addresses * plan->threads);
	return all_stay(plan) ? plan->count : 0;
}

static imsue_status reserve_files(const struct load_run *run, imsue_error *err)
{
	uint64_t streams = count_streams(run->plan), connections = count_connections(run);

	return file_limit_reserve(2 * streams + connections, run->plan->threads,
				  streams	? "two sockets at each end of a call"
				  : connections ? "a connection for each UE"
						: "its threads",
				  err);
}

/* plan->ue.card stands for all: its home network is the default cell's. */
static imsue_status prepare(struct load_run *run, imsue_error *err)
{
	const struct load_plan *plan = run->plan;
	const struct imsue_identity *identity = imsue_card_identity(plan->ue.card);
	struct ue_settings *settings = &run->settings;
	uint32_t seed[3];

	if (plan->ue.transport == IMSUE_TRANSPORT_TLS)
		return error_set(err, IMSUE_E_CONFIG, "give --transport udp or tcp",
				 "load does not speak TLS");
	if (plan->ue.ipsec == IMSUE_IPSEC_KERNEL)
		return error_set(err, IMSUE_E_CONFIG, "leave out --ipsec kernel",
				 "load makes ESP itself, and no kernel SAs");

	imsue_status st = ue_settings_init(settings, &plan->ue, identity, err);

	if (st == IMSUE_OK)
		st = card_check_use(plan->ue.card, settings->sec_agree ? "IPsec" : NULL, err);
	if (st == IMSUE_OK)
		st = find_addresses(run, identity, err);
	if (st != IMSUE_OK)
		return st;
	if (!crypto_random(seed, sizeof(seed)))
		return crypto_error(err);
	/* Under ESP, TCP would cost a connection for each UE. */
	if (settings->transport == IMSUE_TRANSPORT_AUTO)
		settings->transport = IMSUE_TRANSPORT_UDP;
	settings->persist = plan->recover;
	settings->ignore_temp_gruu = true;
	run->token = seed[2];
	addr_pool_assign(&run->pool, plan->count, plan->shard, plan->shards, seed[0]);
	run->first_spi = UE_SPI_FIRST + seed[1] % (UE_SPI_COUNT - plan->threads * WORKER_SPIS);
	return reserve_files(run, err);
}

struct worker_thread {
	struct worker worker;
	pthread_t thread;
	bool started;
};

static void *run_worker(void *worker)
{
	worker_run(worker);
	return NULL;
}

/* This thread takes the first worker, and afterwards any that got no thread of its own. */
static void run_all(struct worker_thread *threads, unsigned count)
{
	for (unsigned i = 1; i < count; i++)
		threads[i].started =
			!pthread_create(&threads[i].thread, NULL, run_worker, &threads[i].worker);
	for (unsigned i = 0; i < count; i++) {
		if (threads[i].started)
			pthread_join(threads[i].thread, NULL);
		else
			worker_run(&threads[i].worker);
	}
}

imsue_status load_register(const struct load_plan *plan, imsue_error *err)
{
	struct load_run run = { .plan = plan };
	struct worker_thread *threads = calloc(plan->threads, sizeof(*threads));

	if (!threads)
		return error_nomem(err);

	imsue_status st = prepare(&run, err);

	for (unsigned i = 0; st == IMSUE_OK && i < plan->threads; i++)
		st = worker_open(&threads[i].worker, &run, i, err);
	run.origin_us = collector_now(plan->collector);
	if (st == IMSUE_OK)
		run_all(threads, plan->threads);
	for (unsigned i = 0; i < plan->threads; i++)
		worker_close(&threads[i].worker);
	free(threads);
	ue_settings_free(&run.settings);
	return st;
}
