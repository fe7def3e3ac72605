/*
 * The back end that gives the SAs to the kernel, which then protects ordinary sockets.
 *
 * Policies belong to a pair of ports and states to a set, because sets can share ports. A message
 * on shared ports counts as the newer set's. A deleted set's ports stay blocked both ways for two
 * minutes, or until a new set takes them. When a pair gets its first policy, what is unread at the
 * local port is thrown away, since it may have come in clear.
 *
 * The kernel holds one state for a destination and SPI, so the newest set takes a reused SPI. The
 * older set still receives, and sends again if the newer is deleted.
 *
 * Discards are read four times a second: integrity failures and replays from the states; clear text
 * and wrong ports from /proc/net/xfrm_stat, but only while the namespace has no other inbound
 * policy. Malformed packets are not counted.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "common/addr.h"
#include "common/event.h"
#include "ipsec/backend.h"
#include "ipsec/kernel_host.h"

#define POLL_MS 250
#define LINGER_MS (120 * 1000) /* longer than TCP goes on repeating a SYN-ACK or a FIN */
#define SEQUENCE_MARGIN 1024   /* for what TCP sends between reading a state and deleting it */

/* A set's two states at one of our ports. */
struct duplex {
	LIST_ENTRY(duplex) in_channel;
	struct table_entry by_spi; /* the outbound one */
	struct sa_set *set;
	enum sa_port port;
	uint64_t serial; /* higher is newer */
	bool sending;	 /* the outbound state is in the kernel */
	uint32_t sequence;
	uint32_t drops[SA_DROP_KINDS]; /* as last read */
};

/*
 * The two policies between a port of ours and one of the peer's. When its last set has gone it
 * blocks both ways for a while, so that no clear text passes between two sets, or from a TCP
 * connection that is ending.
 */
struct channel {
	LIST_ENTRY(channel) in_kernel;
	struct table_entry by_ports;
	struct imsue_addr local, remote;
	LIST_HEAD(, duplex) users; /* newest first */
	uint64_t idle_since;
};

struct kernel {
	struct backend base;
	struct backend_config config;
	struct xfrm xfrm;
	uv_timer_t poll;
	LIST_HEAD(, channel) channels;
	struct table by_ports, by_spi;
	uint64_t serial;
	uint32_t policy_drops[SA_DROP_KINDS]; /* as last read */
	uint32_t unreported[SA_DROP_KINDS];
};

static struct kernel *kernel_of(struct backend *b)
{
	return CONTAINER_OF(b, struct kernel, base);
}

static struct xfrm_path path_of(const struct channel *c, enum xfrm_way way)
{
	return (struct xfrm_path){ c->local, c->remote, way };
}

static struct xfrm_sa state_of(const struct duplex *d, enum xfrm_way way)
{
	return (struct xfrm_sa){ d->set, d->port, way };
}

static uint64_t ports_key(const struct imsue_addr *local, const struct imsue_addr *remote)
{
	return table_hash(str_bytes(local->ip, addr_ip_len(local))) +
	       table_hash(str_bytes(remote->ip, addr_ip_len(remote))) +
	       ((uint64_t)local->port << 16 | remote->port);
}

static struct channel *find_channel(const struct kernel *k, const struct sa_set *set,
				    enum sa_port port)
{
	struct imsue_addr local = sa_local(set, port), remote = sa_remote(set, port);
	struct table_entry *link = table_find(&k->by_ports, ports_key(&local, &remote));

	for (; link; link = table_find_next(link)) {
		struct channel *c = CONTAINER_OF(link, struct channel, by_ports);

		if (addr_equal(&c->local, &local) && addr_equal(&c->remote, &remote))
			return c;
	}
	return NULL;
}

static int add_policies(struct kernel *k, const struct channel *c)
{
	int errnum = xfrm_add_policy(&k->xfrm, path_of(c, XFRM_INBOUND));

	if (errnum)
		return errnum;
	errnum = xfrm_add_policy(&k->xfrm, path_of(c, XFRM_OUTBOUND));
	if (errnum)
		xfrm_delete_policy(&k->xfrm, path_of(c, XFRM_INBOUND));
	return errnum;
}

static int open_channel(struct kernel *k, const struct sa_set *set, enum sa_port port,
			struct channel **out)
{
	struct channel *c = malloc(sizeof(*c));

	if (!c)
		return ENOMEM;
	*c = (struct channel){ .local = sa_local(set, port), .remote = sa_remote(set, port) };
	if (!table_add(&k->by_ports, &c->by_ports, ports_key(&c->local, &c->remote))) {
		free(c);
		return ENOMEM;
	}

	int errnum = add_policies(k, c);

	if (errnum) {
		table_remove(&k->by_ports, &c->by_ports);
		free(c);
		return errnum;
	}
	LIST_INSERT_HEAD(&k->channels, c, in_kernel);
	*out = c;
	return 0;
}

static void close_channel(struct kernel *k, struct channel *c)
{
	xfrm_delete_policy(&k->xfrm, path_of(c, XFRM_INBOUND));
	xfrm_delete_policy(&k->xfrm, path_of(c, XFRM_OUTBOUND));
	table_remove(&k->by_ports, &c->by_ports);
	LIST_REMOVE(c, in_kernel);
	free(c);
}

