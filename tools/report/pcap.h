/* A run as a pcapng capture, made from its events and written as they happen. */
#ifndef TOOLS_REPORT_PCAP_H
#define TOOLS_REPORT_PCAP_H

#include "tools/report/format.h"

/* With show_keys, keys go to PATH.esp_sa and PATH.ikev2_decryption_table; else those go. */
extern const struct report_format pcap_format;

#endif
