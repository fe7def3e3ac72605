#include "tools/cli/command_line.h"

#include <ctype.h>

void command_line_put_escaped(struct buf *b, const char *text)
{
	for (; *text; text++) {
		if (*text == '\'')
			buf_text(b, "'\\''");
		else
			buf_add(b, text, 1);
	}
}

static void put_word(struct buf *b, const char *before, const char *word)
{
	const char *quote = str_made_of(str_from(word), isalnum, "%+,-./:=@_") ? "" : "'";

	buf_printf(b, "%s%s", before, quote);
	command_line_put_escaped(b, word);
	buf_text(b, quote);
}

/* A URL or a header may hold a password, and an operator's own constants are as secret as OP. */
static bool is_withheld(const struct options *o, enum option_id id)
{
	bool withheld = option_table[id].secret || id == OPT_MILENAGE_R || id == OPT_MILENAGE_C;

	for (const char *value = NULL; option_next(o, id, &value);)
		withheld |= (strstr(value, "://") && strchr(value, '@')) ||
			    strcasestr(value, "authorization:");
	return withheld;
}

static void put_option(struct buf *b, const struct options *o, enum option_id id)
{
	for (const char *value = NULL; option_next(o, id, &value);) {
		buf_printf(b, " --%s", option_table[id].name);
		if (option_table[id].type == TYPE_SWITCH)
			buf_text(b, option_on(o, id) ? "" : "=false");
		else
			put_word(b, strncmp(value, "--", 2) ? " " : "=", value);
	}
}

static bool belongs(const struct options *o, enum option_id id, bool one_case)
{
	bool chooses =
		id == OPT_CASES || id == OPT_SKIP || id == OPT_EXPECT_FAIL || id == OPT_STRICT;

	return o->at[id].source > SOURCE_PROFILE && option_table[id].group != GROUP_OUTPUT &&
	       !(one_case && chooses);
}

/* Arguments from the first that looks like a flag on must follow the options. */
static size_t count_plain(const char *const *args, size_t count)
{
	size_t plain = 0;

	while (plain < count && (args[plain][0] != '-' || !args[plain][1]))
		plain++;
	return plain;
}

void command_line_put(struct buf *b, const struct options *o, const char *one_case)
{
	const char *const *args = one_case ? &one_case : o->args;
	/* Another program's arguments may hold secrets that we cannot know. */
	size_t count =
		one_case ? 1 : MIN(o->arg_count, o->command->id == CMD_TUNNEL ? 1 : SIZE_MAX);
	size_t plain = count_plain(args, count);
	struct buf withheld = { 0 };

	buf_printf(b, "imsue %s", o->command->name);
	for (size_t i = 0; i < plain; i++)
		put_word(b, " ", args[i]);
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (!belongs(o, id, one_case))
			continue;
		if (is_withheld(o, id))
			buf_printf(&withheld, " --%s", option_table[id].name);
		else
			put_option(b, o, id);
	}
	for (size_t i = plain; i < count; i++)
		put_word(b, i == plain ? " -- " : " ", args[i]);
	if (withheld.len)
		buf_printf(b, " # also give%s", withheld.p);
	buf_free(&withheld);
}
