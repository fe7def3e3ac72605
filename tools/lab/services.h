/* What a simservs document says about voice calls, as plain data that threads can pass on. */
#ifndef TOOLS_LAB_SERVICES_H
#define TOOLS_LAB_SERVICES_H

#include <imsue/xcap.h>

#include "tools/lab/fault.h"

/* The diversions come first, to index `targets`. */
enum mmtel_service {
	MMTEL_CFU,
	MMTEL_CFB,
	MMTEL_CFNR,
	MMTEL_CFNRC,
	MMTEL_CFNL,
	MMTEL_DIVERSIONS,
	MMTEL_OIP = MMTEL_DIVERSIONS,
	MMTEL_OIR,
	MMTEL_TIP,
	MMTEL_TIR,
	MMTEL_CW,
	MMTEL_BAIC,
	MMTEL_BAOC,
	MMTEL_BOIC,
	MMTEL_BOIC_EXHC,
	MMTEL_SERVICES,
};

#define MMTEL_BIT(service) (1U << (service))

/* What is on in a document that nobody has changed. */
#define SERVICES_AT_FIRST (MMTEL_BIT(MMTEL_OIP) | MMTEL_BIT(MMTEL_TIP))

struct services {
	unsigned active; /* a bit for each */
	/* These mean something only for a diversion that is active. */
	unsigned no_reply_timer_s;
	char targets[MMTEL_DIVERSIONS][IMSUE_TARGET_SIZE];
};

static inline bool services_on(const struct services *services, enum mmtel_service service)
{
	return services->active & MMTEL_BIT(service);
}

/* A document that is absent has no service. False if it cannot be read. */
bool services_read(struct services *out, struct str document);

/* Puts each service that a fault ignores back to what it was at first. */
void services_apply_faults(struct services *services, fault_set faults);

#endif
