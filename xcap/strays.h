/* What a simservs document holds that is at work, and that no service's state accounts for. */
#ifndef XCAP_STRAYS_H
#define XCAP_STRAYS_H

#include <imsue/event.h>

#include "common/xml.h"
#include "xcap/catalog.h"

/* For imsue_service.doubt. `element` is the one that was read; NULL for none. */
const char *strays_doubt(const xmlDoc *doc, const xmlNode *element, const struct service *service);

/* Warns of each in or beside that element, and of a name in the wrong namespace. */
void strays_warn(const xmlDoc *doc, const xmlNode *element, const struct service *service,
		 const struct imsue_listener *listener);

#endif
