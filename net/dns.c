#include "net/dns.h"

#define CARES_NO_DEPRECATED /* what replaces these calls is newer than Debian 12 */
#include <ares.h>
#include <arpa/nameser.h>
#include <errno.h>
#include <net/if.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>

#include "common/clock.h"
#include "common/crypto.h"
#include "common/field.h"

#define DEFAULT_TIMEOUT_MS 30000
#define FIRST_TRY_MS 2000 /* doubled for the second */
#define TRIES 2
#define POLL_MS 50 /* how soon a deadline or an interruption is noticed */
#define SERVERS_MAX 8
#define DNS_PORT 53

struct query {
	struct dns_answer *answer;
	bool done;
	int code; /* of c-ares */
};

static imsue_status set_servers(ares_channel channel, const char *list, imsue_error *err)
{
	struct ares_addr_port_node nodes[SERVERS_MAX] = { 0 }, *node = nodes;
	struct str rest = str_from(list);
	struct imsue_addr addr;

	for (struct str entry; field_next(&rest, ',', &entry); node++) {
		if (node == nodes + SERVERS_MAX || !addr_parse(&addr, entry, DNS_PORT))
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "--dns expects up to %d of ADDR[:PORT], not \"%s\"",
					 SERVERS_MAX, list);
		node->family = addr_family(&addr);
		node->udp_port = node->tcp_port = addr.port;
		memcpy(&node->addr, addr.ip, addr_ip_len(&addr));
		if (node > nodes)
			node[-1].next = node;
	}
	if (node > nodes && ares_set_servers_ports(channel, nodes) != ARES_SUCCESS)
		return error_nomem(err);
	return IMSUE_OK;
}

static imsue_status open_channel(struct dns *dns, imsue_error *err)
{
	const struct dns_config *config = &dns->config;
	struct ares_options options = { .timeout = FIRST_TRY_MS, .tries = TRIES };

	if (dns->channel)
		return IMSUE_OK;
	/* c-ares would pass over a device that it cannot bind to, and send by the route. */
	if (config->interface && !if_nametoindex(config->interface))
		return error_set(err, IMSUE_E_CONFIG, "check --interface against `ip link`",
				 "cannot use interface %s: %s", config->interface, strerror(errno));

	int code = ares_init_options(&dns->channel, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES);

	if (code != ARES_SUCCESS)
		return error_set(err, IMSUE_E_HOST, "check /etc/resolv.conf",
				 "cannot set up DNS: %s", ares_strerror(code));
	if (config->interface)
		ares_set_local_dev(dns->channel, config->interface);
	dns->deadline = clock_monotonic_ms() +
			(config->timeout_ms ? config->timeout_ms : DEFAULT_TIMEOUT_MS);

	imsue_status st = set_servers(dns->channel, config->servers, err);

	if (st != IMSUE_OK)
		dns_close(dns);
	return st;
}

void dns_close(struct dns *dns)
{
	if (dns->channel)
		ares_destroy(dns->channel);
	dns->channel = NULL;
}

static void serve_sockets(ares_channel channel)
{
	ares_socket_t sockets[ARES_GETSOCK_MAXNUM];
	struct pollfd fds[ARES_GETSOCK_MAXNUM];
	unsigned wanted = ares_getsock(channel, sockets, ARES_GETSOCK_MAXNUM);
	nfds_t count = 0;

	/* The macros for these bits shift into the sign of an int. */
	for (unsigned i = 0; i < ARES_GETSOCK_MAXNUM; i++) {
		bool in = wanted >> i & 1, out = wanted >> (i + ARES_GETSOCK_MAXNUM) & 1;

		if (in || out)
			fds[count++] =
				(struct pollfd){ sockets[i], out ? POLLIN | POLLOUT : POLLIN };
	}
	poll(fds, count, POLL_MS);
	for (const struct pollfd *p = fds; p < fds + count; p++)
		ares_process_fd(channel, p->revents & ~POLLOUT ? p->fd : ARES_SOCKET_BAD,
				p->revents & POLLOUT ? p->fd : ARES_SOCKET_BAD);
	ares_process_fd(channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD); /* retransmissions */
}

