/* Wireshark's tables of keys, the files esp_sa and ikev2_decryption_table of its configuration. */
#ifndef TOOLS_REPORT_PCAP_KEYS_H
#define TOOLS_REPORT_PCAP_KEYS_H

#include <imsue/event.h>

#include "tools/report/pcap_file.h"

/* Makes an empty file that only its owner can read, or sets file->error. Close file->fd. */
void pcap_keys_create(struct pcap_file *file, const char *path);

/* A row for each of the set's four SAs. */
void pcap_keys_add(struct pcap_file *file, const struct imsue_sa_event *sa);

void pcap_keys_add_ike(struct pcap_file *file, const struct imsue_ike_keys_event *keys);

#endif
