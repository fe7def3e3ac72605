/* The registration's state, for the files of this folder alone. */
#ifndef UE_REG_STATE_H
#define UE_REG_STATE_H

#include "common/digest.h"
#include "ue/request.h"
#include "ue/state.h"

enum reg_state {
	REG_IDLE,
	REG_ASKING,    /* a REGISTER is out that answers no valid challenge */
	REG_CARD,      /* the card has a challenge */
	REG_ANSWERING, /* the card's answer is out */
	REG_ACTIVE,    /* registered, until the refresh is due */
	REG_DRAINING,  /* about to de-register, once no usage is busy */
	REG_WAITING,   /* until the next initial registration is due */
	REG_NSTATES,
};

enum reg_purpose {
	REG_INITIAL,
	REG_REFRESH,
	REG_DEREGISTER,
};

struct recovery {
	uint64_t registered_at;
	struct bar *bars; /* one for each P-CSCF; NULL until one fails */
	uint8_t moves;	  /* along the list, since the last back-off */
	uint8_t failures; /* in a row, that led to a back-off */
	uint8_t losses;	  /* registrations in a row that ended as soon as they began */
	bool keep_sas;	  /* the next initial registration goes over the established set */
};

enum auth_stage {
	AUTH_NONE,
	AUTH_FOR_CARD, /* the host has yet to take the challenge */
	AUTH_AT_CARD,
	AUTH_ACCEPTED,
	AUTH_BAD_MAC,
	AUTH_STALE,
};

struct auth {
	struct kept_challenge *challenge; /* NULL for none */
	char *auts;			  /* base64 */
	enum auth_stage stage;
	uint32_t nc;
	char ha1[DIGEST_HEX_SIZE];
	char cnonce[17];
	uint8_t card_runs;
};

struct reg {
	struct usage usage;
	enum reg_state state;
	enum reg_purpose purpose;
	struct sip_txn *txn;	   /* until its final response has been handled */
	struct agreed_set *chosen; /* from a 401, until the card gives its keys */
	struct auth auth;
	struct recovery recovery;
	uint32_t expires_s; /* what to ask for */
	/* What a run of REGISTERs shares, though it makes no dialog (RFC 3261 10.2). */
	uint32_t cseq;
	char call_id[CALL_ID_SIZE], tag[TAG_SIZE];
	bool stopping;
	uint8_t moved; /* 200s in a row that showed the UE at a new address */
	/* In this procedure, each with its bound: */
	uint8_t challenges, invalid_challenges, repeats;
};

#endif
