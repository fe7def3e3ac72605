#include "tools/cli/case_file.h"

#include <stdlib.h>

#include "tools/check/run.h"
#include "tools/cli/cmd_call.h"
#include "tools/cli/cmd_sms.h"
#include "tools/cli/suggest.h"
#include "tools/input.h"

#define LIMIT_MS 300000
#define DAY_MS 86400000
#define UNKNOWN_NUMBER "+15555550100" /* stands in until a party has registered */

#define mistake(err, ...) error_set(err, IMSUE_E_CONFIG, __VA_ARGS__)

/* clang-format off */
static const struct case_verb verbs[] = {
	{ "call", CMD_CALL, &call_action, "INVITE", false, "an answered call with audio" },
	{ "answer", CMD_ANSWER, &answer_action, "INVITE", true, "a call that goes well" },
	{ "sms", CMD_SMS_SEND, &sms_send_action, "MESSAGE", false, "an accepted SMS" },
	{ "sms", CMD_SMS_RECEIVE, &sms_receive_action, "MESSAGE", true, "an SMS" },
	{ "send", CMD_SEND, &send_action, "", false, "a 2xx" },
	{ "xcap", CMD_XCAP, &xcap_action, NULL, false, "a 2xx" },
	{ "register", CMD_REGISTER, &register_action, "REGISTER", false, "a registration" },
	{ "refresh", CMD_REGISTER, &register_action, "REGISTER", false, "a refresh" },
	{ "deregister", CMD_REGISTER, &deregister_action, "REGISTER", false, "a de-registration" },
};
/* clang-format on */

/* What the lines so far have set up. */
struct reading {
	struct case_file *file;
	const struct script_line *line;
	struct script_words words;
	enum verdict on_failure;
	const char *meaning;
	bool deregistered[PARTIES_MAX], in_background[PARTIES_MAX];
};

/* It lasts as long as the script, and has no number in it. */
static const char *literal_word(const struct reading *r, size_t index)
{
	const char *word = r->line->words.p;

	for (size_t i = 0; i < index; i++)
		word += strlen(word) + 1;
	return strcmp(word, r->words.at[index]) ? NULL : word;
}

static struct case_step *add_step(struct reading *r, enum case_op op)
{
	struct case_step *step = &r->file->steps[r->file->step_count++];

	*step = (struct case_step){ r->line, op, .on_failure = r->on_failure,
				    .meaning = r->meaning };
	return step;
}

static bool read_seconds(const struct reading *r, uint64_t *ms)
{
	static const struct option seconds = { .type = TYPE_SECONDS, .max = DAY_MS };
	struct option_value value = { 0 };
	struct buf ignored = { 0 };
	bool ok = r->words.count == 2 &&
		  option_value_parse(&value, &seconds, str_from(r->words.at[1]), &ignored);

	buf_free(&ignored);
	*ms = value.number;
	return ok;
}

static bool read_sleep(struct reading *r)
{
	return read_seconds(r, &add_step(r, CASE_SLEEP)->sleep_ms);
}

static bool read_wait(struct reading *r)
{
	add_step(r, CASE_WAIT);
	memset(r->in_background, 0, sizeof(r->in_background));
	return r->words.count == 1 && !r->line->has_party;
}

static bool read_hangup(struct reading *r)
{
	add_step(r, CASE_HANGUP);
	return r->words.count == 1 && r->in_background[r->line->party];
}

static bool read_limit(struct reading *r)
{
	return read_seconds(r, &r->file->limit_ms) && r->file->limit_ms;
}

static bool read_clause(struct reading *r)
{
	const char *clause = r->words.count == 2 ? literal_word(r, 1) : NULL;

	if (clause)
		r->file->test.clause = clause;
	return clause;
}

static bool read_on_failure(struct reading *r)
{
	r->meaning = r->words.count == 3 ? literal_word(r, 2) : NULL;
	if (r->words.count != 2 && !r->meaning)
		return false;
	r->on_failure = strcmp(r->words.at[1], "fail") ? VERDICT_INCONCLUSIVE : VERDICT_FAIL;
	return !strcmp(r->words.at[1], verdict_name(r->on_failure));
}

/* The words that are a case file's own. */
static const struct keyword {
	const char *name;
	bool (*read)(struct reading *r);
	const char *usage;
} keywords[] = {
	{ "sleep", read_sleep, "takes the seconds, as in: sleep 1.5" },
	{ "wait", read_wait, "stands alone, and awaits the lines of all parties" },
	{ "hangup", read_hangup, "stands alone, after a call or answer of its party that has &" },
	{ "limit", read_limit, "takes the seconds that the case may last, as in: limit 600" },
	{ "clause", read_clause, "takes one text, as in: clause 'TS 24.604 4.5.2'" },
	{ "on-failure", read_on_failure, "takes fail or inconclusive, and may add one plain text" },
};

/* The rest says who a party is, or concerns the whole run. */
static bool suits_line(enum option_id id)
{
	enum option_group group = option_table[id].group;

	return group == GROUP_COMMAND || group == GROUP_CALL || group == GROUP_EXPECT ||
	       group == GROUP_MESSAGES || id == OPT_TIMEOUT;
}

