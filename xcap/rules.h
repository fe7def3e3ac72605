/* Diversion and barring: the rules (RFC 4745) in a service's element, known by their conditions. */
#ifndef XCAP_RULES_H
#define XCAP_RULES_H

#include "common/xml.h"
#include "xcap/catalog.h"

/* What an edit has written to, so that no more than that need be sent. */
struct touched {
	unsigned count;
	xmlNode *rule;	/* the last of them, if it is a rule that a PUT of its own puts in place */
	xmlNode *added; /* a rule that was not there */
};

/* Fills in what the rules say, as if their element were active. state starts out as zeros. */
imsue_status rules_read(const xmlNode *element, const struct service *service,
			struct imsue_service *state, imsue_error *err);

/* Whether rules_read() takes this rule into account, for some service of the element. */
bool rules_place(const xmlNode *element, const xmlNode *rule);

bool rule_is_deactivated(const xmlNode *rule);

/* Whether a rule that has no place could do the work of this service, for some calls. */
bool rule_may_serve(const xmlNode *rule, const struct service *service);

/* Deactivates every rule that is not the service's. False without memory. */
bool rules_silence_others(xmlNode *element, const struct service *service, struct touched *touched);

/* Fails with IMSUE_E_CONFIG if it needs a target, and none is given or stored. */
imsue_status rules_change(xmlNode *element, const struct service *service,
			  const struct imsue_service_change *change, struct touched *touched,
			  imsue_error *err);

#endif
