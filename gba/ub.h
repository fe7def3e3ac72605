/* Ub: one bootstrapping run with the BSF (TS 24.109 4.2, RFC 3310). */
#ifndef GBA_UB_H
#define GBA_UB_H

#include "gba/auth.h"
#include "gba/deviation.h"
#include "gba/session.h"

/* The second is for a run of GBA_U. */
extern const struct http_peer ub_peer, ub_peer_uicc;

struct ub {
	imsue_card *card;
	bool on_card; /* GBA_U */
	struct url url;
	struct http *http;
	struct auth_policy policy;
	struct gba_deviation deviation;
};

/* Holds keys: wipe it after use. */
struct ub_result {
	struct session session; /* after a success; without a TMPI */
	unsigned resyncs;
	bool tmpi_announced;
	unsigned refusal; /* the status, if the run ended on an error response of the BSF */
};

/* username is the IMPI or a TMPI. */
imsue_status ub_bootstrap(const struct ub *ub, const char *username, uint64_t deadline,
			  struct ub_result *result, imsue_error *err);

#endif
