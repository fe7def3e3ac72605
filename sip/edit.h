/* The rules of common/edit.h, for SIP. */
#ifndef SIP_EDIT_H
#define SIP_EDIT_H

#include "common/edit.h"

/* edits_read_header(), for a rule that leaves transactions and dialogs able to work. */
imsue_status sip_edits_read_header(struct edits *edits, const char *text, const char *option,
				   imsue_error *err);

/*
 * Changes a finished message of our own. A response has the method of its CSeq, and keeps its From
 * and To. A request keeps their tags.
 */
void sip_edit(struct buf *message, const struct edits *edits);

#endif
