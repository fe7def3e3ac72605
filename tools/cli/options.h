/* The command and the options of one run, from flags, the environment and a profile. */
#ifndef TOOLS_CLI_OPTIONS_H
#define TOOLS_CLI_OPTIONS_H

#include <imsue/event.h>

#include "tools/cli/option_value.h"

/* Each wins over those before it. */
enum source {
	SOURCE_DEFAULT,
	SOURCE_INHERITED, /* by a party from the run, and by a case's line from its party */
	SOURCE_PROFILE,
	SOURCE_ENVIRONMENT,
	SOURCE_FLAG,
};

struct setting {
	enum source source;
	unsigned line;	 /* in the profile */
	struct buf text; /* a NUL parts the values of a repeatable option */
	struct option_value value;
};

struct options {
	const struct command *command; /* NULL if none is named */
	const char *const *args;       /* the words after its name */
	size_t arg_count;
	struct setting at[OPT_COUNT];
	const char **words;
};

/* Also after a failure, the command and --json are set if they could be read. Always free it. */
imsue_status options_parse(struct options *o, int argc, char **argv, imsue_error *err);

/*
 * For options within a run. They start as those that are given in `base`, and may be forgotten.
 * Then come either a profile, which may be NULL, or a command's words, which they borrow.
 */
void options_inherit(struct options *o, const struct options *base);
void options_forget(struct options *o, enum option_id id);
imsue_status options_add_profile(struct options *o, const char *path, imsue_error *err);
imsue_status options_add_words(struct options *o, size_t count, char **words, imsue_error *err);

/* Wipes keys. */
void options_free(struct options *o);

/* Warns of each IMSUE_ variable that is nearly the name of an option. */
void options_check_environment(const struct imsue_listener *listener);

/* The option that NAME=VALUE of the environment sets, or OPT_COUNT. */
enum option_id option_of_variable(const char *entry);

/* For the sources: the option of that name, or an error that suggests one. */
imsue_status options_lookup(const struct options *o, struct str name, enum source source,
			    enum option_id *id, imsue_error *err);

/* For the sources: keeps the text, unless a stronger source has spoken. */
void options_offer(struct options *o, enum option_id id, struct str text, enum source source,
		   unsigned line);

static inline bool option_given(const struct options *o, enum option_id id)
{
	return o->at[id].source != SOURCE_DEFAULT;
}

/* NULL for an option that is not given and has no default. */
static inline const char *option_text(const struct options *o, enum option_id id)
{
	return o->at[id].text.p;
}

/* Walks the values of a repeatable option, from a *value of NULL. */
bool option_next(const struct options *o, enum option_id id, const char **value);

static inline uint64_t option_number(const struct options *o, enum option_id id)
{
	return o->at[id].value.number;
}

static inline bool options_name_real_card(const struct options *o)
{
	return option_given(o, OPT_READER) || option_given(o, OPT_MODEM);
}

static inline bool option_on(const struct options *o, enum option_id id)
{
	return option_number(o, id) != 0;
}

#endif
