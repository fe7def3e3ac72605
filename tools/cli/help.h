/* --help, from the tables of commands and options. */
#ifndef TOOLS_CLI_HELP_H
#define TOOLS_CLI_HELP_H

#include "common/buf.h"
#include "tools/cli/option_table.h"

/* For one command, or with NULL for the program. */
void help_put(struct buf *b, const struct command *command);

/* Also for the man pages: what follows an option's name, and what it does. */
void help_put_value(struct buf *b, const struct option *option);
void help_put_description(struct buf *b, const struct option *option);

#endif
