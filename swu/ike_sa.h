/*
 * One IKE SA, seen from either end: it numbers, protects and repeats messages (RFC 7296 2.1 to
 * 2.3), and hands up only those that are authentic and new. No I/O and no clock.
 */
#ifndef SWU_IKE_SA_H
#define SWU_IKE_SA_H

#include <imsue/event.h>

#include "swu/encrypted.h"

/* With IPv6, UDP and the marker, a fragment stays within 1280 bytes. */
#define IKE_FRAGMENT_MAX 1228

/* The way to the peer, which outlasts a rekeying. */
struct ike_path {
	struct imsue_addr local, remote;
	size_t fragment_max; /* 0 until the peer has said that it takes fragments */
	uint32_t timeout_ms; /* for an answer */
	const struct imsue_listener *listener;
	void (*send)(void *ctx, const struct ike_path *path, struct str datagram);
	void *ctx;
};

/* Whether IKE has a marker before it, and shares the port with ESP. */
static inline bool ike_path_floated(const struct ike_path *path)
{
	return path->remote.port == IKE_NAT_PORT || path->local.port == IKE_NAT_PORT;
}

/* A message of ours, kept to be sent again. */
struct ike_sent {
	struct buf clear, wire;
};

/* All zeros is no SA. Set the fields down to the SPIs; ike_sa_key() follows IKE_SA_INIT. */
struct ike_sa {
	const struct ike_path *path;
	enum ike_side side; /* ours */
	uint64_t spi_i, spi_r;

	bool keyed;
	struct ike_keys keys;
	uint32_t own_id, peer_id; /* of each side's next request */
	struct ike_sent request, response;
	bool waiting; /* for the answer to `request` */
	uint64_t repeat_at, give_up_at;
	uint32_t interval_ms;
	struct reassembly fragments[2]; /* of a request, and of a response */
};

/* Wipes it, and leaves it all zeros. */
void ike_sa_clear(struct ike_sa *sa);

/* `old` is the SA that it replaces, or NULL. With show_keys, an event gives the keys. */
bool ike_sa_key(struct ike_sa *sa, const struct ike_suite *suite, const struct key_seed *seed,
		const struct ike_sa *old);

/* Both send the writer's message, and take it over. False: out of memory, and nothing was sent. */
bool ike_sa_request(struct ike_sa *sa, uint64_t now, struct ike_writer *w);
bool ike_sa_respond(struct ike_sa *sa, struct ike_writer *w);

/* Repeats the request if that is due. False once its time is up. */
bool ike_sa_tick(struct ike_sa *sa, uint64_t now);
uint64_t ike_sa_deadline(const struct ike_sa *sa);

/* Takes the marker off, where there is one, and reads the rest. */
bool ike_read_datagram(struct ike_message *out, const struct ike_path *path, struct str datagram);

bool ike_sa_owns(const struct ike_sa *sa, const struct ike_message *wire);

/*
 * For a message that the SA owns. True if it completes the peer's next request, or the response
 * that is awaited: *out then borrows from `clear`, which the caller frees in any case. A response
 * to IKE_SA_INIT proves nothing, so the SA goes on waiting until it is keyed.
 */
bool ike_sa_receive(struct ike_sa *sa, const struct ike_message *wire, struct buf *clear,
		    struct ike_message *out);

/* RFC 7296 2.23: a notification with the hash of the SPIs and an address. */
void ike_sa_put_nat_detection(struct ike_writer *w, const struct ike_sa *sa,
			      enum ike_notify_type type, const struct imsue_addr *addr);

#endif
