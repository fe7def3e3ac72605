/* The lab's ePDG on its two UDP ports, with a device that leads to the lab's other servers. */
#ifndef TOOLS_LAB_EPDG_SERVER_H
#define TOOLS_LAB_EPDG_SERVER_H

#include "tools/lab/epdg/epdg.h"

struct epdg_server;

/*
 * Only in a sandbox, as it takes over the routes. That then has the address of config->pcscf. The
 * config's functions are the server's to set.
 */
imsue_status epdg_server_start(struct epdg_server **out, const struct imsue_addr *addr,
			       const struct epdg_config *config, imsue_error *err);

/* Accepts NULL. */
void epdg_server_stop(struct epdg_server *server);

#endif
