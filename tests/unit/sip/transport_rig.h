/* Two transports on the loopback device of a private network namespace. */
#ifndef TESTS_UNIT_SIP_TRANSPORT_RIG_H
#define TESTS_UNIT_SIP_TRANSPORT_RIG_H

#include "sip/transport/transport.h"
#include "tests/unit/ipsec/fixture.h"

/* A transport, and what its handlers were last told. */
struct end {
	struct transport *t;
	struct imsue_listener listener;
	unsigned calls; /* of any handler */
	struct flow flow;
	struct buf message;
	int errnum;
	unsigned drops[SA_DROP_KINDS];
	unsigned esp_sent, esp_received;
	struct buf packet;	       /* the last ESP packet sent */
	void (*then)(struct end *end); /* runs inside on_message */
};

extern struct end ue, pcscf;

/* Enters the namespace, whose lo has an MTU of 1500. Exits if this host forbids that. */
void rig_enter(void);

/* cmocka's teardown: frees both ends, and checks that they leave the loop empty. */
int rig_clean(void **state);

imsue_status rig_try_start(struct end *end, struct transport_config config, imsue_error *err);
void rig_start(struct end *end, struct transport_config config);
struct imsue_addr rig_open(struct end *end, const char *addr, enum port_kind kind);

/* Runs the loop until a handler of that end has been called. */
void rig_wait(struct end *end);

void rig_send(struct end *from, struct flow flow, const char *message);
/* Sends, and checks that the message is the next thing to arrive, on the reverse flow. */
void rig_pass(struct end *from, struct flow flow, const char *message);

/* Makes this process's capabilities effective, or not. */
void rig_privileged(bool on);

#endif
