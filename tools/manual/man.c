/* Man pages, in man(7). */
#include <ctype.h>
#include <imsue/version.h>
#include <imsue/xcap.h>

#include "tools/cli/check_plan.h"
#include "tools/cli/help.h"
#include "tools/lab/fault.h"
#include "tools/manual/manual.h"

#define DATE "2026-12-21" /* of the release */

/* Without the escapes, roff would make typographic marks of what must be typed as it stands. */
static void put_escaped(struct buf *b, struct str text)
{
	for (size_t i = 0; i < text.len; i++) {
		if (text.p[i] == '-')
			buf_text(b, "\\-");
		else if (text.p[i] == '\\')
			buf_text(b, "\\e");
		else
			buf_add(b, &text.p[i], 1);
	}
}

static void put_line(struct buf *b, const char *start, struct str text)
{
	buf_text(b, start);
	put_escaped(b, text);
	buf_text(b, "\n");
}

/* The same for a text that was made for the purpose, and is freed here. */
static void put_made_line(struct buf *b, const char *start, struct buf *text)
{
	put_line(b, start, buf_view(text));
	b->failed |= text->failed;
	buf_free(text);
}

static void put_item(struct buf *b, const char *name, const char *description)
{
	put_line(b, ".TP\n.B ", str_from(name));
	put_line(b, "\\&", str_from(description));
}

void man_put_name(struct buf *b, const struct command *command)
{
	buf_text(b, "imsue-");
	for (const char *c = command->name; *c; c++)
		buf_add(b, *c == ' ' ? "-" : c, 1);
}

static void put_title(struct buf *b, const char *name)
{
	buf_text(b, ".TH ");
	for (const char *c = name; c && *c; c++)
		buf_printf(b, "%c", toupper((uint8_t)*c));
	buf_text(b, " 1 " DATE " \"imsue " IMSUE_VERSION "\" \"User Commands\"\n.nh\n.ad l\n");
}

void man_put_title(struct buf *b)
{
	put_title(b, "imsue");
}

static void put_forms(struct buf *b, const struct command *command, const char *between,
		      const char *end)
{
	for (size_t i = 0; i == 0 || (i < COUNT_OF(command->usage) && command->usage[i]); i++) {
		buf_printf(b, "%s\\fBimsue %s\\fR%s", i ? between : "", command->name,
			   command->usage[i] ? " " : "");
		put_escaped(b, str_from(command->usage[i]));
		buf_printf(b, "%s\n", end);
	}
}

void man_put_commands(struct buf *b)
{
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		struct buf name = { 0 };

		buf_text(b, ".TP\n");
		put_forms(b, c, ".TQ\n", "");
		put_line(b, "", str_from(c->about));
		man_put_name(&name, c);
		buf_text(&name, " (1).");
		put_made_line(b, "See\n.BR ", &name);
	}
}

static void put_takers(struct buf *b, const struct option *option)
{
	const char *separator = ".br\nFor: ";

	if (option->commands == (1U << CMD_COUNT) - 1)
		return;
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		if (option_applies(option, c)) {
			buf_printf(b, "%s%s", separator, c->name);
			separator = ", ";
		}
	}
	buf_text(b, ".\n");
}

static void put_option(struct buf *b, const struct option *option)
{
	struct buf text = { 0 };

	buf_text(b, ".TP\n");
	if (option->letter)
		buf_printf(b, "\\fB\\-%c\\fR, ", option->letter);
	buf_text(b, "\\fB\\-\\-");
	put_escaped(b, str_from(option->name));
	help_put_value(&text, option);
	buf_text(b, "\\fI");
	put_escaped(b, buf_view(&text));
	buf_text(b, "\\fR\n");
	buf_free(&text);
	help_put_description(&text, option);
	put_made_line(b, "\\&", &text);
}

/* Those of the command; without one, all of them, each with the commands that take it. */
static void put_options(struct buf *b, const struct command *command)
{
	for (enum option_group group = 0; group < GROUP_COUNT; group++) {
		bool titled = group == GROUP_COMMAND;

		for (const struct option *o = option_table; o < option_table + OPT_COUNT; o++) {
			if (o->group != group || (command && !option_applies(o, command)))
				continue;
			if (!titled)
				buf_printf(b, ".SS %s\n", option_group_titles[group]);
			titled = true;
			put_option(b, o);
			if (!command)
				put_takers(b, o);
		}
	}
}

void man_put_options(struct buf *b)
{
	put_options(b, NULL);
}

static void put_services(struct buf *b)
{
	const struct imsue_service_info *service;

	buf_text(b, ".SH SERVICES\n");
	for (size_t i = 0; (service = imsue_xcap_service_info(i)); i++)
		put_item(b, service->name, service->title);
}

static void put_cases(struct buf *b)
{
	struct check_plan plan;

	buf_text(b, ".SH CASES\n");
	b->failed |= check_plan_init(&plan, &(imsue_error){ 0 }) != IMSUE_OK;
	for (size_t i = 0; i < plan.known.count; i++) {
		const struct check_case *test = plan.known.at[i].test;

		put_item(b, test->id, test->purpose);
		put_line(b, ".br\n", str_from(test->clause));
	}
	check_plan_free(&plan);
}

static void put_faults(struct buf *b)
{
	buf_text(b, ".SH FAULTS\n");
	for (const struct fault_info *f = fault_table; f < fault_table + FAULT_COUNT; f++)
		put_item(b, f->name, f->description);
}

void man_put_page(struct buf *b, const struct command *command)
{
	static void (*const put_names[CMD_COUNT])(struct buf *) = {
		[CMD_XCAP] = put_services,
		[CMD_CHECK] = put_cases,
		[CMD_LAB] = put_faults,
	};
	struct buf text = { 0 };

	man_put_name(&text, command);
	put_title(b, text.p);
	buf_printf(&text, " - %s", command->summary);
	put_made_line(b, ".SH NAME\n", &text);
	buf_text(b, ".SH SYNOPSIS\n");
	put_forms(b, command, ".br\n", " [OPTION...]");
	put_line(b, ".SH DESCRIPTION\n", str_from(command->about));
	if (put_names[command->id])
		put_names[command->id](b);
	buf_text(b, ".SH OPTIONS\n");
	put_options(b, command);
	if (command->example) {
		buf_printf(&text, "imsue %s %s", command->name, command->example);
		put_made_line(b, ".SH EXAMPLES\n.EX\n", &text);
		buf_text(b, ".EE\n");
	}
	buf_text(b, ".SH SEE ALSO\n.BR imsue (1)\n"
		    "describes profiles, the environment, files and the exit status.\n");
}
