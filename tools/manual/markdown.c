/* The lists of docs/reference.md. One line for each row, so that two changes seldom meet. */
#include "sip/timers.h"
#include "tools/cli/help.h"
#include "tools/manual/manual.h"
#include "ue/timers.h"

void markdown_put_commands(struct buf *b)
{
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		buf_printf(b, "- `imsue %s", c->name);
		if (c->usage[0])
			buf_printf(b, " %s", c->usage[0]);
		if (c->usage[1])
			buf_printf(b, "`, `imsue %s %s", c->name, c->usage[1]);
		buf_printf(b, "`: %s\n", c->summary);
	}
}

static void put_option(struct buf *b, const struct option *option)
{
	buf_text(b, "- ");
	if (option->letter)
		buf_printf(b, "`-%c`, ", option->letter);
	buf_printf(b, "`--%s", option->name);
	help_put_value(b, option);
	buf_text(b, "`: ");
	help_put_description(b, option);
	buf_text(b, "\n");
}

void markdown_put_options(struct buf *b)
{
	for (enum option_group group = 0; group < GROUP_COUNT; group++) {
		buf_printf(b, "\n### %s\n\n",
			   group == GROUP_COMMAND ? "Single commands" : option_group_titles[group]);
		for (const struct option *o = option_table; o < option_table + OPT_COUNT; o++) {
			if (o->group == group)
				put_option(b, o);
		}
	}
}

static void put_timers(struct buf *b, const struct timer_spec *timers, size_t count)
{
	for (const struct timer_spec *t = timers; t < timers + count; t++) {
		if (t->in_t1)
			buf_printf(b, "- %s (%u×T1): %s\n", t->name, t->in_t1, t->purpose);
		else
			buf_printf(b, "- %s (%g s): %s\n", t->name, t->ms / 1e3, t->purpose);
	}
}

void markdown_put_timers(struct buf *b)
{
	put_timers(b, sip_timers + SIP_T2, SIP_TIMERS - SIP_T2);
	put_timers(b, ue_timers, UE_TIMERS);
}
