/* Registration information documents (RFC 3680), as TS 24.229 5.1.1.7 and 5.1.2.1 read them. */
#ifndef UE_REGEVENT_REGINFO_H
#define UE_REGEVENT_REGINFO_H

#include "ue/usage.h"

#define REGINFO_TYPE "application/reginfo+xml"

enum reginfo_result {
	REGINFO_DONE, /* applied; or stale or unreadable, and left aside */
	REGINFO_GAP,  /* applied, but a document before it is missing: ask for the full state */
};

/* Of the last document in a dialog. All zeros before the first. */
struct reginfo_version {
	uint32_t number;
	uint32_t own_uri; /* a hash of the URI under which it listed the UE; 0 for none */
	bool known;
};

/* Updates the binding, and tells the registration what has become of it. */
enum reginfo_result reginfo_apply(struct ue *ue, struct reginfo_version *last, struct str document);

#endif
