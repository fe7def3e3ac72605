#include "tools/cli/help.h"

#include <imsue/xcap.h>

#include "tools/cli/option_table.h"
#include "tools/lab/fault.h"

#define WIDTH 80
#define HELP_COLUMN 28

static const char sources[] =
	"Each option is also an environment variable (IMSUE_XCAP_ROOT for --xcap-root) and a key "
	"in the --profile file (xcap-root). A flag wins over the environment, and that over the "
	"profile. Keep keys, PINs and passwords in the profile or the environment: ps shows flags "
	"until imsue has blanked them, and the shell's history keeps them.";

/* A command's help only names these, and leaves their meaning to its man page. */
static const enum option_id rare[] = {
	/* clang-format off */
	OPT_TOPC, OPT_TOP, OPT_MAC_BITS, OPT_RES_BITS, OPT_CK_BITS, OPT_IK_BITS, OPT_ITERATIONS,
	OPT_MILENAGE_R, OPT_MILENAGE_C, OPT_CARD_PCSCF, OPT_CARD_GBA, OPT_CARD_BLANK_ISIM,
	OPT_CARD_PIN_TRIES, OPT_CARD_SMSC, OPT_CARD_SMSC_URI, OPT_CARD_ECC,
	/* clang-format on */
};

/* Those that the overview shows. */
static const enum option_id basic[] = {
	OPT_LAB, OPT_PROFILE, OPT_JSON, OPT_VERBOSE, OPT_QUIET, OPT_HELP, OPT_VERSION,
};

static size_t column(const struct buf *b)
{
	size_t start = b->len;

	while (start && b->p[start - 1] != '\n')
		start--;
	return b->len - start;
}

/* Continues the line from the margin on, and ends it. */
static void put_wrapped(struct buf *b, size_t margin, struct str text)
{
	if (column(b) && column(b) + 2 > margin)
		buf_text(b, "\n");
	while (text.len) {
		struct str word = str_cut(&text, ' ');

		if (column(b) > margin)
			buf_text(b, column(b) + 1 + word.len > WIDTH ? "\n" : " ");
		if (column(b) < margin)
			buf_printf(b, "%*s", (int)(margin - column(b)), "");
		buf_str(b, word);
	}
	buf_text(b, "\n");
}

/* The same for a text that was made for the purpose, and is freed here. */
static void put_made(struct buf *b, size_t margin, struct buf *text)
{
	put_wrapped(b, margin, buf_view(text));
	b->failed |= text->failed;
	buf_free(text);
}

void help_put_value(struct buf *b, const struct option *option)
{
	if (option->placeholder)
		buf_printf(b, " %s", option->placeholder);
	if (option->type == TYPE_CHOICE) {
		buf_text(b, " ");
		option_put_choices(b, option, "|");
	}
}

void help_put_description(struct buf *b, const struct option *option)
{
	buf_text(b, option->help);
	if (option->type == TYPE_CHOICES) {
		buf_text(b, ", of ");
		option_put_choices(b, option, ", ");
	}
	if (option->repeatable)
		buf_text(b, "; may be repeated");
	if (option->fallback)
		buf_printf(b, " (default: %s)", option->fallback);
}

static void put_option(struct buf *b, const struct option *option)
{
	struct buf text = { 0 };

	buf_text(b, "  ");
	if (option->letter)
		buf_printf(b, "-%c, ", option->letter);
	buf_printf(b, "--%s", option->name);
	help_put_value(b, option);
	help_put_description(&text, option);
	put_made(b, HELP_COLUMN, &text);
}

/* The demo is the first thing that a newcomer runs, and it needs no option. */
static bool is_only_named(enum option_id id, const struct command *command)
{
	if (command->id == CMD_DEMO && option_table[id].group < GROUP_GENERAL)
		return true;
	for (size_t i = 0; i < COUNT_OF(rare); i++) {
		if (rare[i] == id)
			return true;
	}
	return false;
}

static void put_group(struct buf *b, enum option_group group, const struct command *command)
{
	struct buf named = { 0 };
	bool titled = false;

	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		const struct option *option = &option_table[id];

		if (option->group != group || !option_applies(option, command))
			continue;
		if (!titled)
			buf_printf(b, "\n%s:\n", option_group_titles[group]);
		titled = true;
		if (is_only_named(id, command))
			buf_printf(&named, "%s--%s",
				   named.len ? ", " : "In the man page: ", option->name);
		else
			put_option(b, option);
	}
	if (named.len || named.failed)
		put_made(b, 2, &named);
}

static void put_overview(struct buf *b)
{
	buf_text(b, "imsue is a software IMS phone for testing networks.\n\n"
		    "Usage: imsue COMMAND [OPTION...]\n\n"
		    "Commands:\n");
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		buf_printf(b, "  %s", c->name);
		put_wrapped(b, HELP_COLUMN, str_from(c->summary));
	}
	buf_text(b, "\nCommon options:\n");
	for (size_t i = 0; i < COUNT_OF(basic); i++)
		put_option(b, &option_table[basic[i]]);
}

static void put_faults(struct buf *b)
{
	buf_text(b, "\nFaults:\n");
	for (const struct fault_info *f = fault_table; f < fault_table + FAULT_COUNT; f++) {
		buf_printf(b, "  %s", f->name);
		put_wrapped(b, HELP_COLUMN, str_from(f->description));
	}
}

static void put_command(struct buf *b, const struct command *command)
{
	buf_printf(b, "Usage: imsue %s %s%s[OPTION...]\n", command->name,
		   command->usage[0] ? command->usage[0] : "", command->usage[0] ? " " : "");
	if (command->usage[1])
		buf_printf(b, "       imsue %s %s [OPTION...]\n", command->name, command->usage[1]);
	buf_text(b, "\n");
	put_wrapped(b, 0, str_from(command->about));
	if (command->id == CMD_XCAP) {
		const struct imsue_service_info *service;

		buf_text(b, "\nServices:\n");
		for (size_t i = 0; (service = imsue_xcap_service_info(i)); i++)
			buf_printf(b, "  %-11s%s\n", service->name, service->title);
	}
	if (command->id == CMD_LAB)
		put_faults(b);
	if (command->example)
		buf_printf(b, "\nExample:\n  imsue %s %s\n", command->name, command->example);
	for (enum option_group group = 0; group < GROUP_COUNT; group++)
		put_group(b, group, command);
}

void help_put(struct buf *b, const struct command *command)
{
	if (command)
		put_command(b, command);
	else
		put_overview(b);
	buf_text(b, "\n");
	put_wrapped(b, 0, str_from(sources));
	if (!command)
		buf_text(b, "\nStart with imsue demo. imsue COMMAND --help lists a command's "
			    "options,\nand man imsue has the rest.\n");
}
