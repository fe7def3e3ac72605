/* Without encryption, a 401 that leaks CK and IK leaks them in its ESP packets too. */
#ifndef IPSEC_ESP_MASK_H
#define IPSEC_ESP_MASK_H

#include "common/buf.h"
#include "ipsec/esp.h"

/*
 * As event_mask_keys(), for a packet as on the wire, which need not be authentic. The copy keeps
 * the ICV, which then no longer fits, and has no inner checksum. TCP segments are judged one by
 * one, as they may come in any order: one that starts with other hex digits loses those too.
 */
void esp_mask_keys(const struct sa_set *set, struct str packet, struct buf *copy);

#endif
