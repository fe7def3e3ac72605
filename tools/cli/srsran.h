/* The ue.conf of srsRAN as a profile. */
#ifndef TOOLS_CLI_SRSRAN_H
#define TOOLS_CLI_SRSRAN_H

#include "tools/cli/profile.h"

/* What is known of a file. Starts as all zeros. */
struct srsran_conf {
	bool has_usim, has_telltale; /* with both, it is a ue.conf */
	bool pcsc, names_reader, xor_algo;
};

/* To be shown each entry of the file, before any is translated. */
void srsran_scan(struct srsran_conf *conf, const struct profile_entry *entry);

/*
 * Rewrites an entry of a ue.conf as a profile has it; one that is to be ignored loses its key.
 * Leaves those of any other file alone.
 */
imsue_status srsran_translate(const struct srsran_conf *conf, struct profile_entry *entry,
			      imsue_error *err);

#endif
