/* What the application servers share. */
#ifndef TOOLS_LAB_AS_CORE_H
#define TOOLS_LAB_AS_CORE_H

#include "common/codec.h"
#include "common/event.h"
#include "common/field.h"
#include "media/amr.h"
#include "media/session.h"
#include "sip/dialog.h"
#include "sip/sdp.h"
#include "sip/transaction.h"
#include "tools/lab/as/as.h"
#include "tools/lab/number.h"

#define AS_ID_SIZE HEX_SIZE(8)
#define AS_ALLOW "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS, MESSAGE\r\n"

struct as {
	struct as_config config;
	struct sip_endpoint sip;
	struct sip_index transactions;
	struct flow node; /* the way to it */
	struct timers timers;
	uint64_t next_id; /* for tags, branches and Call-IDs */

	struct table calls;	/* by the hash of our tag */
	struct table players;	/* by the peer's addresses */
	struct table tones;	/* by format */
	struct table mailboxes; /* by number */
	size_t stored;		/* in all mailboxes */
};

struct as_timer {
	struct timer timer;
	void (*fire)(struct as *as, struct as_timer *timer);
};

/* NEVER cancels it. False without memory, which cannot happen to one that is set or just fired. */
static inline bool as_timer_set(struct as *as, struct as_timer *timer, uint64_t delay_ms)
{
	return timers_set(&as->timers, &timer->timer,
			  delay_ms == NEVER ? NEVER : as->sip.now + delay_ms);
}

/* as.c */

const char *as_new_id(struct as *as, char out[AS_ID_SIZE]);
/* The next request of a dialog, or the only one of a dialog that is not established. */
struct sip_txn *as_request(struct as *as, struct sip_dialog *dialog, const char *method,
			   struct str headers, struct sip_body body, const struct sip_txn_ops *ops,
			   void *owner);
/* With a Warning header that says why. Returns false. */
bool as_refuse(struct as *as, const struct sip_request *request, unsigned status, const char *why);

/* answerer.c */

void answerer_invite(struct as *as, const struct sip_request *request, uint64_t number);
void answerer_serve_dialog(struct as *as, const struct sip_request *request);
void answerer_free(struct as *as);

/* answer.c */

/* What an offer and our answer have settled. */
struct settlement {
	struct media_format format;
	struct imsue_addr rtp, rtcp; /* the peer's */
	bool sends;
	bool has_qos, peer_ready; /* RFC 3312 */
};

/* Our side of a session. Start with id, addr and with_qos. */
struct answer {
	uint64_t id, version;
	struct imsue_addr addr;
	bool with_qos; /* the caller supports preconditions */
	char *text;    /* the last SDP; for free() */
	struct settlement settled;
};

/* NULL, or why the offer is refused; nothing has changed then. */
const char *answer_offer(struct answer *answer, struct str offer);

/* player.c */

struct player_key {
	struct table_entry entry;
	struct player *player;
};

/* The RTP of one call. Start as all zeros. */
struct player {
	struct as_timer tick;
	struct player_key by_rtp, by_rtcp;
	struct settlement settled;
	struct rtp_session session;
	struct tone_loop *tone; /* NULL for an echo */
	bool started;
	uint32_t frame;	      /* the tone's next */
	uint32_t echo_offset; /* from the peer's timestamps to ours */
	uint64_t frame_due, report_due, heard_at;
};

/* Starts it, or follows a new settlement. False without memory. */
bool player_set(struct as *as, struct player *player, const struct settlement *settled, bool echo);
/* With `bye`, it sends a last report. */
void player_stop(struct as *as, struct player *player, bool bye);
void player_receive(struct as *as, const struct imsue_addr *from, struct str data);
void players_free(struct as *as);

#endif
