/* The names of SWu (TS 23.003 19.3.2 and 19.4.2.9), and the addresses of an ePDG. */
#ifndef SWU_NAMES_H
#define SWU_NAMES_H

#include "net/dns.h"
#include "swu/configuration.h"
#include "uicc/identity.h"

#define SWU_NAME_SIZE 64

/* 0<IMSI>@nai.epc.mnc001.mcc001.3gppnetwork.org. Both return out. */
char *swu_nai(char out[SWU_NAME_SIZE], const char *imsi, unsigned mnc_len);
/* epdg.epc.mnc001.mcc001.pub.3gppnetwork.org */
char *swu_epdg_name(char out[SWU_NAME_SIZE], const char *imsi, unsigned mnc_len);

/* An address, or a name that `resolve` (each HOST:500:ADDR[,ADDR]) or else DNS knows. Blocks. */
imsue_status swu_locate(struct addresses *out, const char *host, const struct dns_config *dns,
			const char *const *resolve, size_t resolve_count, imsue_error *err);

#endif