/* A channel receives under any of its sets, and sends under the newest. */
static int steer_channel(struct kernel *k, struct channel *c)
{
	const struct duplex *newest = LIST_FIRST(&c->users);
	struct xfrm_path in = path_of(c, XFRM_INBOUND), out = path_of(c, XFRM_OUTBOUND);
	int errnum;

	if (!newest) {
		c->idle_since = uv_now(k->config.loop);
		errnum = xfrm_block(&k->xfrm, out);
		return errnum ? errnum : xfrm_block(&k->xfrm, in);
	}
	errnum = xfrm_demand_esp(&k->xfrm, out, sa_spi_out(newest->set, newest->port));
	return errnum ? errnum : xfrm_demand_esp(&k->xfrm, in, 0);
}

/* The newest of another set with d's outbound SPI. The kernel can hold only one such state. */
static struct duplex *find_rival(const struct kernel *k, const struct duplex *d)
{
	struct table_entry *link = table_find(&k->by_spi, sa_spi_out(d->set, d->port));
	struct duplex *newest = NULL;

	for (; link; link = table_find_next(link)) {
		struct duplex *other = CONTAINER_OF(link, struct duplex, by_spi);

		if (other->set != d->set && addr_same_host(&other->set->remote, &d->set->remote) &&
		    (!newest || other->serial > newest->serial))
			newest = other;
	}
	return newest;
}

static int start_sending(struct kernel *k, struct duplex *d)
{
	int errnum = xfrm_add_state(&k->xfrm, state_of(d, XFRM_OUTBOUND), d->sequence);

	d->sending = !errnum;
	return errnum;
}

/* Notes where to go on, so that the peer takes nothing for a replay if the state returns. */
static void stop_sending(struct kernel *k, struct duplex *d)
{
	struct xfrm_usage usage;

	if (!d->sending)
		return;
	xfrm_read_state(&k->xfrm, state_of(d, XFRM_OUTBOUND), &usage);
	xfrm_delete_state(&k->xfrm, state_of(d, XFRM_OUTBOUND));
	d->sequence = (uint32_t)MIN(d->sequence + usage.packets + SEQUENCE_MARGIN, UINT32_MAX);
	d->sending = false;
}

static int take_over_sending(struct kernel *k, struct duplex *d)
{
	struct duplex *rival = find_rival(k, d);

	if (rival) {
		event_note(k->config.listener,
			   "SA set %u reuses SPI %u, so set %u cannot send under it meanwhile",
			   d->set->number, sa_spi_out(d->set, d->port), rival->set->number);
		stop_sending(k, rival);
	}
	return start_sending(k, d);
}

/* Counters only grow, so a reading that has not is one that failed. */
static void note_drops(struct kernel *k, uint32_t *last, const uint32_t *now, bool ours)
{
	for (size_t why = 0; why < SA_DROP_KINDS; why++) {
		if (now[why] <= last[why])
			continue;
		k->unreported[why] += ours ? now[why] - last[why] : 0;
		last[why] = now[why];
	}
}

static void read_state_drops(struct kernel *k, struct duplex *d)
{
	struct xfrm_usage usage;

	xfrm_read_state(&k->xfrm, state_of(d, XFRM_INBOUND), &usage);
	note_drops(k, d->drops, usage.drops, true);
}

/* Policies have no counters of their own. The namespace's are ours if all its policies are. */
static void read_policy_drops(struct kernel *k)
{
	uint32_t drops[SA_DROP_KINDS] = { 0 };
	size_t policies;

	kernel_read_policy_drops(drops);
	xfrm_count_inbound_policies(&k->xfrm, &policies);
	note_drops(k, k->policy_drops, drops, policies > 0 && policies == k->by_ports.count);
}

static void poll_channel(struct kernel *k, struct channel *c)
{
	for (struct duplex *d = LIST_FIRST(&c->users); d; d = LIST_NEXT(d, in_channel))
		read_state_drops(k, d);
	if (LIST_EMPTY(&c->users) && uv_now(k->config.loop) - c->idle_since >= LINGER_MS)
		close_channel(k, c);
}

/* Reports come last and name no set, since a handler may remove any. */
static void on_poll(uv_timer_t *timer)
{
	struct kernel *k = CONTAINER_OF(timer, struct kernel, poll);

	read_policy_drops(k);
	for (struct channel *c = LIST_FIRST(&k->channels), *next; c; c = next) {
		next = LIST_NEXT(c, in_kernel);
		poll_channel(k, c);
	}
	uv_timer_set_repeat(timer, MAX(POLL_MS, k->by_spi.count)); /* a bounded share of the time */
	for (enum sa_drop why = 0; why < SA_DROP_KINDS; why++)
		for (; k->unreported[why] > 0; k->unreported[why]--)
			k->config.on_drop(k->config.ctx, NULL, why);
}

