/* Several UEs on the bench, which send each other requests through the lab. */
#ifndef TESTS_UNIT_LAB_CALL_BENCH_H
#define TESTS_UNIT_LAB_CALL_BENCH_H

#include "tests/unit/lab/ims_bench.h"

#define A_NUMBER "+10123456789"
#define B_NUMBER "+10123456790"
#define C_NUMBER "+10123456791"

#define OFFER(attributes)                                                           \
	"v=0\r\no=- 1 1 IN IP4 192.0.2.2\r\ns=-\r\nc=IN IP4 192.0.2.2\r\nt=0 0\r\n" \
	"m=audio 40000 RTP/AVP 97 8 101\r\na=rtpmap:97 EVS/16000\r\n"               \
	"a=rtpmap:101 telephone-event/8000\r\n" attributes
#define QOS(local)                                                 \
	"a=curr:qos local " local "\r\na=curr:qos remote none\r\n" \
	"a=des:qos mandatory local sendrecv\r\na=des:qos optional remote sendrecv\r\n"

#define INBOX_MAX 32

struct party {
	const char *impi, *number;
	unsigned port;	   /* in clear */
	struct sa_set *sa; /* only Alice has SAs */
	enum imsue_transport transport;
	char verify[512];
	struct sent inbox[INBOX_MAX]; /* what it has not taken yet */
	size_t inbox_count;

	/* Its last dialog, or the request that would start one. */
	char route[512], from[256], to[256], call_id[64], target[256];
	unsigned cseq, branch;
	struct sent request; /* the last that it took, but for an ACK */
	struct sent invite;  /* the last that it took */
	struct sent taken;
};

extern struct bench *bench;
extern struct party alice, bob, carol;

/* All three are registered: Alice under SAs, Bob over UDP in clear, and Carol over TCP. */
void start_calls(fault_set faults);
int start_sound(void **state);
/* Runs the clock until the lab has nothing left to do, and requires that it then holds nothing. */
int stop_calls(void **state);
#define call_test(test) cmocka_unit_test_setup_teardown(test, start_sound, stop_calls)

/* Registers, or with 0 de-registers. Alice gets new SAs. */
void register_party(struct party *party, unsigned expires);

/* Outside a dialog. `headers` are whole lines. A body without a Content-Type is SDP. */
void begin(struct party *party, const char *method, const char *uri, const char *headers,
	   struct str body);
/* An INVITE with an offer, and its 100. */
void invite(struct party *party, const char *uri, const char *headers);
void cancel(struct party *party);
void in_dialog(struct party *party, const char *method, const char *headers, const char *sdp);
/* To the last request that it took, or to the last INVITE. */
void respond(struct party *party, unsigned status, const char *headers, const char *sdp);
void respond_to_invite(struct party *party, unsigned status, const char *headers);
/* The callee answers a plain call, and the caller confirms. */
void connect_call(struct party *caller, struct party *callee);

void wait_ms(uint64_t ms);

/* Takes the next message, which must start so, and learns its dialog. An error gets its ACK. */
const char *take(struct party *party, const char *start);
void expect_nothing(const struct party *party);

#define assert_lacks(text, part)                                  \
	do {                                                      \
		const char *whole_ = text;                        \
		if (strstr(whole_, part))                         \
			fail_msg("\"%s\" in:\n%s", part, whole_); \
	} while (0)

#endif
