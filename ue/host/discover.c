#include "ue/host/discover.h"

#include <stdio.h>

#include "common/event.h"
#include "common/field.h"
#include "net/dns.h"
#include "sip/message.h"

struct discovery {
	const struct imsue_ue_config *config;
	unsigned version;
	struct dns dns;
	struct pcscfs *out;
	size_t found; /* addresses, with repeats and those that found no room */
	bool overflowed;
	bool has_srv;	     /* the name in hand has SRV records */
	imsue_error why;     /* the last step that gave nothing */
	imsue_error failure; /* the last entry that gave nothing */
};

static const struct service {
	enum imsue_transport transport;
	const char *naptr, *srv_prefix;
} services[] = {
	{ IMSUE_TRANSPORT_UDP, "SIP+D2U", "_sip._udp" },
	{ IMSUE_TRANSPORT_TCP, "SIP+D2T", "_sip._tcp" },
	{ IMSUE_TRANSPORT_TLS, "SIPS+D2T", "_sips._tcp" },
};

/* A name that leads nowhere leaves the others to try. Any other failure ends the search. */
static imsue_status unless_unresolved(imsue_status st)
{
	return st == IMSUE_E_RESOLVE ? IMSUE_OK : st;
}

static bool is_allowed(const struct discovery *d, const struct service *service)
{
	if (d->config->transport == IMSUE_TRANSPORT_AUTO)
		return service->transport != IMSUE_TRANSPORT_TLS;
	return d->config->transport == service->transport;
}

static uint16_t usual_port(const struct discovery *d)
{
	return d->config->transport == IMSUE_TRANSPORT_TLS ? SIPS_PORT : SIP_PORT;
}

static void add(struct discovery *d, struct imsue_addr addr, enum imsue_transport transport)
{
	struct pcscfs *out = d->out;

	if (d->version && addr.version != d->version) {
		error_fill(&d->why, IMSUE_E_UNREACHABLE, "change --local or --pcscf",
			   "%s cannot be reached from an IPv%u address", ADDR_TEXT(&addr),
			   d->version);
		return;
	}
	d->found++;
	for (struct pcscf *known = out->at; known < out->at + out->count; known++) {
		if (!addr_equal(&known->addr, &addr))
			continue;
		/* One that prefers UDP but has TCP too gets large requests by TCP. */
		if (known->transport == IMSUE_TRANSPORT_UDP && transport == IMSUE_TRANSPORT_TCP)
			known->transport = IMSUE_TRANSPORT_AUTO;
		if (known->transport == IMSUE_TRANSPORT_AUTO || known->transport == transport)
			return;
	}
	if (out->count < PCSCFS_MAX)
		out->at[out->count++] = (struct pcscf){ addr, transport };
	else
		d->overflowed = true;
}

/* The addresses that --resolve gives, with commas; absent if it gives none. */
static struct str pinned(const struct discovery *d, const char *name, uint16_t port)
{
	for (size_t i = 0; i < d->config->resolve_count; i++) {
		struct str rest = str_from(d->config->resolve[i]), host = str_cut(&rest, ':');
		uint64_t number;

		if (str_is_nocase(host, name) &&
		    str_to_number(str_cut(&rest, ':'), UINT16_MAX, &number) && number == port)
			return rest;
	}
	return (struct str){ 0 };
}

static imsue_status add_pinned(struct discovery *d, struct str list, uint16_t port,
			       enum imsue_transport transport)
{
	struct imsue_addr addr;

	for (struct str text; field_next(&list, ',', &text);) {
		if (!addr_parse(&addr, text, port))
			return error_set(&d->why, IMSUE_E_CONFIG, NULL,
					 "--resolve expects an IP address, not \"%.*s\"",
					 STR_ARG(text));
		add(d, addr, transport);
	}
	return IMSUE_OK;
}

static imsue_status add_host(struct discovery *d, const char *name, uint16_t port,
			     enum imsue_transport transport)
{
	struct str list = pinned(d, name, port);
	struct dns_answer answer;

	if (list.len)
		return add_pinned(d, list, port, transport);

	imsue_status st = dns_addresses(&d->dns, name, d->version, &answer, &d->why);

	for (size_t i = 0; i < answer.count; i++)
		add(d, addr_at(answer.at[i].addr, port), transport);
	if (st == IMSUE_E_RESOLVE && d->has_srv)
		error_prefix(&d->why, "its SRV target %s", name);
	if (st == IMSUE_E_RESOLVE)
		error_hint(&d->why,
			   "try the operator's server with --dns ADDR, or --resolve %s:%u:ADDR%s",
			   name, port, d->version ? "; --local allows only its own family" : "");
	return unless_unresolved(st);
}

static imsue_status add_srv(struct discovery *d, const char *name, enum imsue_transport transport)
{
	struct dns_answer answer;
	imsue_error err;
	imsue_status st = dns_srv(&d->dns, name, &answer, &err);

	if (unless_unresolved(st) != IMSUE_OK)
		d->why = err;
	for (size_t i = 0; st == IMSUE_OK && i < answer.count; i++) {
		const struct dns_record *srv = &answer.at[i];

		d->has_srv = true;
		if (srv->name[0] && srv->port)
			st = add_host(d, srv->name, srv->port, transport);
		else
			error_fill(&d->why, IMSUE_E_RESOLVE,
				   "give the name a port in --pcscf to skip SRV",
				   "%s says that there is no such service", name);
	}
	return unless_unresolved(st);
}

static const struct service *service_of(const struct discovery *d, const struct dns_record *naptr)
{
	for (const struct service *s = services; s < services + COUNT_OF(services); s++) {
		if (str_is_nocase(str_from(naptr->service), s->naptr) && is_allowed(d, s))
			return s;
	}
	return NULL;
}

