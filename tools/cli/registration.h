/* A registration as the setting for other work: made, kept alive and ended. */
#ifndef TOOLS_CLI_REGISTRATION_H
#define TOOLS_CLI_REGISTRATION_H

#include "tools/cli/session.h"

/* Stores the default identity that the network gave. */
imsue_status registration_remember(struct session *s, imsue_error *err);

/*
 * De-registers, unless --keep. `outcome` is that of the work so far: after a failure, that is
 * what it returns, and err stays as it is.
 */
imsue_status registration_end(struct session *s, imsue_status outcome, imsue_error *err);

/* The JSON fields of every command that registers, which registration_end() sets. reg may be NULL.
 */
void registration_set_fields(struct result *result, const struct imsue_registration *reg);

/* Sets the other JSON fields of the last registration, if there was one. */
void registration_describe(struct session *s);

/* Adds the row that says what protects it. */
void registration_security_row(struct session *s);

typedef imsue_status registered_fn(struct session *s, const char *default_impu, void *ctx,
				   imsue_error *err);

/* Runs work() while another thread answers the network for the registered UE. */
imsue_status registration_serve_during(struct session *s, registered_fn *work, void *ctx,
				       imsue_error *err);

/* Registers first. Does not de-register. */
imsue_status registration_during(struct session *s, registered_fn *work, void *ctx,
				 imsue_error *err);

#endif
