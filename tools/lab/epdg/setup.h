/* How the lab's ePDG answers while a tunnel is set up. Each gives the next state. */
#ifndef TOOLS_LAB_EPDG_SETUP_H
#define TOOLS_LAB_EPDG_SETUP_H

#include "tools/lab/epdg/epdg.h"

typedef enum epdg_state setup_fn(struct epdg *epdg, const struct ike_message *request);

setup_fn setup_sa_init, setup_identity, setup_eap, setup_auth;

#endif
