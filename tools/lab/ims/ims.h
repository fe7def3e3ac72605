/*
 * The lab's P-CSCF and S-CSCF, as the one node that a UE sees. It does no I/O: messages and the
 * time come in, and messages, SA sets and a deadline go out.
 */
#ifndef TOOLS_LAB_IMS_IMS_H
#define TOOLS_LAB_IMS_IMS_H

#include "ipsec/flow.h"
#include "tools/lab/fault.h"
#include "tools/lab/hss.h"
#include "tools/policy.h"

/* A UE has up to three SA sets, each with a client port of its own (TS 33.203 7.1). */
#define IMS_CLIENT_PORTS 3

/* None of these may call back into the core. */
struct ims_ops {
	void (*send)(void *ctx, const struct flow *flow, struct str message);
	/* The set is lent until it is removed. */
	imsue_status (*install)(void *ctx, struct sa_set *set, imsue_error *err);
	void (*remove)(void *ctx, struct sa_set *set);
	/* From rtp_port, or RTCP from the next. May be NULL. */
	void (*send_media)(void *ctx, bool rtcp, const struct imsue_addr *to, struct str packet);
};

struct ims_config {
	struct hss *hss; /* borrowed, as are the listener and the ops */
	const struct imsue_listener *listener;
	const struct ims_ops *ops;
	void *ctx;

	/* The protected ports, which all UEs share. A port_s of 0 turns sec-agree off. */
	uint16_t port_s, port_c[IMS_CLIENT_PORTS];
	bool always_challenge;	      /* also a refresh or de-registration over established SAs */
	unsigned loss_percent;	      /* of the messages over UDP, in each direction */
	size_t transactions_max;      /* that are kept for repeats; 0 for the default */
	uint16_t rtp_port;	      /* of the network's own numbers */
	struct imsue_addr media_sink; /* a port of the lab's that drops what it gets */
	struct policy policy;
	fault_set faults;
};

struct ims;

imsue_status ims_new(struct ims **out, const struct ims_config *config, imsue_error *err);

/* Removes the SA sets, and sends nothing. Accepts NULL. */
void ims_free(struct ims *ims);

/* One message, which may be changed in place. Times are monotonic milliseconds. */
void ims_receive(struct ims *ims, const struct flow *flow, char *data, size_t len, uint64_t now);

/* RTP or RTCP that came to either of the two ports. */
void ims_receive_media(struct ims *ims, const struct imsue_addr *from, struct str packet,
		       uint64_t now);

/* When ims_tick() is next due, or NEVER. */
uint64_t ims_deadline(const struct ims *ims);
void ims_tick(struct ims *ims, uint64_t now);

#endif
