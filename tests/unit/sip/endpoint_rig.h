/* An endpoint with a clock of its own, whose sends and calls are noted as text. T1 is 500 ms. */
#ifndef TESTS_UNIT_SIP_ENDPOINT_RIG_H
#define TESTS_UNIT_SIP_ENDPOINT_RIG_H

#include "sip/transaction.h"
#include "tests/test.h"

extern struct rig {
	struct sip_endpoint ep;
	struct sip_index index;
	struct flow udp, tcp;
	struct sa_set old_sa, new_sa;
	struct sip_txn *txn;	  /* a request that is served becomes it, unless below */
	unsigned reply, respond;  /* a status for sip_reply(), or for sip_respond() */
	void (*in_handler)(void); /* runs in each call to the owner */
	bool refuses_tcp, refuses_udp, admits_none;
	char sent[SIP_USUAL_SIZE]; /* the last message, */
	struct flow sent_on;	   /* and its way */
	struct buf notes;
} rig;

#define RIG_TEST(test) cmocka_unit_test_setup_teardown(test, rig_open, rig_close)

int rig_open(void **state);
int rig_close(void **state);

/* As a group's setup: its endpoints have an index, with room for 3 detached transactions. */
int rig_use_index(void **state);

/* Sends a request with the branch "b", as rig.txn. */
void start(const char *method, const struct flow *flow);

void receive_response(unsigned status, const char *method, const char *branch);
void receive_request(const char *method, const char *branch, const struct flow *flow);

/* Ticks at each deadline up to that time. */
void run_until(uint64_t ms);

/*
 * Checks what has happened since the last check, such as "0:INVITE 500:INVITE* 600:got-180". A
 * method or a status was sent at that time, and an asterisk marks a retransmission.
 */
#define expect(wanted) assert_string_equal(take_notes(), wanted)
const char *take_notes(void);

#define expect_sent(text) assert_non_null(strstr(rig.sent, text))

#endif
