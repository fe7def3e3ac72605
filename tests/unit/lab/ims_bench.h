/* The lab's IMS node on a simulated clock, and a UE whose messages a test can spoil. */
#ifndef TESTS_UNIT_LAB_IMS_BENCH_H
#define TESTS_UNIT_LAB_IMS_BENCH_H

#include "tests/test.h"

#include "common/digest.h"
#include "sip/write.h"
#include "tools/lab/ims/ims.h"

#define DOMAIN "ims.mnc001.mcc001.3gppnetwork.org"
#define IMPI "001010123456789@" DOMAIN
#define IMPU "sip:+10123456789@" DOMAIN

#define TEXT_SIZE 4096
#define TRANSACTIONS_MAX 64
#define SENT_MAX 16

enum {
	UE_CLEAR = 5070,
	UE_SERVER = 7000,
	LAB_SERVER = 6000,
	LAB_CLIENT = 6001,
	LAB_RTP = 30000,
	LAB_SINK = 30009,
};

struct sent {
	struct flow flow;
	unsigned sa; /* the set's number, which outlives the set */
	size_t len;
	char text[TEXT_SIZE];
};

/* The audio of the lab's own numbers. */
struct sent_media {
	unsigned rtp, rtcp;   /* packets so far */
	struct imsue_addr to; /* of the last RTP packet, which follows */
	size_t len;
	uint8_t packet[256];
};

struct bench {
	struct hss *hss;
	struct ims *ims;
	uint64_t now;
	struct sent sent[SENT_MAX]; /* since the last delivery or wait */
	size_t sent_count;
	struct sent_media media;
	struct sa_set *newest;
	unsigned installed;

	/* The UE, whose fields a test may set. */
	const char *impi, *contact_params;
	unsigned clear_port;
	struct sa_set *sa; /* what it sends on; NULL: in clear */
	enum imsue_transport transport;
	bool plain;	/* without sec-agree */
	unsigned offer; /* a new number gives new SPIs and a new client port */
	unsigned cseq, nc, expires;
	char nonce[64], verify[512];
	struct imsue_aka_result aka;
	char draft[TEXT_SIZE]; /* its next message */
};

struct bench *bench_new(bool always_challenge);
struct bench *bench_with_faults(fault_set faults);
void bench_free(struct bench *b);

/* Each writes a correct request into the draft. */
void draft_register(struct bench *b);
void draft_subscribe(struct bench *b);
/* Replaces every `from` in the draft, which must have one. */
void edit(struct bench *b, const char *from, const char *to);

void deliver(struct bench *b);
void deliver_on(struct bench *b, const struct flow *flow);
void pass_time(struct bench *b, uint64_t ms);
/* Answers the NOTIFY that is b->sent[index]. */
void answer_notify(struct bench *b, size_t index, unsigned status);

/* Parses the 401 that was sent last into *msg, and returns its challenge. */
struct digest sent_challenge(struct bench *b, struct sip_msg *msg);
/* Runs AKA on the 401 that was sent last, and returns its SQN. */
uint64_t take_challenge(struct bench *b);
/* Turns the outcome into a synchronisation failure of a card whose SQN is sqn. */
void fail_sync(struct bench *b, uint64_t sqn);

/* REGISTER and 401, after which the UE is on the temporary set. */
void challenge(struct bench *b);
/* That, and the answer and its 200. */
void authenticate(struct bench *b);

#define assert_has(text, part)                                       \
	do {                                                         \
		const char *whole_ = text;                           \
		if (!strstr(whole_, part))                           \
			fail_msg("no \"%s\" in:\n%s", part, whole_); \
	} while (0)

/* The first message sent has the status, and the text somewhere. */
void expect(const struct bench *b, unsigned status, const char *text);

#endif
