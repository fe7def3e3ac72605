/* What a simservs document may hold (TS 24.623 6), and what it holds at first. */
#ifndef TOOLS_LAB_WEB_SCHEMA_H
#define TOOLS_LAB_WEB_SCHEMA_H

#include "common/xml.h"
#include "tools/lab/web/message.h"

#define SCHEMA_NS "http://uri.etsi.org/ngn/params/xml/simservs/xcap"

/* Every service, with only OIP and TIP on, so that a plain call shows both parties. */
extern const char schema_first_document[];

/*
 * Checks the values, the order and the rule ids of the services that the lab knows, and lets other
 * elements pass. The refusal is a 409.
 */
bool schema_check(xmlDoc *doc, struct web_response *res);

#endif
