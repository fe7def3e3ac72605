/* The lab's numbering plan. A number is its E.164 digits; 0 is none. */
#ifndef TOOLS_LAB_NUMBER_H
#define TOOLS_LAB_NUMBER_H

#include <inttypes.h>

#include "common/str.h"

#define NUMBER_FORMAT "+%" PRIu64
#define NUMBER_TEXT_SIZE 22

/* Subscribers have the country code 1 and ten digits. */
#define NUMBER_NATIONAL_COUNT UINT64_C(10000000000)

/* The network's own numbers are +999 and three digits. */
enum {
	NUMBER_SMSC = 999000,
	NUMBER_TONE = 999100,
	NUMBER_ECHO = 999101,
	NUMBER_RINGING = 999180,
};

static inline bool number_is_national(uint64_t number)
{
	return number / NUMBER_NATIONAL_COUNT == 1;
}

static inline bool number_is_of_network(uint64_t number)
{
	return number / 1000 == 999;
}

/* +999400 to +999699 refuse with that status. 0 for any other number. */
static inline unsigned number_refusal(uint64_t number)
{
	return number >= 999400 && number < 999700 ? number % 1000 : 0;
}

/* With or without + and separators. Ten digits without + are a national number. */
uint64_t number_parse(struct str text);

/* Of a tel URI, or of the user part of a SIP URI. */
uint64_t number_of_uri(struct str uri);

#endif
