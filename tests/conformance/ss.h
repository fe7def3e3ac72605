/*
 * The system simulator of TS 34.229-1: a scripted network around the UE's core, on a simulated
 * clock. It fails the test when the UE misuses a port or an SA set, or leaks one, and
 * when libosip2 reads a message of the UE's otherwise than sip_parse() does.
 */
#ifndef TESTS_CONFORMANCE_SS_H
#define TESTS_CONFORMANCE_SS_H

#include "tests/test.h"

#include "tests/conformance/transcript.h"
#include "ue/reg/reg.h"
#include "ue/regevent/subscription.h"
#include "uicc/aka.h"

#define DOMAIN "ims.example.org"
#define IMPI "ue1@" DOMAIN
#define IMPU "sip:001010000000001@" DOMAIN
#define DEFAULT_IMPU "sip:+15555550100@" DOMAIN
#define TEL_IMPU "tel:+15555550100"
#define SERVICE_ROUTE "<sip:orig@scscf." DOMAIN ";lr>"
#define PCSCF_PORT_S 6100

#define T1 500
#define TIMER_F (64 * T1)
#define SECOND 1000ULL

/* A message from the UE. */
struct sent {
	struct sip_msg msg;
	struct flow flow; /* its sa is always NULL: see `sa` */
	unsigned sa;	  /* the number of its set; 0 for clear */
	uint64_t at;
	unsigned copies; /* retransmissions, which are not listed by themselves */
	struct sent *next;
	char text[];
};

struct ss {
	struct ue *ue;
	imsue_card *card;
	struct ue_settings settings;
	struct imsue_listener listener;
	uint64_t now, seed;

	/* What the UE has done. */
	struct sent *first, *last, *unread;
	struct sa_set *sets[4];
	uint16_t ports[8];
	unsigned sets_made, reports[UE_STOPPED + 1];
	imsue_error error; /* the last that was reported */
	struct buf warnings, notes;
	struct transcript *transcript; /* kept if a test sets it */

	/* The host, which a test may adjust. */
	uint16_t next_port;
	uint32_t next_spi;
	imsue_status tcp_status; /* what sending over TCP gives */
	bool card_held;		 /* the card does not answer */
	bool random_fails;
	bool quiet;  /* the UE gets no listener */
	bool fuzzed; /* the UE may echo junk, so libosip2 is not asked */

	/* If set, it gets each message, which is then not kept. */
	void (*forward)(void *ctx, const struct sent *sent, const struct flow *flow);
	void *forward_ctx;

	/* The network. A test may set the last three before a challenge. */
	struct aka_key key;
	uint64_t sqn;
	struct aka_vector vector; /* of the last challenge, like the next three */
	uint8_t rand[16];
	char nonce[64], server[512];
	struct imsue_sa_end end;
	unsigned challenges;
	const char *suite;     /* "alg=...;ealg=..." */
	const char *algorithm; /* of Digest */
	const char *qop;       /* NULL for none */

	/* The subscription. */
	const struct sent *subscribe;
	unsigned notify_cseq, notify_version;
};

/* cmocka fixtures. ss_configure() then makes the UE, and ss_start() also starts it. */
int ss_setup(void **state);
int ss_teardown(void **state);
#define ss_test(fn) cmocka_unit_test_setup_teardown(fn, ss_setup, ss_teardown)

/* The default card: Milenage with an ISIM. A test that needs another sets ss->card first. */
struct imsue_soft_card_config ss_card_config(void);
void ss_open_card(struct ss *ss, struct imsue_soft_card_config config);

/* pcscf defaults to 192.0.2.1; the UE is 192.0.2.10 or 2001:db8::10. */
void ss_configure(struct ss *ss, struct imsue_ue_config config);
void ss_start(struct ss *ss, struct imsue_ue_config config);
void ss_stop(struct ss *ss);

/* Frees the UE, and makes another with the same settings. */
imsue_status ss_renew_ue(struct ss *ss);

/* Runs the card and every timer up to that much later. */
void ss_advance(struct ss *ss, uint64_t ms);

/* The UE's next message, which starts with `opening`: sent by now, or whenever it comes. */
const struct sent *ss_expect(struct ss *ss, const char *opening);
const struct sent *ss_await(struct ss *ss, const char *opening);
void ss_expect_nothing(struct ss *ss, uint64_t for_ms);

/* The installed set with that number, or NULL; and how many there are. */
struct sa_set *ss_set(const struct ss *ss, unsigned number);
size_t ss_set_count(const struct ss *ss);

/* How the P-CSCF sends over a set (0: in clear), and how it answers a request. */
struct flow ss_flow(const struct ss *ss, unsigned set, enum imsue_transport transport);
struct flow ss_reply_flow(const struct ss *ss, const struct sent *request);
void ss_deliver(struct ss *ss, struct flow flow, const char *text);
void ss_deliver_bytes(struct ss *ss, struct flow flow, struct str message);

/* Above 0 while the simulator allocates for itself, which no test makes fail. */
extern volatile unsigned ss_sparing;

/* Zeroed memory, and a terminated copy; both for free(). */
void *ss_alloc(size_t size);
char *ss_copy(struct str bytes);

/* The same bytes in every run. */
void seeded_bytes(uint64_t *seed, void *out, size_t len);

/* Formatted text that lasts until 32 more have been made. */
const char *text_of(const char *format, ...) PRINTF_LIKE(1, 2);

#endif
