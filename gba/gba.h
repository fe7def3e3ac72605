/* What a client of a NAF may ask of a GBA handle beyond the public interface. */
#ifndef GBA_GBA_H
#define GBA_GBA_H

#include <imsue/gba.h>

const struct imsue_identity *gba_identity(const imsue_gba *gba);
bool gba_runs_on_card(const imsue_gba *gba);
bool gba_forgives_rspauth(const imsue_gba *gba);

/* Whether the handle holds a session that has not expired. */
bool gba_is_live(const imsue_gba *gba);

/* Takes up the stored session, unless one is in hand or the stored one is of no use. */
imsue_status gba_resume(imsue_gba *gba, imsue_error *err);

/* Replaces the session in hand: with one that another run has just put on the card, or over Ub. */
imsue_status gba_renew(imsue_gba *gba, uint64_t deadline, imsue_error *err);

/* The work of imsue_gba_naf_key(), for any name that a realm may give. */
imsue_status gba_key_for(imsue_gba *gba, const char *name, uint16_t tls_suite, uint64_t deadline,
			 struct imsue_naf_key *key, imsue_error *err);

/* How the latest run of Ub went. All zeros before the first. */
struct gba_outcome {
	bool failed;
	unsigned refusal; /* the status of the BSF's error response; 0 for none */
	unsigned resyncs;
};

struct gba_outcome gba_outcome(const imsue_gba *gba);

#endif
