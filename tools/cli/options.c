#include "tools/cli/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/crypto.h"
#include "common/event.h"
#include "tools/cli/profile.h"
#include "tools/cli/suggest.h"
#include "tools/file_timeout.h"
#include "tools/input.h"

#define ENV_PREFIX "IMSUE_"
#define ENV_NAME_SIZE 48

static const char *env_name(const char *option_name, char out[ENV_NAME_SIZE])
{
	size_t len = sizeof(ENV_PREFIX) - 1;

	memcpy(out, ENV_PREFIX, len);
	for (const char *c = option_name; *c && len < ENV_NAME_SIZE - 1; c++)
		out[len++] = *c == '-' ? '_' : (char)toupper((uint8_t)*c);
	out[len] = '\0';
	return out;
}

/* The option as the user wrote it, and where. */
static void put_origin(struct buf *b, const struct options *o, enum option_id id)
{
	char variable[ENV_NAME_SIZE];

	buf_printf(b, "--%s", option_table[id].name);
	if (o->at[id].source == SOURCE_ENVIRONMENT)
		buf_printf(b, " (from %s)", env_name(option_table[id].name, variable));
	if (o->at[id].source == SOURCE_PROFILE)
		buf_printf(b, " (from %s, line %u)", option_text(o, OPT_PROFILE), o->at[id].line);
}

/* Makes the text into the error, and frees it. */
static imsue_status usage_error(const struct options *o, struct buf *message, imsue_error *err)
{
	error_fill(err, IMSUE_E_CONFIG, NULL, "%.*s", STR_ARG(buf_view(message)));
	error_hint(err, "see imsue %s%s--help", o->command ? o->command->name : "",
		   o->command ? " " : "");
	buf_free(message);
	return IMSUE_E_CONFIG;
}

imsue_status options_lookup(const struct options *o, struct str name, enum source source,
			    enum option_id *id, imsue_error *err)
{
	struct suggestion nearest = { .typed = name },
			  farther = { .typed = name, .unlimited = true };
	bool flag = source == SOURCE_FLAG;

	for (*id = 0; *id < OPT_COUNT; (*id)++) {
		const struct option *option = &option_table[*id];

		if (!flag && (option->flag_only || *id == OPT_PROFILE))
			continue;
		if (str_is(name, option->name))
			return IMSUE_OK;
		suggest(&nearest, option->name);
		suggest(&farther, option->name);
	}
	suggestion_error(&nearest, flag ? "option" : "key", flag ? "--" : "", NULL, err);
	if (!nearest.best)
		error_hint(err, "imsue %s --help lists the options",
			   o->command ? o->command->name : "COMMAND");
	if (!nearest.best && !flag && farther.best)
		error_extend_hint(err, "; the nearest is '%s'", farther.best);
	return IMSUE_E_CONFIG;
}

void options_offer(struct options *o, enum option_id id, struct str text, enum source source,
		   unsigned line)
{
	struct setting *setting = &o->at[id];

	if (setting->source > source)
		return;
	if (setting->source == source && option_table[id].type == TYPE_RESOLVE)
		buf_text(&setting->text, " ");
	else if (setting->source == source && option_table[id].repeatable)
		buf_add(&setting->text, "", 1);
	else
		buf_wipe(&setting->text);
	buf_str(&setting->text, text);
	setting->source = source;
	setting->line = line;
}

bool option_next(const struct options *o, enum option_id id, const char **value)
{
	const struct buf *text = &o->at[id].text;

	*value = *value ? *value + strlen(*value) + 1 : text->p;
	return *value && *value < text->p + text->len;
}

static void forget(struct setting *setting)
{
	buf_wipe(&setting->text);
	crypto_wipe(setting, sizeof(*setting));
}

/* Other processes can read the arguments and the environment, so a secret does not stay there. */
static void take(struct options *o, enum option_id id, struct str text, enum source source)
{
	options_offer(o, id, text, source, 0);
	if (option_table[id].secret)
		memset((char *)text.p, 'x', text.len);
}

static imsue_status read_letter(struct options *o, const char *arg, imsue_error *err)
{
	struct suggestion unknown = { .typed = { arg + 1, 1 } };

	for (enum option_id id = 0; id < OPT_COUNT && !arg[2]; id++) {
		if (option_table[id].letter == arg[1]) {
			options_offer(o, id, str_from("true"), SOURCE_FLAG, 0);
			return IMSUE_OK;
		}
	}
	unknown.typed.len = strcspn(arg + 1, "=");
	return suggestion_error(&unknown, "option", "-",
				"options have two dashes, apart from -v, -q and -h", err);
}

