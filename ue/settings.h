/* A checked imsue_ue_config, which any number of UEs can share. */
#ifndef UE_SETTINGS_H
#define UE_SETTINGS_H

#include <imsue/ue.h>

#include "common/edit.h"
#include "ipsec/sec_agree.h"

#define PCSCFS_MAX 16

struct pcscf {
	struct imsue_addr addr;
	enum imsue_transport transport; /* what DNS prescribed; AUTO if nothing */
	char host[256];			/* as it was given, for its certificate (RFC 5922 7.2) */
};

struct pcscfs {
	size_t count;
	struct pcscf at[PCSCFS_MAX];
};

enum ue_feature {
	FEATURE_MTSI = 1 << 0,
	FEATURE_SMSIP = 1 << 1,
	FEATURE_GRUU = 1 << 2,
};

enum authentication {
	AUTHENTICATION_AKA,
	AUTHENTICATION_DIGEST,
};

/* It holds the password: wipe it after use. */
struct ue_settings {
	struct pcscfs pcscfs; /* in order of preference; at least one */
	enum imsue_transport transport;
	enum authentication authentication;
	char password[256];
	bool sec_agree;
	struct sec_suites suites;
	uint32_t expires_s, t1_ms;
	uint32_t keepalive_ms; /* as in imsue_ue_config */
	unsigned features;
	char imei[17]; /* empty for none */
	char pani[256];
	struct edits edits;
	bool subscribe, persist, giba, rspauth_warn;
	bool ignore_temp_gruu; /* the UE never uses it, and keeps it only to show it */
};

/* Fills everything but pcscfs. The identity gives the default cell its network code. */
imsue_status ue_settings_init(struct ue_settings *settings, const struct imsue_ue_config *config,
			      const struct imsue_identity *identity, imsue_error *err);
void ue_settings_free(struct ue_settings *settings);

#endif
