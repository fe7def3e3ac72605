/* In clear, a worker's UEs share one port: this tells whose a message is. */
#ifndef TOOLS_LOAD_DIRECTORY_H
#define TOOLS_LOAD_DIRECTORY_H

#include "common/table.h"
#include "sip/message.h"

struct load_ue;

/* All zeros is one that is not listed. */
struct listing {
	struct table_entry entry;
	struct load_ue *ue;
};

/* All zeros is an empty one. */
struct directory {
	struct table users, callees;
};

/* Each is false without memory. The contact of a UE has the user part of its identity. */
bool directory_add_user(struct directory *d, struct listing *listing, struct load_ue *ue,
			struct str impu);
/* A callee's dialog has a Call-ID that is not of its making. */
bool directory_add_callee(struct directory *d, struct listing *listing, struct load_ue *ue,
			  const struct sip_msg *invite);

/* Both accept one that is not listed. */
void directory_remove_user(struct directory *d, struct listing *listing);
void directory_remove_callee(struct directory *d, struct listing *listing);

/* NULL leaves it to the Call-ID. */
struct load_ue *directory_find(const struct directory *d, const struct sip_msg *msg);

void directory_free(struct directory *d);

#endif
