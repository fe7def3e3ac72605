/* `imsue xcap status` and `imsue xcap SERVICE on|off|status`. */
#ifndef TOOLS_CLI_SERVICES_H
#define TOOLS_CLI_SERVICES_H

#include "tools/cli/session.h"

/* Both refuse a diversion to an emergency number, and warn of one to another short number. */
imsue_status services_check_target(const struct session *s, const char *text,
				   const struct imsue_identity *card, imsue_error *err);
imsue_status services_check_body(const struct session *s, struct str xml,
				 const struct imsue_identity *card, imsue_error *err);

/* "on", "off", or "unknown" where there is a doubt. */
const char *services_word(const struct imsue_service *state);

imsue_status services_show_all(struct session *s, imsue_error *err);
imsue_status services_show(struct session *s, const struct imsue_service_info *info,
			   imsue_error *err);
imsue_status services_switch(struct session *s, const struct imsue_service_info *info, bool active,
			     imsue_error *err);

#endif