static void remove_port(struct kernel *k, const struct sa_set *set, enum sa_port port)
{
	struct channel *c = find_channel(k, set, port);
	struct duplex *d = c ? LIST_FIRST(&c->users) : NULL;

	while (d && (d->set != set || d->port != port))
		d = LIST_NEXT(d, in_channel);
	if (!d)
		return;
	LIST_REMOVE(d, in_channel);
	steer_channel(k, c);
	read_state_drops(k, d);
	xfrm_delete_state(&k->xfrm, state_of(d, XFRM_INBOUND));
	stop_sending(k, d);

	struct duplex *heir = find_rival(k, d);

	if (heir && !heir->sending)
		start_sending(k, heir);
	table_remove(&k->by_spi, &d->by_spi);
	free(d);
}

/* After a failure, remove_port() undoes as much as was done. */
static int install_port(struct kernel *k, struct sa_set *set, enum sa_port port)
{
	struct channel *c = find_channel(k, set, port);
	int errnum = c ? 0 : open_channel(k, set, port, &c);

	if (errnum)
		return errnum;

	struct duplex *d = malloc(sizeof(*d));

	if (!d || !table_add(&k->by_spi, &d->by_spi, sa_spi_out(set, port))) {
		free(d);
		return ENOMEM;
	}
	*d = (struct duplex){
		.by_spi = d->by_spi, .set = set, .port = port, .serial = ++k->serial
	};
	errnum = xfrm_add_state(&k->xfrm, state_of(d, XFRM_INBOUND), 0);
	if (errnum) {
		table_remove(&k->by_spi, &d->by_spi);
		free(d);
		return errnum;
	}
	LIST_INSERT_HEAD(&c->users, d, in_channel);
	errnum = take_over_sending(k, d);
	return errnum ? errnum : steer_channel(k, c);
}

static void kernel_remove(struct backend *b, struct sa_set *set)
{
	remove_port(kernel_of(b), set, SA_CLIENT);
	remove_port(kernel_of(b), set, SA_SERVER);
}

static imsue_status kernel_install(struct backend *b, struct sa_set *set, imsue_error *err)
{
	struct kernel *k = kernel_of(b);
	imsue_status st = kernel_check_device(set, k->config.interface, err);

	if (st != IMSUE_OK)
		return st;

	int errnum = install_port(k, set, SA_CLIENT);

	if (!errnum)
		errnum = install_port(k, set, SA_SERVER);
	if (!errnum)
		return IMSUE_OK;
	kernel_remove(b, set);
	return kernel_set_error(set, errnum, err);
}

static void free_duplex(struct table_entry *link)
{
	free(CONTAINER_OF(link, struct duplex, by_spi));
}

static void free_channel(struct table_entry *link)
{
	free(CONTAINER_OF(link, struct channel, by_ports));
}

static void release(uv_handle_t *handle)
{
	free(CONTAINER_OF(handle, struct kernel, poll));
}

static void kernel_free(struct backend *b)
{
	struct kernel *k = kernel_of(b);

	xfrm_close(&k->xfrm);
	table_free(&k->by_spi, free_duplex);
	table_free(&k->by_ports, free_channel);
	uv_close((uv_handle_t *)&k->poll, release);
}

static imsue_status open_xfrm(struct kernel *k, imsue_error *err)
{
	static const struct sec_suites mandatory = { 1, { { SEC_ALG_SHA1, SEC_EALG_NULL } } };
	const struct sec_suites *suites = k->config.suites ? k->config.suites : &mandatory;
	size_t cleared;
	int errnum = xfrm_open(&k->xfrm, &cleared);
	imsue_status st = errnum ? kernel_open_error(errnum, err) : IMSUE_OK;

	if (cleared > 0)
		event_note(k->config.listener,
			   "removed %zu IPsec states and policies that a killed imsue left",
			   cleared);
	for (size_t i = 0; st == IMSUE_OK && i < suites->count; i++)
		st = kernel_probe(&k->xfrm, suites->at[i], err);
	return st;
}

imsue_status backend_kernel_new(struct backend **out, const struct backend_config *config,
				imsue_error *err)
{
	static const struct backend_ops ops = {
		.name = "kernel",
		.protects_sockets = true,
		.install = kernel_install,
		.remove = kernel_remove,
		.free = kernel_free,
	};

	*out = NULL;
	if (config->carrier_port || config->carrier_bind.version)
		return error_set(err, IMSUE_E_CONFIG, "try --ipsec user",
				 "the kernel cannot carry ESP in UDP as the built-in lab does");

	struct kernel *k = malloc(sizeof(*k));

	if (!k)
		return error_nomem(err);
	*k = (struct kernel){ .base.ops = &ops, .config = *config };

	imsue_status st = open_xfrm(k, err);

	if (st != IMSUE_OK) {
		xfrm_close(&k->xfrm);
		free(k);
		return st;
	}
	kernel_read_policy_drops(k->policy_drops);
	uv_timer_init(config->loop, &k->poll);
	uv_timer_start(&k->poll, on_poll, POLL_MS, POLL_MS);
	uv_unref((uv_handle_t *)&k->poll);
	*out = &k->base;
	return IMSUE_OK;
}