/* c-ares sends queued queries over TCP with writev(), which can raise SIGPIPE. */
static void serve_without_sigpipe(ares_channel channel)
{
	sigset_t sigpipe, before;

	sigemptyset(&sigpipe);
	sigaddset(&sigpipe, SIGPIPE);
	pthread_sigmask(SIG_BLOCK, &sigpipe, &before);
	serve_sockets(channel);
	if (!sigismember(&before, SIGPIPE))
		sigtimedwait(&sigpipe, NULL, &(struct timespec){ 0 });
	pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static const char *cause_of(int code)
{
	switch (code) {
	case ARES_ENOTFOUND:
		return "DNS knows no such name";
	case ARES_SUCCESS:
	case ARES_ENODATA:
		return "DNS has no address for it";
	case ARES_ETIMEOUT:
	case ARES_ECANCELLED:
		return "the DNS server did not answer in time";
	case ARES_ECONNREFUSED:
		return "the DNS server is out of reach or refuses the query";
	default:
		return ares_strerror(code);
	}
}

static bool is_interrupted(const struct dns *dns)
{
	return dns->config.interrupted && *dns->config.interrupted;
}

static imsue_status await(struct dns *dns, struct query *query, imsue_error *err)
{
	while (!query->done) {
		if (is_interrupted(dns) || clock_monotonic_ms() >= dns->deadline)
			ares_cancel(dns->channel);
		else
			serve_without_sigpipe(dns->channel);
	}
	if (is_interrupted(dns))
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted while asking DNS");
	if (!query->answer->count)
		return error_set(err, IMSUE_E_RESOLVE, NULL, "%s", cause_of(query->code));
	return IMSUE_OK;
}

/* In order of rank, and of arrival among equals. A full answer loses its worst. */
static void insert(struct dns_answer *answer, const struct dns_record *record)
{
	size_t at = answer->count;

	while (at > 0 && answer->at[at - 1].rank > record->rank)
		at--;
	if (at == DNS_RECORDS_MAX)
		return;
	answer->count = MIN(answer->count + 1, DNS_RECORDS_MAX);
	memmove(answer->at + at + 1, answer->at + at, (answer->count - 1 - at) * sizeof(*record));
	answer->at[at] = *record;
}

static void on_naptr(void *ctx, int code, int timeouts UNUSED, unsigned char *data, int len)
{
	struct query *query = ctx;
	struct ares_naptr_reply *list = NULL;

	query->done = true;
	query->code = code == ARES_SUCCESS ? ares_parse_naptr_reply(data, len, &list) : code;
	for (const struct ares_naptr_reply *r = list; r; r = r->next) {
		struct dns_record record = { .rank = (uint32_t)r->order << 16 | r->preference };

		if (str_is_nocase(str_from((char *)r->flags), "s") &&
		    str_copy(record.service, sizeof(record.service),
			     str_from((char *)r->service)) &&
		    str_copy(record.name, sizeof(record.name), str_from(r->replacement)))
			insert(query->answer, &record);
	}
	ares_free_data(list);
}

static void on_srv(void *ctx, int code, int timeouts UNUSED, unsigned char *data, int len)
{
	struct query *query = ctx;
	struct ares_srv_reply *list = NULL;

	query->done = true;
	query->code = code == ARES_SUCCESS ? ares_parse_srv_reply(data, len, &list) : code;
	for (const struct ares_srv_reply *r = list; r; r = r->next) {
		struct dns_record record = { r->priority, r->weight, r->port };

		if (str_copy(record.name, sizeof(record.name), str_from(r->host)))
			insert(query->answer, &record);
	}
	ares_free_data(list);
}

static void on_addresses(void *ctx, int code, int timeouts UNUSED, struct ares_addrinfo *info)
{
	struct query *query = ctx;

	query->done = true;
	query->code = code;
	if (!info)
		return;
	for (const struct ares_addrinfo_node *node = info->nodes; node; node = node->ai_next) {
		struct dns_record record = { 0 };

		if (addr_from_sockaddr(&record.addr, node->ai_addr))
			insert(query->answer, &record);
	}
	ares_freeaddrinfo(info);
}

static imsue_status search(struct dns *dns, const char *name, int type, ares_callback take,
			   struct dns_answer *out, imsue_error *err)
{
	struct query query = { out };
	imsue_status st = open_channel(dns, err);

	out->count = 0;
	if (st != IMSUE_OK)
		return st;
	ares_search(dns->channel, name, ns_c_in, type, take, &query);
	return await(dns, &query, err);
}

imsue_status dns_naptr(struct dns *dns, const char *name, struct dns_answer *out, imsue_error *err)
{
	return search(dns, name, ns_t_naptr, on_naptr, out, err);
}

/* RFC 2782: a weight of 0 still has a very small chance. */
static uint32_t lots_of(const struct dns_record *record)
{
	return record->weight ? record->weight * 256U : 1;
}

/* Draws, by weight, which of the records of the first one's priority takes its place. */
static bool draw(struct dns_record *first, const struct dns_record *end)
{
	struct dns_record *winner = first, loser = *first;
	uint32_t total = 0;
	uint64_t lot;

	if (!crypto_random(&lot, sizeof(lot)))
		return false;
	do
		total += lots_of(winner);
	while (++winner < end && winner->rank == first->rank);
	for (winner = first, lot %= total; lot >= lots_of(winner); winner++)
		lot -= lots_of(winner);
	*first = *winner;
	*winner = loser;
	return true;
}

imsue_status dns_srv(struct dns *dns, const char *name, struct dns_answer *out, imsue_error *err)
{
	imsue_status st = search(dns, name, ns_t_srv, on_srv, out, err);

	for (size_t i = 0; i < out->count; i++) {
		if (!draw(out->at + i, out->at + out->count))
			return crypto_error(err);
	}
	return st;
}

imsue_status dns_addresses(struct dns *dns, const char *name, unsigned version,
			   struct dns_answer *out, imsue_error *err)
{
	struct ares_addrinfo_hints hints = {
		.ai_family = version ? addr_family(&(struct imsue_addr){ .version = version })
				     : AF_UNSPEC,
	};
	struct query query = { out };
	imsue_status st = open_channel(dns, err);

	out->count = 0;
	if (st != IMSUE_OK)
		return st;
	ares_getaddrinfo(dns->channel, name, NULL, &hints, on_addresses, &query);
	return await(dns, &query, err);
}

bool dns_is_local(struct dns *dns, const char *name)
{
	struct hostent *host;

	if (open_channel(dns, NULL) != IMSUE_OK ||
	    ares_gethostbyname_file(dns->channel, name, AF_UNSPEC, &host) != ARES_SUCCESS)
		return false;
	ares_free_hostent(host);
	return true;
}
