/* A run as a pcapng capture, made from its events and written as they happen. */
#ifndef TOOLS_REPORT_PCAP_H
#define TOOLS_REPORT_PCAP_H

#include "tools/report/format.h"

/* With show_keys, the keys of the SAs go to a second file, PATH.esp_sa; else that goes. */
extern const struct report_format pcap_format;

#endif
