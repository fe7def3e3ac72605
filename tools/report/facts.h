/* What a run tested, for the head of its reports. Some is told, and some learnt from events. */
#ifndef TOOLS_REPORT_FACTS_H
#define TOOLS_REPORT_FACTS_H

#include "tools/report/fanout.h"

enum fact {
	FACT_PCSCF,
	FACT_SIP_SERVER,
	FACT_BSF,
	FACT_BSF_SERVER,
	FACT_XCAP,
	FACT_XCAP_SERVER,
	FACT_SUBSCRIBER,
	FACT_POLICY,
	FACT_COMMAND,
	FACT_KINDS,
};

extern const struct fact_spec {
	const char *name, *title; /* in JUnit, and in HTML */
} fact_specs[FACT_KINDS];

struct facts {
	struct sink sink;
	struct buf at[FACT_KINDS]; /* empty for what is not known */
	struct str labels;	   /* each KEY=VALUE, parted by NULs; borrowed */
};

void facts_init(struct facts *facts, struct str labels);
void facts_free(struct facts *facts);

/* One more value of that kind, unless it is there or there are many. */
void facts_add(struct facts *facts, enum fact fact, struct str value);

/* Takes the next label from *rest, which starts as facts->labels. */
bool facts_next_label(struct str *rest, struct str *key, struct str *value);

#endif