/* Lines are prepared twice, and standard input can be read once. */
static bool reads_standard_input(const struct options *o)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (option_table[id].type == TYPE_PATH && o->at[id].source == SOURCE_FLAG &&
		    str_is(str_from(option_text(o, id)), "-"))
			return true;
	}
	return o->arg_count && !strcmp(o->args[o->arg_count - 1], "-");
}

/* `o` has what it inherits. */
static imsue_status read_options(struct options *o, const struct case_verb *verb,
				 struct script_words *words, imsue_error *err)
{
	if (verb->command == CMD_REGISTER)
		words->at[0] = (char *)commands[CMD_REGISTER].name;

	imsue_status st = options_add_words(o, words->count, words->at, err);

	for (enum option_id id = 0; st == IMSUE_OK && id < OPT_COUNT; id++) {
		if (o->at[id].source == SOURCE_FLAG && !suits_line(id))
			st = mistake(err, "give it to imsue check, or in the party's profile",
				     "a line cannot take --%s", option_table[id].name);
	}
	if (st == IMSUE_OK && reads_standard_input(o))
		return mistake(err, NULL, "a line cannot read standard input");
	return st;
}

static imsue_status note_needs(struct reading *r, const struct case_verb *verb, imsue_error *err)
{
	size_t party = r->line->party;

	if (verb->method && r->deregistered[party] && strcmp(verb->name, "register") != 0)
		return mistake(err, "a line `register` must come first", "%s has de-registered",
			       r->file->script.parties[party]);
	if (verb->command == CMD_REGISTER)
		r->deregistered[party] = verb->ops == &deregister_action;
	r->in_background[party] |= r->line->background && verb->ops->stop;
	r->file->needs[party] |= verb->method ? NEEDS_SIP : NEEDS_XCAP;
	r->file->acts[party] = true;
	return IMSUE_OK;
}

static imsue_status read_action(struct reading *r, const struct case_verb *verb, imsue_error *err)
{
	struct options o = { 0 };
	imsue_status st = read_options(&o, verb, &r->words, err);

	/* Commands of two words share the first. */
	while (st == IMSUE_OK && verb + 1 < verbs + COUNT_OF(verbs) &&
	       verb->command != o.command->id)
		verb++;
	if (st == IMSUE_OK && verb->command != o.command->id)
		st = mistake(err, NULL, "a line cannot be %s", o.command->name);
	options_free(&o);
	add_step(r, CASE_ACT)->verb = verb;
	return st == IMSUE_OK ? note_needs(r, verb, err) : st;
}

static imsue_status read_keyword(struct reading *r, const struct keyword *keyword, imsue_error *err)
{
	if (r->line->background)
		return mistake(err, NULL, "%s cannot end in &", keyword->name);
	return keyword->read(r) ? IMSUE_OK
				: mistake(err, NULL, "%s %s", keyword->name, keyword->usage);
}

static imsue_status read_step(struct reading *r, imsue_error *err)
{
	struct suggestion nearest = { .typed = str_from(r->words.at[0]) };

	for (const struct keyword *k = keywords; k < keywords + COUNT_OF(keywords); k++) {
		if (str_is(nearest.typed, k->name))
			return read_keyword(r, k, err);
		suggest(&nearest, k->name);
	}
	for (const struct case_verb *verb = verbs; verb < verbs + COUNT_OF(verbs); verb++) {
		if (str_is(nearest.typed, verb->name))
			return read_action(r, verb, err);
		suggest(&nearest, verb->name);
	}
	return suggestion_error(
		&nearest, "command", "",
		"a line is call, answer, sms, send or xcap, without the word imsue; "
		"or register, refresh, deregister, hangup, sleep or wait",
		err);
}

static bool expand(struct script_words *out, const struct case_file *file,
		   const struct script_line *line)
{
	const char *numbers[PARTIES_MAX];

	for (size_t i = 0; i < PARTIES_MAX; i++) {
		const struct party *party = file->parties[i];

		numbers[i] = party && *party->number ? party->number : UNKNOWN_NUMBER;
	}
	return script_expand(out, line, numbers);
}

static imsue_status read_steps(struct case_file *file, imsue_error *err)
{
	const struct script *script = &file->script;
	struct reading r = { file, .on_failure = VERDICT_FAIL };
	bool acts = false;

	file->steps = calloc(script->line_count + 1, sizeof(*file->steps));
	if (!file->steps)
		return error_nomem(err);
	for (size_t i = 0; i < script->line_count; i++) {
		r.line = &script->lines[i];

		imsue_status st =
			expand(&r.words, file, r.line) ? read_step(&r, err) : error_nomem(err);

		buf_wipe(&r.words.storage);
		if (st != IMSUE_OK) {
			error_prefix(err, "line %u", r.line->number);
			return st;
		}
	}
	for (size_t i = 0; i < script->party_count; i++) {
		file->needs[i] |= script->mentioned & 1U << i ? NEEDS_SIP : 0;
		acts |= file->acts[i];
	}
	return acts ? IMSUE_OK : mistake(err, NULL, "it has no command, and so would test nothing");
}

