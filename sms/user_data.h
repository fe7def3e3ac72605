/* TP-User-Data (TS 23.040 9.2.3.24): its header, and a text in as many parts as it takes. */
#ifndef SMS_USER_DATA_H
#define SMS_USER_DATA_H

#include <imsue/error.h>

#include "sms/alphabet.h"

#define SMS_OCTETS_MAX 140
#define SMS_SEPTETS_MAX 160
#define SMS_PARTS_MAX 255

/* As it travels: a service centre copies it from the SMS-SUBMIT to the SMS-DELIVER. */
struct sms_user_data {
	uint8_t dcs;
	bool has_header;
	uint8_t length; /* TP-UDL: septets or octets, as the DCS has it */
	uint8_t octets[SMS_OCTETS_MAX];
};

/* How many octets the length stands for. More than SMS_OCTETS_MAX is not sound. */
size_t sms_user_data_size(const struct sms_user_data *ud);

/* One that stands alone is number 1 of 1. */
struct sms_part {
	uint16_t ref;
	uint8_t total, number;
	enum sms_alphabet alphabet;
	bool national; /* it asks for a national language table, and there are none here */
	uint8_t len;
	uint8_t units[SMS_SEPTETS_MAX]; /* for sms_decode() */
};

/* False if the header is longer than the data. */
bool sms_part_read(struct sms_part *out, const struct sms_user_data *ud);

/* A text that is being cut into parts, between characters. */
struct sms_split {
	struct str rest; /* borrowed */
	enum sms_alphabet alphabet;
	uint8_t ref, total;
	uint8_t number; /* of the last part that was taken */
};

/*
 * Takes GSM 7-bit if that has every character, and else UCS-2. `ref` tells this text's parts from
 * those of others. IMSUE_E_CONFIG for what is not UTF-8, or takes more than SMS_PARTS_MAX parts.
 */
imsue_status sms_split_start(struct sms_split *split, struct str text, uint8_t ref,
			     imsue_error *err);

/* False after the last part. An empty text has one. */
bool sms_split_next(struct sms_split *split, struct sms_user_data *ud);

#endif
