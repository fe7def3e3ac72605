#include "swu/ike_sa.h"

#include "common/addr.h"
#include "common/event.h"
#include "swu/describe.h"

#define FIRST_INTERVAL_MS 500
#define LONGEST_INTERVAL_MS 8000

static enum ike_side peer_side(const struct ike_sa *sa)
{
	return sa->side == SIDE_I ? SIDE_R : SIDE_I;
}

static void forget(struct ike_sent *sent)
{
	buf_free(&sent->clear);
	buf_free(&sent->wire);
}

void ike_sa_clear(struct ike_sa *sa)
{
	forget(&sa->request);
	forget(&sa->response);
	for (size_t i = 0; i < COUNT_OF(sa->fragments); i++)
		reassembly_reset(&sa->fragments[i]);
	crypto_wipe(sa, sizeof(*sa));
}

static void emit_keys(const struct ike_sa *sa)
{
	const struct ike_suite *suite = &sa->keys.suite;
	const struct direction_keys *from = sa->keys.from;
	const struct imsue_ike_keys_event keys = {
		.spis = { sa->spi_i, sa->spi_r },
		.cipher = suite->encr->name,
		.integrity = suite->integ->name,
		.enc_keys = { from[SIDE_I].encr, from[SIDE_R].encr },
		.auth_keys = { from[SIDE_I].integ, from[SIDE_R].integ },
		.enc_key_len = suite->encr->len,
		.auth_key_len = suite->integ->len,
	};

	event_emit(sa->path->listener,
		   &(struct imsue_event){ IMSUE_EVENT_IKE_KEYS, SUITE_TEXT(suite),
					  .ike_keys = &keys });
}

bool ike_sa_key(struct ike_sa *sa, const struct ike_suite *suite, const struct key_seed *seed,
		const struct ike_sa *old)
{
	sa->keys.suite = *suite;
	sa->keyed = keys_for_ike(&sa->keys, old ? &old->keys : NULL, seed, sa->spi_i, sa->spi_r);
	sa->waiting = false;
	if (sa->keyed && sa->path->listener && sa->path->listener->show_keys)
		emit_keys(sa);
	return sa->keyed;
}

static void emit(const struct ike_path *path, enum imsue_event_type type, const char *text,
		 struct imsue_message_event message)
{
	message.peer = "ePDG";
	message.transport = IMSUE_TRANSPORT_UDP;
	message.local = path->local;
	message.remote = path->remote;
	event_emit(path->listener,
		   &(struct imsue_event){ .type = type, .text = text, .message = &message });
}

static void emit_clear(const struct ike_path *path, struct str clear, bool outgoing, bool again)
{
	char label[IKE_LABEL_SIZE];

	if (path->listener)
		emit(path, IMSUE_EVENT_IKE, ike_label(clear, label),
		     (struct imsue_message_event){ outgoing, again, .len = clear.len,
						   .data = (const uint8_t *)clear.p });
}

/* Gives a message the marker that it has on the wire, reports it, and sends one of ours. */
static void pass_datagram(const struct ike_path *path, struct str message, bool outgoing,
			  bool again)
{
	char storage[IKE_MARKER_LEN + IKE_FRAGMENT_MAX + 1];
	struct buf b = BUF_OVER(storage);

	octets_put_zeros(&b, ike_path_floated(path) ? IKE_MARKER_LEN : 0);
	buf_str(&b, message);
	if (!b.failed)
		emit(path, IMSUE_EVENT_IKE_UDP,
		     ike_exchange_name(octets_at(message, IKE_AT_EXCHANGE, 1)),
		     (struct imsue_message_event){ outgoing, again, .len = b.len,
						   .data = (const uint8_t *)b.p });
	if (!b.failed && outgoing)
		path->send(path->ctx, path, buf_view(&b));
	buf_free(&b);
}

static void transmit(const struct ike_sa *sa, const struct ike_sent *sent, bool again)
{
	struct str rest = buf_view(&sent->wire), message;

	emit_clear(sa->path, buf_view(&sent->clear), true, again);
	while (rest.len > 0 && octets_take(&rest, octets_at(rest, IKE_AT_LENGTH, 4), &message))
		pass_datagram(sa->path, message, true, again);
}

static bool send_new(struct ike_sa *sa, struct ike_sent *sent, struct ike_writer *w, uint32_t id)
{
	unsigned flags = (sa->side == SIDE_I ? IKE_FLAG_INITIATOR : 0) |
			 (sent == &sa->response ? IKE_FLAG_RESPONSE : 0);

	ike_end(w);
	octets_set(&w->b, IKE_AT_SPI_I, 8, sa->spi_i);
	octets_set(&w->b, IKE_AT_SPI_R, 8, sa->spi_r);
	octets_set(&w->b, IKE_AT_FLAGS, 1, flags);
	octets_set(&w->b, IKE_AT_ID, 4, id);
	forget(sent);
	sent->clear = w->b;
	*w = (struct ike_writer){ 0 };
	if (sent->clear.failed)
		sent->wire.failed = true;
	else if (sa->keyed)
		encrypted_put(&sent->wire, buf_view(&sent->clear), &sa->keys, sa->side,
			      sa->path->fragment_max);
	else
		buf_str(&sent->wire, buf_view(&sent->clear));
	if (sent->wire.failed) {
		forget(sent);
		return false;
	}
	transmit(sa, sent, false);
	return true;
}

