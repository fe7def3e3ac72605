/* Private networks for one run, in which even a user without privileges has raw sockets. */
#ifndef TOOLS_SANDBOX_H
#define TOOLS_SANDBOX_H

#include "common/error.h"

/*
 * Call one of these two before any thread exists. IMSUE_E_PRIVILEGE means that this host forbids
 * private networks, and that nothing has changed.
 */

/* Moves the process into a network of its own, with only a loopback device. */
imsue_status sandbox_enter(imsue_error *err);
/* Stays in the host's network, but gains the right to leave it. */
imsue_status sandbox_prepare(imsue_error *err);

/* These follow either. They act on the calling thread, and on what it starts from then on. */

/* Moves into a further such network. There is no way back. */
imsue_status sandbox_move_thread(imsue_error *err);
/* Hides the host's resolver. Gives a descriptor of an empty /etc/resolv.conf, or -1 with errno. */
int sandbox_own_resolver(void);
/* Lets the program that it executes open raw sockets too, as ping and tcpdump do. */
void sandbox_pass_on_raw_sockets(void);

#endif
