/* A second opinion on each message that the UE or the lab sends, from libosip2's parser. */
#ifndef TESTS_CONFORMANCE_ORACLE_H
#define TESTS_CONFORMANCE_ORACLE_H

#include "sip/message.h"

/* The first part of msg->text that libosip2 reads otherwise than msg has it, or NULL. */
const char *oracle_disagreement(const struct sip_msg *msg);

/* Fails the test unless both parsers take the message, and agree. */
void oracle_check(struct str message);

#endif
