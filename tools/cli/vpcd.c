/* The card connects, and the reader speaks first. A message is a 2-byte length and a body. */
#include "tools/cli/vpcd.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "common/event.h"
#include "uicc/soft.h"
#include "uicc/t0.h"
#include "uicc/trace.h"

#define LENGTH_LEN 2
#define POLL_MS 100 /* between looks at the stop flag, and between attempts to connect */

/* A body of one byte; any other than this one switches the power or resets the card. */
#define GET_ATR 0x04

/* T=0 alone, as on most UICCs, and TS 102 221 6.3's global bytes: classes A to C, clock stop. */
static const uint8_t atr_t0[] = { 0x3b, 0x97, 0x96, 0x80, 0x1f, 0xc7, 0x80,
				  0x31, 0xe0, 0x73, 0xfe, 0x21, 0x00, 0xa4 };

/* The same with T=1 alone, in blocks of up to 254 bytes. */
static const uint8_t atr_t1[] = { 0x3b, 0x97, 0x96, 0x81, 0xb1, 0xfe, 0x45, 0x1f, 0xc7,
				  0x80, 0x31, 0xe0, 0x73, 0xfe, 0x21, 0x00, 0xaf };

struct server {
	const volatile sig_atomic_t *stop;
	int fd;
	bool t0;
	struct t0 card;
	struct trace trace;
};

/* False when told to stop. */
static bool await(const struct server *server, short events)
{
	struct pollfd wanted = { server->fd, events };

	while (!*server->stop)
		if (poll(&wanted, 1, POLL_MS) > 0)
			return true;
	return false;
}

static bool receive(const struct server *server, uint8_t *out, size_t len)
{
	while (len > 0) {
		/* vpcd sends length and body apart: a delayed ACK would add 40 ms to each APDU. */
		setsockopt(server->fd, IPPROTO_TCP, TCP_QUICKACK, &(int){ 1 }, sizeof(int));
		ssize_t got = await(server, POLLIN) ? recv(server->fd, out, len, 0) : 0;

		if (got <= 0)
			return false;
		out += got;
		len -= got;
	}
	return true;
}

/* A body too long for any command comes out empty, and the card refuses that length. */
static bool receive_message(const struct server *server, uint8_t body[COMMAND_MAX], size_t *len)
{
	uint8_t length[LENGTH_LEN];

	if (!receive(server, length, sizeof(length)))
		return false;
	*len = be_load(length, sizeof(length));
	if (*len <= COMMAND_MAX)
		return receive(server, body, *len);
	for (; *len > 0; --*len)
		if (!receive(server, body, 1))
			return false;
	return true;
}

static bool send_message(const struct server *server, uint8_t *message, size_t body_len)
{
	size_t len = LENGTH_LEN + body_len;

	be_store(message, LENGTH_LEN, body_len);
	return await(server, POLLOUT) &&
	       send(server->fd, message, len, MSG_NOSIGNAL) == (ssize_t)len;
}

static void reset(struct server *server)
{
	t0_reset(&server->card);
	soft_reset(server->card.card);
}

/* *len stays 0 for a message that has no reply. */
static imsue_status handle(struct server *server, struct str body, uint8_t reply[ANSWER_MAX],
			   size_t *len, imsue_error *err)
{
	struct link *card = server->card.card;
	imsue_status st = IMSUE_OK;

	if (body.len != 1) {
		st = server->t0 ? t0_transmit(&server->card, body, reply, len, err)
				: card->ops->transmit(card, body, reply, len, err);
		if (st == IMSUE_OK)
			trace_apdu(&server->trace, body, str_bytes(reply, *len));
	} else if (body.p[0] == GET_ATR) {
		*len = server->t0 ? sizeof(atr_t0) : sizeof(atr_t1);
		memcpy(reply, server->t0 ? atr_t0 : atr_t1, *len);
	} else {
		reset(server);
	}
	return st;
}

/* Until the reader goes away, or the flag is set. */
static imsue_status converse(struct server *server, imsue_error *err)
{
	uint8_t body[COMMAND_MAX], reply[LENGTH_LEN + ANSWER_MAX];
	imsue_status st = IMSUE_OK;
	size_t len;

	while (receive_message(server, body, &len)) {
		size_t reply_len = 0;

		st = handle(server, str_bytes(body, len), reply + LENGTH_LEN, &reply_len, err);
		if (st != IMSUE_OK || (reply_len && !send_message(server, reply, reply_len)))
			break;
	}
	crypto_wipe(body, sizeof(body));
	crypto_wipe(reply, sizeof(reply));
	reset(server);
	return st;
}

/* vpcd's port is an ephemeral one, so with nobody listening TCP may connect a socket to itself. */
static bool has_peer(int fd)
{
	struct sockaddr_storage own = { 0 }, peer = { 0 };

	return getsockname(fd, (struct sockaddr *)&own, &(socklen_t){ sizeof(own) }) == 0 &&
	       getpeername(fd, (struct sockaddr *)&peer, &(socklen_t){ sizeof(peer) }) == 0 &&
	       memcmp(&own, &peer, sizeof(own)) != 0;
}

static bool connect_any(struct server *server, const struct addrinfo *address)
{
	for (; address; address = address->ai_next) {
		server->fd =
			socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
		if (server->fd < 0)
			continue;
		if ((connect(server->fd, address->ai_addr, address->ai_addrlen) == 0 ||
		     errno == EINPROGRESS) &&
		    await(server, POLLOUT) && has_peer(server->fd))
			return true;
		close(server->fd);
	}
	return false;
}

static imsue_status serve(struct server *server, const char *host, uint16_t port, imsue_error *err)
{
	const struct imsue_listener *listener = server->trace.listener;
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	struct addrinfo *addresses;
	imsue_status st = IMSUE_OK;
	char service[sizeof("65535")];
	int code;

	snprintf(service, sizeof(service), "%u", port);
	code = getaddrinfo(host, service, &hints, &addresses);
	if (code != 0)
		return error_set(err, IMSUE_E_RESOLVE, "check --vpcd", "cannot resolve %s: %s",
				 host, gai_strerror(code));
	event_note(listener, "waiting for pcscd's vpcd reader at %s, port %u", host, port);
	while (st == IMSUE_OK && !*server->stop) {
		if (connect_any(server, addresses)) {
			event_note(listener, "the card is in the reader");
			st = converse(server, err);
			close(server->fd);
			event_note(listener, "the card is out of the reader");
		}
		poll(NULL, 0, POLL_MS);
	}
	freeaddrinfo(addresses);
	return st;
}

imsue_status vpcd_serve(const struct imsue_soft_card_config *config, const struct vpcd_slot *slot,
			const volatile sig_atomic_t *stop, imsue_error *err)
{
	struct server server = { .stop = stop, .t0 = slot->t0, .trace.listener = config->listener };
	imsue_status st = soft_new(&server.card.card, config, err);

	if (st != IMSUE_OK)
		return st;
	st = serve(&server, slot->host, slot->port, err);
	server.card.card->ops->free(server.card.card);
	return st;
}
