/* What the man pages, the bash completion and the manual take from the program's tables. */
#ifndef TOOLS_MANUAL_MANUAL_H
#define TOOLS_MANUAL_MANUAL_H

#include "tools/cli/option_table.h"

/* For imsue(1). */
void man_put_title(struct buf *b);
void man_put_commands(struct buf *b);
void man_put_options(struct buf *b);

/* The whole page of a command, and its name, such as imsue-card-auth. */
void man_put_page(struct buf *b, const struct command *command);
void man_put_name(struct buf *b, const struct command *command);

/* Assignments to the variables that imsue.bash.in declares. */
void completion_put_tables(struct buf *b);

/* For docs/reference.md. */
void markdown_put_commands(struct buf *b);
void markdown_put_options(struct buf *b);
void markdown_put_timers(struct buf *b);

#endif