/* Reads the flag at **arg, and moves on if the next argument is its value. */
static imsue_status read_flag(struct options *o, char ***arg, imsue_error *err)
{
	struct str value = str_from(**arg + 2), name = str_cut(&value, '=');
	const char *next = (*arg)[1];
	enum option_id id;
	imsue_status st = options_lookup(o, name, SOURCE_FLAG, &id, err);

	if (st != IMSUE_OK)
		return st;
	if (!strchr(**arg, '=')) {
		if (option_table[id].type == TYPE_SWITCH)
			value = str_from("true");
		else if (next && strncmp(next, "--", 2) != 0)
			value = str_from(*++*arg);
		else
			return error_set(err, IMSUE_E_CONFIG, NULL, "--%s needs a value",
					 option_table[id].name);
	}
	take(o, id, value, SOURCE_FLAG);
	return IMSUE_OK;
}

/*
 * Reading goes on after a mistake, since a later --json decides how it is reported. Each step
 * gets the error to fill from here, so that the first mistake is the one that stays.
 */
static imsue_error *unless_failed(imsue_error *err)
{
	return err->status == IMSUE_OK ? err : NULL;
}

static void read_arguments(struct options *o, char **argv, imsue_error *err)
{
	size_t count = 0, used;
	bool flags_ended = false;

	for (char **arg = argv; *arg; arg++) {
		if (flags_ended || (*arg)[0] != '-' || !(*arg)[1])
			o->words[count++] = *arg;
		else if (!strcmp(*arg, "--"))
			flags_ended = true;
		else if ((*arg)[1] == '-')
			read_flag(o, &arg, unless_failed(err));
		else
			read_letter(o, *arg, unless_failed(err));
	}
	o->args = o->words;
	if (count && !strcmp(o->args[0], "help")) {
		options_offer(o, OPT_HELP, str_from("true"), SOURCE_FLAG, 0);
		o->args++;
		count--;
	}
	if (count) {
		command_find(&o->command, o->args, count, &used, unless_failed(err));
		o->args += used;
		o->arg_count = count - used;
	}
}

static void take_lines(struct options *o, enum option_id id, struct str text)
{
	while (text.len) {
		struct str line = str_cut(&text, '\n');

		if (line.len)
			take(o, id, line, SOURCE_ENVIRONMENT);
	}
}

static void read_environment(struct options *o)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		char name[ENV_NAME_SIZE];
		struct str text = str_from(getenv(env_name(option_table[id].name, name)));

		if (option_table[id].repeatable)
			take_lines(o, id, text);
		else if (text.len && !option_table[id].flag_only)
			take(o, id, text, SOURCE_ENVIRONMENT);
	}
}

enum option_id option_of_variable(const char *entry)
{
	struct str variable = str_bytes(entry, strcspn(entry, "="));
	char name[ENV_NAME_SIZE];
	enum option_id id = 0;

	while (id < OPT_COUNT && !str_is(variable, env_name(option_table[id].name, name)))
		id++;
	return id;
}

void options_check_environment(const struct imsue_listener *listener)
{
	for (char **entry = environ; *entry; entry++) {
		struct str rest = str_from(*entry), variable = str_cut(&rest, '=');
		char name[ENV_NAME_SIZE], right[ENV_NAME_SIZE];
		struct suggestion nearest = { 0 };

		if (!str_starts_nocase(variable, ENV_PREFIX) ||
		    !str_copy(name, sizeof(name), str_skip(variable, strlen(ENV_PREFIX))))
			continue;
		input_fold(name, strlen(name));
		nearest.typed = str_from(name);
		for (enum option_id id = 0; id < OPT_COUNT; id++)
			suggest(&nearest, option_table[id].name);
		if (nearest.best && !str_is(variable, env_name(nearest.best, right)))
			event_warning(listener, "%.*s is ignored: did you mean %s?",
				      STR_ARG(variable), right);
	}
}

/* The demo must work whatever network and card the user has set up for other commands. */
static bool is_heeded(const struct options *o, enum option_id id)
{
	const struct option *option = &option_table[id];

	if (!o->command)
		return option->group == GROUP_OUTPUT;
	if (o->command->id == CMD_DEMO && o->at[id].source != SOURCE_FLAG)
		return option->group == GROUP_OUTPUT || id == OPT_PROFILE;
	return option_applies(option, o->command);
}

/* A profile serves many commands, so only a flag is wrong for being another command's. */
static imsue_status drop_if_foreign(struct options *o, enum option_id id, imsue_error *err)
{
	bool flag = o->at[id].source == SOURCE_FLAG;
	struct buf message = { 0 };
	const char *separator = "; it is for ";

	if (is_heeded(o, id))
		return IMSUE_OK;
	forget(&o->at[id]);
	if (!flag || !o->command)
		return IMSUE_OK;
	buf_printf(&message, "%s does not take --%s", o->command->name, option_table[id].name);
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++) {
		if (option_applies(&option_table[id], c)) {
			buf_printf(&message, "%s%s", separator, c->name);
			separator = ", ";
		}
	}
	return usage_error(o, &message, err);
}