bool ike_sa_request(struct ike_sa *sa, uint64_t now, struct ike_writer *w)
{
	if (!sa->keyed) /* each IKE_SA_INIT has the message ID 0 */
		sa->own_id = 0;
	sa->interval_ms = FIRST_INTERVAL_MS;
	sa->repeat_at = now + sa->interval_ms;
	sa->give_up_at = now + sa->path->timeout_ms;
	sa->waiting = send_new(sa, &sa->request, w, sa->own_id);
	sa->own_id += sa->waiting;
	return sa->waiting;
}

bool ike_sa_respond(struct ike_sa *sa, struct ike_writer *w)
{
	return send_new(sa, &sa->response, w, sa->peer_id - 1);
}

bool ike_sa_tick(struct ike_sa *sa, uint64_t now)
{
	if (!sa->waiting)
		return true;
	if (now >= sa->give_up_at) {
		sa->waiting = false;
		return false;
	}
	if (now >= sa->repeat_at) {
		sa->interval_ms = MIN(2 * sa->interval_ms, LONGEST_INTERVAL_MS);
		sa->repeat_at = now + sa->interval_ms;
		transmit(sa, &sa->request, true);
	}
	return true;
}

uint64_t ike_sa_deadline(const struct ike_sa *sa)
{
	return sa->waiting ? MIN(sa->repeat_at, sa->give_up_at) : NEVER;
}

bool ike_read_datagram(struct ike_message *out, const struct ike_path *path, struct str datagram)
{
	if (!ike_path_floated(path))
		return ike_parse(out, datagram);
	return octets_at(datagram, 0, IKE_MARKER_LEN) == 0 &&
	       ike_parse(out, str_skip(datagram, IKE_MARKER_LEN));
}

bool ike_sa_owns(const struct ike_sa *sa, const struct ike_message *wire)
{
	bool from_initiator = wire->flags & IKE_FLAG_INITIATOR;

	return sa->path && from_initiator == (sa->side == SIDE_R) && wire->spi_i == sa->spi_i &&
	       (wire->spi_r == sa->spi_r || wire->exchange == IKE_SA_INIT);
}

static bool is_next(const struct ike_sa *sa, const struct ike_message *wire)
{
	if (!(wire->flags & IKE_FLAG_RESPONSE))
		return wire->id == sa->peer_id;
	return sa->waiting && wire->id == sa->own_id - 1 &&
	       wire->exchange == octets_at(buf_view(&sa->request.clear), IKE_AT_EXCHANGE, 1);
}

/* RFC 7383 2.6.1: of a request in fragments, only the first asks for the response again. */
static void answer_again(const struct ike_sa *sa, const struct ike_message *wire)
{
	struct str last = buf_view(&sa->response.clear);

	if (!(wire->flags & IKE_FLAG_RESPONSE) && last.len > 0 &&
	    wire->id == octets_at(last, IKE_AT_ID, 4) && encrypted_fragment_number(wire) == 1)
		transmit(sa, &sa->response, true);
}

static bool receive_protected(struct ike_sa *sa, const struct ike_message *wire, struct buf *clear,
			      struct ike_message *out)
{
	bool response = wire->flags & IKE_FLAG_RESPONSE;

	if (!encrypted_verify(wire, &sa->keys, peer_side(sa)))
		return false;
	if (!is_next(sa, wire)) {
		answer_again(sa, wire);
		return false;
	}
	if (!encrypted_open(&sa->fragments[response], wire, &sa->keys, peer_side(sa), clear))
		return false;
	if (!ike_parse(out, buf_view(clear)))
		out->malformed = true;
	if (response)
		sa->waiting = false;
	else
		sa->peer_id++;
	return true;
}

static bool receive_init(struct ike_sa *sa, const struct ike_message *wire, struct ike_message *out)
{
	bool response = wire->flags & IKE_FLAG_RESPONSE;

	if (wire->exchange != IKE_SA_INIT || response != (sa->side == SIDE_I) || !is_next(sa, wire))
		return false;
	sa->peer_id += !response;
	*out = *wire;
	return true;
}

bool ike_sa_receive(struct ike_sa *sa, const struct ike_message *wire, struct buf *clear,
		    struct ike_message *out)
{
	pass_datagram(sa->path, wire->whole, false, false);
	if (!(sa->keyed ? receive_protected(sa, wire, clear, out) : receive_init(sa, wire, out)))
		return false;
	emit_clear(sa->path, out->whole, false, false);
	return true;
}

void ike_sa_put_nat_detection(struct ike_writer *w, const struct ike_sa *sa,
			      enum ike_notify_type type, const struct imsue_addr *addr)
{
	uint8_t spis[16] = { 0 }, port[2] = { 0 }, hash[HASH_MAX];
	struct str parts[] = { str_bytes(spis, sizeof(spis)),
			       str_bytes(addr->ip, addr_ip_len(addr)),
			       str_bytes(port, sizeof(port)) };

	be_store(spis, 8, sa->spi_i);
	be_store(spis + 8, 8, sa->spi_r);
	be_store(port, sizeof(port), addr->port);
	ike_put_notify(w, type);
	if (crypto_hash(HASH_SHA1, parts, COUNT_OF(parts), hash))
		buf_add(&w->b, hash, crypto_hash_len(HASH_SHA1));
	else
		w->b.failed = true;
}
