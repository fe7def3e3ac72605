/* What the text of an option means, by its type. */
#ifndef TOOLS_CLI_OPTION_VALUE_H
#define TOOLS_CLI_OPTION_VALUE_H

#include "ipsec/sec_agree.h"
#include "tools/cli/option_table.h"

struct option_value {
	uint64_t number; /* of a switch, a number, seconds, a choice or faults */
	bool percent;	 /* the number is a share */
	struct sec_suites pairs;
	uint8_t bytes[40];
	size_t len;
};

/* Where the value is made of fixed words, spells them as the tables do. */
void option_value_fold(const struct option *option, struct buf *text);

/* On failure, `expected` says what would be right. It never quotes text, which may be a key. */
bool option_value_parse(struct option_value *out, const struct option *option, struct str text,
			struct buf *expected);

#endif