static imsue_status convert(struct options *o, enum option_id id, imsue_error *err)
{
	const struct option *option = &option_table[id];
	struct setting *setting = &o->at[id];
	struct buf message = { 0 };

	if (!option_given(o, id)) {
		if (!option->fallback)
			return IMSUE_OK;
		buf_free(&setting->text); /* it may have been converted before */
		buf_text(&setting->text, option->fallback);
	}
	if (setting->text.failed)
		return error_nomem(err);
	option_value_fold(option, &setting->text);

	struct str rest = buf_view(&setting->text);

	do {
		struct str text = option->repeatable ? str_cut(&rest, '\0') : rest;

		put_origin(&message, o, id);
		buf_text(&message, " expects ");
		if (!option_value_parse(&setting->value, option, text, &message))
			return usage_error(o, &message, err);
		buf_free(&message);
	} while (option->repeatable && rest.p);
	return IMSUE_OK;
}

static bool is_in_force(const struct options *o, enum option_id id)
{
	const struct option *option = &option_table[id];
	struct option_value value = { .number = 1 };
	struct buf ignored = { 0 };

	if (option->type == TYPE_SWITCH)
		option_value_parse(&value, option, buf_view(&o->at[id].text), &ignored);
	buf_free(&ignored);
	return option_given(o, id) && value.number;
}

/* Of two alternatives, the one from the stronger source counts. */
static imsue_status displace_alternatives(struct options *o, enum option_id id, imsue_error *err)
{
	struct buf message = { 0 };

	for (enum option_id other = 0; other < OPT_COUNT; other++) {
		if (!options_exclude(id, other) || !is_in_force(o, other))
			continue;
		if (o->at[other].source == o->at[id].source) {
			put_origin(&message, o, id);
			buf_text(&message, " and ");
			put_origin(&message, o, other);
			buf_text(&message, " cannot be used together");
			return usage_error(o, &message, err);
		}
		forget(&o->at[other]);
	}
	return IMSUE_OK;
}

static void settle(struct options *o, imsue_error *err)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++)
		drop_if_foreign(o, id, unless_failed(err));
	for (enum source source = SOURCE_FLAG; source > SOURCE_DEFAULT; source--) {
		for (enum option_id id = 0; id < OPT_COUNT; id++) {
			if (o->at[id].source == source && is_in_force(o, id))
				displace_alternatives(o, id, unless_failed(err));
		}
	}
	for (enum option_id id = 0; id < OPT_COUNT; id++)
		convert(o, id, unless_failed(err));
}

static imsue_status count_arguments(const struct options *o, imsue_error *err)
{
	struct buf message = { 0 };

	if (err->status != IMSUE_OK || !o->command || o->arg_count <= o->command->args_max)
		return err->status;
	buf_printf(&message, "too many arguments for %s; a value with spaces needs quotes",
		   o->command->name);
	return usage_error(o, &message, err);
}

imsue_status options_parse(struct options *o, int argc, char **argv, imsue_error *err)
{
	*o = (struct options){ .words = calloc((size_t)argc + 1, sizeof(*o->words)) };
	if (!o->words)
		return error_nomem(err);
	err->status = IMSUE_OK;
	read_arguments(o, argv + (argc > 0), err);
	/* Help must be within reach when the environment or the profile is what is wrong. */
	if (!option_given(o, OPT_HELP) && !option_given(o, OPT_VERSION)) {
		read_environment(o);
		convert(o, OPT_TIMEOUT, NULL); /* early, since the profile may be a pipe */
		file_timeout_set(option_number(o, OPT_TIMEOUT));
		if (o->at[OPT_PROFILE].text.len)
			profile_read(o, option_text(o, OPT_PROFILE), unless_failed(err));
	}
	settle(o, err);
	file_timeout_set(option_number(o, OPT_TIMEOUT));
	return count_arguments(o, err);
}

void options_inherit(struct options *o, const struct options *base)
{
	*o = (struct options){ .command = base->command };
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (option_given(base, id))
			options_offer(o, id, buf_view(&base->at[id].text), SOURCE_INHERITED, 0);
	}
}

void options_forget(struct options *o, enum option_id id)
{
	forget(&o->at[id]);
}

imsue_status options_add_profile(struct options *o, const char *path, imsue_error *err)
{
	err->status = IMSUE_OK;
	if (path) {
		options_offer(o, OPT_PROFILE, str_from(path), SOURCE_INHERITED, 0);
		profile_read(o, path, err);
	}
	settle(o, err);
	return err->status;
}

imsue_status options_add_words(struct options *o, size_t count, char **words, imsue_error *err)
{
	o->words = calloc(count + 1, sizeof(*o->words));
	if (!o->words)
		return error_nomem(err);
	err->status = IMSUE_OK;
	read_arguments(o, words, err);
	settle(o, err);
	return count_arguments(o, err);
}

void options_free(struct options *o)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++)
		forget(&o->at[id]);
	free(o->words);
}