/* RFC 3263 4.1 and 4.2: NAPTR, or else the usual SRV names; without SRV, the name's addresses. */
static imsue_status add_domain(struct discovery *d, const char *name)
{
	enum imsue_transport preferred = IMSUE_TRANSPORT_AUTO;
	struct dns_answer naptrs;
	imsue_status st = unless_unresolved(dns_naptr(&d->dns, name, &naptrs, &d->why));

	for (size_t i = 0; st == IMSUE_OK && i < naptrs.count; i++) {
		const struct service *service = service_of(d, &naptrs.at[i]);

		if (!service)
			continue;
		if (preferred == IMSUE_TRANSPORT_AUTO)
			preferred = service->transport;
		st = add_srv(d, naptrs.at[i].name, service->transport);
	}
	for (size_t i = 0; st == IMSUE_OK && i < COUNT_OF(services); i++) {
		char srv_name[2 * DNS_NAME_SIZE];

		snprintf(srv_name, sizeof(srv_name), "%s.%s", services[i].srv_prefix, name);
		if (preferred == IMSUE_TRANSPORT_AUTO && is_allowed(d, &services[i]))
			st = add_srv(d, srv_name, services[i].transport);
	}
	return st != IMSUE_OK || d->has_srv ? st : add_host(d, name, usual_port(d), preferred);
}

/* A mistyped address is no name: no top-level domain is a number (RFC 1123 2.1). */
static bool is_name(const char *host)
{
	return !strpbrk(host, ": \t") && host[strspn(host, "0123456789.")];
}

static imsue_status add_name(struct discovery *d, struct str entry)
{
	char name[DNS_NAME_SIZE];
	struct str host;
	uint16_t port;

	if (!addr_split(entry, &host, &port) || !str_copy(name, sizeof(name), host) ||
	    !is_name(name))
		return error_set(&d->why, d->config->pcscf ? IMSUE_E_CONFIG : IMSUE_E_RESOLVE,
				 "give --pcscf HOST[:PORT], or several with commas",
				 "\"%.*s\" is neither an IP address nor a name", STR_ARG(entry));
	d->has_srv = false;
	if (port || pinned(d, name, usual_port(d)).len || dns_is_local(&d->dns, name))
		return add_host(d, name, port ? port : usual_port(d), IMSUE_TRANSPORT_AUTO);
	return add_domain(d, name);
}

static void warn_of_failure(const struct discovery *d)
{
	if (d->failure.status != IMSUE_OK)
		event_warning(d->config->listener, "%s", d->failure.message);
}

static void name_pcscf(struct pcscf *pcscf, struct str entry)
{
	struct str host = entry;
	uint16_t port;

	addr_split(entry, &host, &port);
	if (host.len && host.p[host.len - 1] == '.')
		host.len--;
	str_copy(pcscf->host, sizeof(pcscf->host), host);
}

static imsue_status add_entry(struct discovery *d, struct str entry)
{
	size_t found = d->found, count = d->out->count;
	struct imsue_addr addr;

	if (addr_parse(&addr, entry, usual_port(d))) {
		add(d, addr, IMSUE_TRANSPORT_AUTO);
	} else {
		imsue_status st = unless_unresolved(add_name(d, entry));

		if (st != IMSUE_OK)
			return st;
		for (size_t i = count; i < d->out->count; i++)
			event_note(d->config->listener, "%.*s is at %s", STR_ARG(entry),
				   ADDR_TEXT(&d->out->at[i].addr));
	}
	for (size_t i = count; i < d->out->count; i++)
		name_pcscf(&d->out->at[i], entry);
	if (d->found > found)
		return IMSUE_OK;
	warn_of_failure(d);
	d->failure = d->why;
	if (d->failure.status == IMSUE_E_RESOLVE)
		error_prefix(&d->failure, "cannot find the P-CSCF %.*s", STR_ARG(entry));
	return IMSUE_OK;
}

static imsue_status conclude(struct discovery *d)
{
	if (d->out->count) {
		warn_of_failure(d);
		if (d->overflowed)
			event_warning(d->config->listener,
				      "only the first %d P-CSCF addresses are used", PCSCFS_MAX);
		return IMSUE_OK;
	}
	if (d->failure.status == IMSUE_OK)
		return error_set(&d->why, IMSUE_E_CONFIG, "give --pcscf, or try --lab",
				 "no P-CSCF is given, and the card names none");
	d->why = d->failure;
	return d->why.status;
}

imsue_status discover_pcscfs(struct pcscfs *out, const struct imsue_ue_config *config,
			     const struct imsue_identity *identity, unsigned version,
			     imsue_error *err)
{
	struct dns_config dns = {
		.servers = config->dns,
		.interface = config->interface,
		.timeout_ms = config->timeout_ms,
		.interrupted = config->interrupted,
	};
	struct discovery d = { config, version, { dns }, out };
	struct str rest = str_from(config->pcscf);
	imsue_status st = IMSUE_OK;

	*out = (struct pcscfs){ 0 };
	for (struct str entry; st == IMSUE_OK && field_next(&rest, ',', &entry);)
		st = add_entry(&d, entry);
	for (size_t i = 0; st == IMSUE_OK && !config->pcscf && i < identity->pcscf_count; i++)
		st = add_entry(&d, str_from(identity->pcscfs[i]));
	dns_close(&d.dns);
	if (st == IMSUE_OK)
		st = conclude(&d);
	if (st != IMSUE_OK && err)
		*err = d.why;
	return st;
}
