/* A scripted far end for one call, with the default messages of TS 34.229-1 annex A.2. */
#ifndef TESTS_CONFORMANCE_FAR_END_H
#define TESTS_CONFORMANCE_FAR_END_H

#include "tests/conformance/messages.h"
#include "tests/conformance/phone.h"
#include "tests/conformance/rows.h"

#define MMTEL ";+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\""
#define P2 "<sip:p2." DOMAIN ";lr>"
#define S1 "<sip:s." DOMAIN ";lr>"
#define P1 "<sip:p1." DOMAIN ";lr>"
#define RELIABLE(rseq) "Require: 100rel\r\nRSeq: " #rseq "\r\n"
#define WITH_PRECONDITIONS(rseq) "Require: 100rel, precondition\r\nRSeq: " #rseq "\r\n"

/* Parts of an SDP. */
#define WB_ON(port)                                                          \
	"m=audio " #port " RTP/AVP 96 100\r\na=rtpmap:96 AMR-WB/16000/1\r\n" \
	"a=rtpmap:100 telephone-event/16000\r\n"
#define WB WB_ON(4000)
#define QOS(local, remote, strength)                                     \
	"a=curr:qos local " local "\r\na=curr:qos remote " remote "\r\n" \
	"a=des:qos mandatory local sendrecv\r\na=des:qos " strength " remote sendrecv\r\n"
#define CONFIRM "a=conf:qos remote sendrecv\r\n"

struct far_end {
	struct ss *ss;
	struct phone phone;	   /* the UE's user */
	const struct sent *invite; /* the UE's last */

	/* A test may change these. */
	const char *tag;		  /* also the user of its Contact */
	const char *record_route, *allow; /* whole lines */
	const char *content_type, *connection;
	unsigned set; /* of SAs, for its requests */
	bool tcp;
	unsigned version, cseq, invite_cseq;
	char call_id[64], ue_tag[32];
};

/* cmocka fixtures. The first registers the UE, over UDP; with the second that is for the test. */
int far_setup(void **state);
int far_setup_unregistered(void **state);
/* Fails unless the call has ended, or ends with the UE. */
int far_teardown(void **state);
#define call_test(fn) cmocka_unit_test_setup_teardown(fn, far_setup, far_teardown)
#define unregistered_test(fn) \
	cmocka_unit_test_setup_teardown(fn, far_setup_unregistered, far_teardown)

/* A session description with those media lines, and the next version. */
const char *far_sdp(struct far_end *far, const char *media);

/* `media` is for far_sdp(), or NULL for no body. */
void far_respond(struct far_end *far, const struct sent *request, const char *status,
		 const char *headers, const char *media);
void far_request(struct far_end *far, const char *method, const char *headers, const char *media);
/* The text of such a request, with the body as it is. */
const char *far_request_text(struct far_end *far, const char *method, const char *headers,
			     const char *body);
void far_send(struct far_end *far, const char *text);

/* Like ss_expect() and ss_await(), and they note the UE's tag and INVITE. */
const struct sent *far_expect(struct far_end *far, const char *opening);
const struct sent *far_await(struct far_end *far, const char *opening);
/* Expects that request, and answers it with 200. */
const struct sent *far_accept(struct far_end *far, const char *method, const char *media);
void far_prack(struct far_end *far, const struct sent *response, const char *media);

/* The UE dials: returns its INVITE. Or it waits, and gets an INVITE of a new call. */
const struct sent *far_called(struct far_end *far);
void far_call(struct far_end *far, const char *headers, const char *media);

/* A call that is up, without preconditions. The headers are those of the far end's 200 or INVITE.
 */
void far_answer_call(struct far_end *far, const char *headers);
const struct sent *far_make_call(struct far_end *far, const char *headers);

/* Requires that the call has ended so, and that it leaves nothing once its timers have run. */
void far_check_end(struct far_end *far, enum call_side side, imsue_status status,
		   const char *words);

const char *body_of(const struct sent *sent);

/* The version in its o= line. */
unsigned sdp_version(const struct sent *sent);

#endif
