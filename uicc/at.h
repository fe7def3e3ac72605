/* AT commands on a modem's serial port (TS 27.007, ITU-T V.250). */
#ifndef UICC_AT_H
#define UICC_AT_H

#include "common/error.h"
#include "common/str.h"

#define AT_LINE_MAX 640 /* the longest APDU or answer in hex, with its prefix */

struct at_port {
	int fd; /* -1 while closed, as after any failure: a late answer must not pass for the next
		 */
	const char *path;
	uint32_t timeout_ms; /* for one command; 0 for the default */
};

/* Opens the port for this process alone, and sees that something answers AT there. */
imsue_status at_open(struct at_port *port, imsue_error *err);
void at_close(struct at_port *port);

struct at_command {
	const char *name;     /* such as "+CSIM" */
	struct str arguments; /* may hold a PIN, and so is never quoted in an error */
	bool bare_value;      /* a line of hex digits alone is its answer too */
};

/* Wipe it after use. */
struct at_answer {
	bool ok;
	char text[AT_LINE_MAX]; /* what follows "NAME:", or else the line that refused it */
};

/* A refusal is an answer. Fails with IMSUE_E_READER for silence or a broken port. */
imsue_status at_exchange(struct at_port *port, const struct at_command *command,
			 struct at_answer *answer, imsue_error *err);

#endif
