/* What a party does that is no action as a command. The session of each must be a party's. */
#ifndef TOOLS_CLI_PARTY_ACTIONS_H
#define TOOLS_CLI_PARTY_ACTIONS_H

#include "tools/cli/action.h"
#include "tools/cli/party.h"

/* Before it writes, it keeps the original. */
extern const struct action_ops xcap_action;

/* The first refreshes a registration that exists. */
extern const struct action_ops register_action, deregister_action;

/*
 * original_restore(), which only a second signal stops, and original_recover(). Both block, while
 * the parties' UEs run.
 */
imsue_status party_restore(struct party *party, imsue_error *err);
imsue_status party_recover(struct party *party, imsue_error *err);

#endif
