/*
 * The application servers behind the network's own numbers: those that answer calls, and the SMSC.
 * They speak SIP to the IMS node as a UE does, but within the process. No I/O.
 */
#ifndef TOOLS_LAB_AS_AS_H
#define TOOLS_LAB_AS_AS_H

#include "ipsec/flow.h"
#include "sip/message.h"
#include "sms/rp.h"
#include "tools/lab/hss.h"

/* How the lab says why it refuses a request. */
#define LAB_WARNING "Warning: 399 imsue-lab \"%s\"\r\n"

/* None of the functions may call back. */
struct as_config {
	const struct hss *hss;
	const struct imsue_listener *listener;
	fault_set faults;
	uint32_t t1_ms;
	uint16_t rtp_port; /* of all calls; RTCP has the next */
	uint64_t first_id;

	void *ctx;
	/* To the node, on a flow that as_receive() has seen. False without memory. */
	bool (*send)(void *ctx, const struct flow *flow, struct str message);
	void (*send_media)(void *ctx, bool rtcp, const struct imsue_addr *to, struct str packet);
};

static inline bool as_is_sms(const struct sip_msg *msg)
{
	return str_is(msg->method, "MESSAGE") &&
	       str_starts_nocase(sip_header(msg, "Content-Type"), RP_CONTENT_TYPE);
}

struct as;

/* NULL without memory. */
struct as *as_new(const struct as_config *config);
/* Sends nothing. Accepts NULL. */
void as_free(struct as *as);

/* Times are monotonic milliseconds. The message may be changed in place. */
void as_receive(struct as *as, const struct flow *flow, char *data, size_t len, uint64_t now);
void as_receive_media(struct as *as, const struct imsue_addr *from, struct str packet,
		      uint64_t now);
/* The subscriber with that number has registered anew. */
void as_registered(struct as *as, uint64_t number, uint64_t now);

uint64_t as_deadline(const struct as *as);
void as_tick(struct as *as, uint64_t now);

#endif
