/* IP addresses with ports. */
#ifndef COMMON_ADDR_H
#define COMMON_ADDR_H

#include <imsue/event.h>
#include <sys/socket.h>

#include "common/buf.h"
#include "common/error.h"

/* Splits HOST, HOST:PORT, [V6], [V6]:PORT or a bare V6. *port is 0 if none is given. */
bool addr_split(struct str text, struct str *host, uint16_t *port);

/* The same forms with a numeric host. Never asks DNS. An explicit port 0 stays 0. */
bool addr_parse(struct imsue_addr *out, struct str text, uint16_t default_port);

/* Whether it is HOST:PORT:ADDR[,ADDR...], as curl's --resolve takes. */
bool addr_is_resolve_entry(struct str entry);

bool addr_from_sockaddr(struct imsue_addr *out, const struct sockaddr *sa);
socklen_t addr_to_sockaddr(const struct imsue_addr *addr, struct sockaddr_storage *out);

static inline int addr_family(const struct imsue_addr *addr)
{
	return addr->version == 6 ? AF_INET6 : AF_INET;
}

static inline size_t addr_ip_len(const struct imsue_addr *addr)
{
	return addr->version == 6 ? 16 : 4;
}

static inline struct imsue_addr addr_at(struct imsue_addr host, uint16_t port)
{
	host.port = port;
	return host;
}

bool addr_same_host(const struct imsue_addr *a, const struct imsue_addr *b);
bool addr_equal(const struct imsue_addr *a, const struct imsue_addr *b);

/* As in a URI: IPv6 in brackets, and the port unless it is 0. */
void addr_put(struct buf *b, const struct imsue_addr *addr);
/* The address alone. */
void addr_put_ip(struct buf *b, const struct imsue_addr *addr);

#define ADDR_TEXT_SIZE 56
const char *addr_text(const struct imsue_addr *addr, char out[ADDR_TEXT_SIZE]);
/* The same text, valid to the end of the enclosing block. */
#define ADDR_TEXT(addr) addr_text(addr, (char[ADDR_TEXT_SIZE]){ 0 })

/* The source address, with port 0, that the kernel picks for remote. interface may be NULL. */
imsue_status addr_route(struct imsue_addr *local, const struct imsue_addr *remote,
			const char *interface, imsue_error *err);

#endif
