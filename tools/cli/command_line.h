/* The run as a line for a shell, to repeat it by. */
#ifndef TOOLS_CLI_COMMAND_LINE_H
#define TOOLS_CLI_COMMAND_LINE_H

#include "tools/cli/options.h"

/*
 * The flags and variables, without those for output. A closing comment names the ones that are
 * withheld as secrets. With one_case, that stands in place of all that chooses cases.
 */
void command_line_put(struct buf *b, const struct options *o, const char *one_case);

/* The text as it must be between a shell's single quotes. */
void command_line_put_escaped(struct buf *b, const char *text);

#endif
