/* Inside the core, for the files that implement core.h. */
#ifndef SWU_STATE_H
#define SWU_STATE_H

#include "swu/core.h"
#include "swu/eap_peer.h"
#include "swu/rekey.h"

#define COOKIE_MAX 64 /* RFC 7296 3.10.1 */

/* Most are named after the request that awaits its response. */
enum swu_state {
	STATE_IDLE,
	STATE_SA_INIT,
	STATE_FIRST_AUTH,
	STATE_EAP,
	STATE_CARD,
	STATE_LAST_AUTH,
	STATE_UP,
	STATE_INFORMING, /* a liveness check, or the Delete of an old child SA */
	STATE_REKEYING,
	STATE_DELETING,
	STATE_DOWN,
	STATE_COUNT,
};

enum swu_event {
	EVENT_START,
	EVENT_RESPONSE,
	EVENT_REQUEST,
	EVENT_NO_ANSWER,
	EVENT_UNREACHABLE,
	EVENT_CARD,
	EVENT_DUE,
	EVENT_STOP,
	EVENT_COUNT,
};

struct swu_input {
	enum swu_event event;
	const struct ike_message *message;
	struct ike_sa *sa; /* that it came on */
	const struct imsue_aka_result *aka;
	const imsue_error *card_error;
	int errnum;
};

struct swu {
	struct swu_setup setup;
	const struct swu_settings *settings;
	enum swu_state state;
	struct swu_status status;
	struct ike_session session;
	uint64_t now;
	bool stopping; /* once the request under way has its response */

	/* While connecting. */
	uint8_t cookie[COOKIE_MAX];
	size_t cookie_len;
	unsigned repeats;    /* of a request, with a cookie or another group */
	imsue_error refusal; /* of IKE_SA_INIT, which anyone may have sent */
	struct buf own_init, peer_init, peer_nonce, own_id, peer_id;
	struct eap_peer eap;
	bool imei_wanted;

	/* While up. */
	enum rekeyed rekeying;
	uint64_t heard_at, sent_at, check_at, rekey_child_at, rekey_ike_at;
	unsigned drops_told; /* a bit for each enum sa_drop */
};

typedef enum swu_state swu_fn(struct swu *swu, const struct swu_input *in);

/* sa_init.c */
swu_fn sa_init_start, sa_init_response, sa_init_unreachable, sa_init_no_answer;
/* auth.c */
swu_fn auth_first_response, auth_eap_response, auth_card_answered, auth_last_response,
	auth_no_answer;
enum swu_state auth_start(struct swu *swu);
/* upkeep.c */
swu_fn upkeep_due, upkeep_request, upkeep_informed, upkeep_rekeyed, upkeep_unreachable,
	upkeep_no_answer;
void upkeep_start(struct swu *swu);
void upkeep_heard(struct swu *swu);

/* Sends the request on the current IKE SA. Gives `next`, or STATE_DOWN without memory. */
enum swu_state swu_request(struct swu *swu, struct ike_writer *w, enum swu_state next);
/* Sends the Delete. */
enum swu_state swu_close(struct swu *swu);
/* Words the error in a response, and notes how long the ePDG wants to be left alone. */
void swu_refused(struct swu *swu, const struct ike_message *m, const char *step);
/* Answers a request for DEVICE_IDENTITY, or notes that it cannot. */
void swu_put_device_identity(struct swu *swu, struct ike_writer *w);

#endif
