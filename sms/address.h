/* The addresses of the RP layer (TS 24.011 8.2.5.1) and of a TPDU (TS 23.040 9.1.2.5), as text. */
#ifndef SMS_ADDRESS_H
#define SMS_ADDRESS_H

#include "sms/octets.h"

#define SMS_DIGITS_MAX 20
#define SMS_ADDRESS_SIZE 24 /* a plus and those digits, or 11 septets in UTF-8 */

/* Both fail `in` for an address that is too long. */
void sms_read_rp_address(struct octets *in, char out[SMS_ADDRESS_SIZE]);
void sms_read_tp_address(struct octets *in, char out[SMS_ADDRESS_SIZE]);

/* A number has digits, stars and hashes, perhaps after a plus. It may be empty. */
void sms_put_rp_address(struct buf *b, const char *number);

/* What is not a number is written as a name, as far as 11 septets can hold it. */
void sms_put_tp_address(struct buf *b, const char *address);

#endif