/* As "x.case, line 3: ...". */
static void blame(const struct case_file *file, imsue_error *err)
{
	const imsue_error cause = *err;

	error_fill(err, cause.status, cause.hint, "%s%s %s",
		   file->test.path ? file->test.path : file->id,
		   str_starts_nocase(str_from(cause.message), "line ") ? "," : ":", cause.message);
}

static imsue_status parse(struct case_file **out, struct str id, const char *path, struct str text,
			  imsue_error *err)
{
	struct case_file *file = *out = calloc(1, sizeof(*file));

	if (!file)
		return error_nomem(err);
	id.len = MIN(id.len, sizeof(file->id) - 1);
	str_copy(file->id, sizeof(file->id), id);
	file->test = (struct check_case){ file->id, .run = case_file_run };
	file->test.clause = file->test.path = path ? strdup(path) : NULL;
	file->limit_ms = LIMIT_MS;
	if (path && !file->test.path)
		return error_nomem(err);

	imsue_status st = script_parse(&file->script, text, err);

	if (st == IMSUE_OK)
		st = read_steps(file, err);
	if (st != IMSUE_OK)
		blame(file, err);
	file->test.purpose = file->script.title ? file->script.title : "every line succeeds";
	return st;
}

imsue_status case_file_read(struct case_file **out, const char *path, imsue_error *err)
{
	struct str id = str_from(basename(path));
	size_t stem = id.len - MIN(id.len, strlen(CASE_SUFFIX));
	struct buf text = { 0 };
	imsue_status st = input_read(&text, path, SCRIPT_SIZE_MAX, "the case file", err);

	*out = NULL;
	if (stem && str_is_nocase(str_skip(id, stem), CASE_SUFFIX))
		id.len = stem;
	if (st == IMSUE_OK)
		st = parse(out, id, path, buf_view(&text), err);
	buf_wipe(&text);
	return st;
}

imsue_status case_file_builtin(struct case_file **out, const struct builtin_script *builtin,
			       imsue_error *err)
{
	return parse(out, str_from(builtin->id), NULL, str_from(builtin->text), err);
}

void case_file_free(struct case_file *file)
{
	if (!file)
		return;
	script_free(&file->script);
	free((char *)file->test.path);
	free(file->steps);
	free(file);
}

struct case_file *case_file_of(const struct check_case *test)
{
	return test->run == case_file_run ? CONTAINER_OF(test, struct case_file, test) : NULL;
}

imsue_status case_file_cast(struct case_file *file, struct parties *all, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < file->script.party_count; i++) {
		if (file->needs[i])
			st = parties_find(all, file->script.parties[i], &file->parties[i], err);
	}
	return st;
}

static const char *lack_of(struct case_file *file, size_t index)
{
	const struct party *party = file->parties[index];

	if (party->is_given && !party->is_number)
		return check_lack(&(struct check_case){ .needs = file->needs[index] },
				  session_needs_met(&party->session));
	if (party->is_given && !file->acts[index])
		return NULL;
	snprintf(file->lack, sizeof(file->lack), "The case needs --party %s=%s", party->name,
		 file->acts[index] ? "PROFILE" : "PROFILE or NUMBER");
	return file->lack;
}

imsue_status case_file_vet(struct case_file *file, struct parties *all, imsue_error *err)
{
	file->all = all;
	for (size_t i = 0; !file->test.lack && i < PARTIES_MAX; i++)
		file->test.lack = file->parties[i] ? lack_of(file, i) : NULL;
	for (size_t i = 0; !file->test.lack && i < file->step_count; i++) {
		const struct case_step *step = &file->steps[i];
		struct case_task task;

		if (step->op != CASE_ACT)
			continue;

		imsue_status st = case_task_prepare(&task, file, step, err);

		case_task_free(&task);
		if (st != IMSUE_OK) {
			error_prefix(err, "line %u", step->line->number);
			blame(file, err);
			return st;
		}
	}
	return IMSUE_OK;
}

imsue_status case_task_prepare(struct case_task *task, const struct case_file *file,
			       const struct case_step *step, imsue_error *err)
{
	struct party *party = file->parties[step->line->party];

	*task = (struct case_task){ step, party };
	result_init(&task->result, NULL, false);
	options_inherit(&task->options, &party->options);
	if (!expand(&task->words, file, step->line))
		return error_nomem(err);

	imsue_status st = read_options(&task->options, step->verb, &task->words, err);

	if (st == IMSUE_OK)
		st = option_edits_read(&task->edits, &task->options, party->session.card, err);
	if (st != IMSUE_OK)
		return st;
	return action_new(&task->action, step->verb->ops, &party->session, &task->options,
			  &task->result, err);
}

void case_task_free(struct case_task *task)
{
	action_free(task->action);
	option_edits_free(&task->edits);
	options_free(&task->options);
	buf_wipe(&task->words.storage);
	result_free(&task->result);
}
