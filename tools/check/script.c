#include "tools/check/script.h"

#include <ctype.h>
#include <stdlib.h>

#include "tools/check/builtin_scripts.h"
#include "tools/input.h"

/* In a line's words, this and the next byte stand for a party's number. No text can hold it. */
#define NUMBER_OF '\1'
#define NO_BREAK_SPACE "\u00a0"

#define mistake(err, ...) error_set(err, IMSUE_E_CONFIG, __VA_ARGS__)

const struct builtin_script builtin_scripts[] = { BUILTIN_SCRIPTS{ NULL } };

/* Word processors and web pages make the last two. */
static const struct quotes {
	const char *open, *close;
	bool expands;
} quotes[] = {
	{ "'", "'", false },
	{ "\"", "\"", true },
	{ "\u2018", "\u2019", false },
	{ "\u201c", "\u201d", true },
};

struct lexer {
	struct script *script;
	struct str rest;
	unsigned number; /* of the line where `rest` starts */
	struct script_line *line;
};

static bool take(struct lexer *lx, const char *text)
{
	if (!str_starts_nocase(lx->rest, text))
		return false;
	lx->rest = str_skip(lx->rest, strlen(text));
	return true;
}

/* A NUL at the end of the line. */
static char peek(const struct lexer *lx)
{
	return lx->rest.len && *lx->rest.p != '\n' ? *lx->rest.p : '\0';
}

static bool take_continuation(struct lexer *lx)
{
	bool taken = take(lx, "\\\n");

	lx->number += taken;
	return taken;
}

static bool take_spaces(struct lexer *lx)
{
	size_t before = lx->rest.len;

	while (take(lx, " ") || take(lx, "\t") || take(lx, NO_BREAK_SPACE) || take_continuation(lx))
		;
	return lx->rest.len < before;
}

static struct str take_name(struct lexer *lx)
{
	struct str name = { lx->rest.p };

	for (; isalnum((uint8_t)peek(lx)); name.len++)
		lx->rest = str_skip(lx->rest, 1);
	return name;
}

static bool ends_here(struct lexer lx)
{
	take_spaces(&lx);
	return !peek(&lx) || peek(&lx) == '#';
}

bool script_party_name(char out[PARTY_NAME_SIZE], struct str text)
{
	if (!str_copy(out, PARTY_NAME_SIZE, text))
		return false;
	if (text.len == 1)
		*out = (char)tolower((uint8_t)*out);
	return islower((uint8_t)*out) && str_made_of(str_from(out), islower, "0123456789");
}

static imsue_status find_party(struct script *script, struct str text, size_t *index,
			       imsue_error *err)
{
	char name[PARTY_NAME_SIZE];

	if (!script_party_name(name, text))
		return mistake(err, "$NAME is a party's number: a case file has no other variables",
			       "a party's name is up to %d small letters and digits, such as b",
			       PARTY_NAME_SIZE - 1);
	for (*index = 0; *index < script->party_count; ++*index) {
		if (!strcmp(script->parties[*index], name))
			return IMSUE_OK;
	}
	if (*index == PARTIES_MAX)
		return mistake(err, NULL, "a case has at most %d parties", PARTIES_MAX);
	memcpy(script->parties[script->party_count++], name, sizeof(name));
	return IMSUE_OK;
}

/* After the $, which before anything but a name is itself, as at the end of a pattern. */
static imsue_status read_number(struct lexer *lx, imsue_error *err)
{
	bool braced = take(lx, "{");
	size_t party;

	if (!braced && !isalpha((uint8_t)peek(lx))) {
		buf_text(&lx->line->words, "$");
		return IMSUE_OK;
	}

	imsue_status st = find_party(lx->script, take_name(lx), &party, err);

	if (st != IMSUE_OK)
		return st;
	if (braced && !take(lx, "}"))
		return mistake(err, NULL, "${ is not closed by }");
	lx->script->mentioned |= 1U << party;
	buf_add(&lx->line->words, (char[]){ NUMBER_OF, (char)('0' + party) }, 2);
	return IMSUE_OK;
}

static imsue_status read_character(struct lexer *lx, imsue_error *err)
{
	char c = peek(lx);

	if (iscntrl((uint8_t)c) && c != '\t')
		return mistake(err, NULL, "it has a control character");
	buf_add(&lx->line->words, &c, 1);
	lx->rest = str_skip(lx->rest, 1);
	return IMSUE_OK;
}

static imsue_status read_quotation(struct lexer *lx, const struct quotes *q, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	while (st == IMSUE_OK && !take(lx, q->close)) {
		if (!peek(lx))
			return mistake(err, "write it's as \"it's\"",
				       "a quotation that starts with %s is not closed", q->open);
		if (q->expands && take_continuation(lx))
			continue;
		if (q->expands && take(lx, "$")) {
			st = read_number(lx, err);
			continue;
		}
		if (q->expands && peek(lx) == '\\' && lx->rest.len > 1 &&
		    strchr("$\"\\`", lx->rest.p[1]))
			take(lx, "\\");
		st = read_character(lx, err);
	}
	return st;
}

static imsue_status read_piece(struct lexer *lx, imsue_error *err)
{
	for (const struct quotes *q = quotes; q < quotes + COUNT_OF(quotes); q++) {
		if (take(lx, q->open))
			return read_quotation(lx, q, err);
	}
	if (take(lx, "$"))
		return read_number(lx, err);
	if (peek(lx) == '&')
		return mistake(err, "put it in quotes, or each command on a line of its own",
			       "& can only end a line");
	if (take(lx, "\\") && ends_here(*lx) && peek(lx) != '#')
		return mistake(err, NULL,
			       "the \\ that continues a line must be its last character");
	return read_character(lx, err);
}

static bool take_ampersand(struct lexer *lx)
{
	struct lexer after = *lx;

	if (!take(&after, "&") || !ends_here(after))
		return false;
	*lx = after;
	return lx->line->background = true;
}

static imsue_status read_word(struct lexer *lx, imsue_error *err)
{
	imsue_status st;

	if (++lx->line->word_count > SCRIPT_WORDS_MAX)
		return mistake(err, "a text with spaces needs quotes", "it has more than %d words",
			       SCRIPT_WORDS_MAX);
	do {
		st = read_piece(lx, err);
		while (take_continuation(lx))
			;
	} while (st == IMSUE_OK && peek(lx) && !take_spaces(lx) && !take_ampersand(lx));
	buf_add(&lx->line->words, "", 1);
	return st;
}

static imsue_status read_party(struct lexer *lx, imsue_error *err)
{
	struct lexer after = *lx;
	struct str name = take_name(&after);

	take_spaces(&after);
	if (!take(&after, ":"))
		return IMSUE_OK;
	*lx = after;
	lx->line->has_party = true;
	return find_party(lx->script, name, &lx->line->party, err);
}

/* On one line, for the reports. */
static char *written(struct str text)
{
	struct buf b = { 0 };

	while (text.p) {
		struct str part = input_trim(str_cut(&text, '\n'));

		part.len -= text.p && part.len; /* the backslash */
		buf_text(&b, b.len ? " " : "");
		buf_str(&b, input_trim(part));
	}
	return buf_take(&b);
}

static imsue_status read_command(struct lexer *lx, imsue_error *err)
{
	const char *start = lx->rest.p;
	imsue_status st = read_party(lx, err);

	take_spaces(lx);
	while (st == IMSUE_OK && !ends_here(*lx) && !take_ampersand(lx))
		st = read_word(lx, err);
	if (st != IMSUE_OK)
		return st;
	if (!lx->line->word_count)
		return mistake(err, NULL, "it has no command");

	struct str text = str_bytes(start, (size_t)(lx->rest.p - start));

	lx->line->text = written(text);
	return lx->line->text && !lx->line->words.failed ? input_check(text, err)
							 : error_nomem(err);
}

static imsue_status add_line(struct lexer *lx, imsue_error *err)
{
	struct script *script = lx->script;

	if (script->line_count == SCRIPT_LINES_MAX)
		return mistake(err, NULL, "a case has at most %d commands", SCRIPT_LINES_MAX);

	struct script_line *lines =
		reallocarray(script->lines, script->line_count + 1, sizeof(*lines));

	if (!lines)
		return error_nomem(err);
	script->lines = lines;
	lx->line = &lines[script->line_count++];
	*lx->line = (struct script_line){ .number = lx->number };
	return read_command(lx, err);
}

static imsue_status read_comment(struct script *script, struct str comment, imsue_error *err)
{
	bool names_interpreter = str_starts_nocase(comment, "#!");

	while (str_starts_nocase(comment, "#"))
		comment = str_skip(comment, 1);
	comment = input_trim(comment);
	if (script->title || !comment.len || names_interpreter)
		return IMSUE_OK;
	script->title = str_dup(comment);
	return script->title ? IMSUE_OK : error_nomem(err);
}

static imsue_status read_line(struct lexer *lx, imsue_error *err)
{
	imsue_status st;

	take_spaces(lx);
	if (ends_here(*lx))
		return read_comment(lx->script, str_cut(&lx->rest, '\n'), err);
	st = add_line(lx, err);
	take_spaces(lx);
	str_cut(&lx->rest, '\n');
	return st;
}

imsue_status script_parse(struct script *script, struct str text, imsue_error *err)
{
	struct lexer lx = { script, text, 1 };

	*script = (struct script){ .parties = { "a" }, .party_count = 1 };
	if (text.len && memchr(text.p, '\0', text.len))
		return mistake(err, NULL, "it is not a text file");
	for (; lx.rest.len; lx.number++) {
		unsigned number = lx.number;
		imsue_status st = read_line(&lx, err);

		if (st != IMSUE_OK) {
			error_prefix(err, "line %u", number);
			return st;
		}
	}
	return IMSUE_OK;
}

void script_free(struct script *script)
{
	for (size_t i = 0; i < script->line_count; i++) {
		free(script->lines[i].text);
		buf_wipe(&script->lines[i].words);
	}
	free(script->lines);
	free(script->title);
}

/* In a pattern a number must match itself, though it starts with a plus. */
static void put_number(struct buf *b, const char *number, bool in_pattern)
{
	for (const char *c = number; *c; c++) {
		if (in_pattern && strchr("\\^$.[]|()*+?{}", *c))
			buf_text(b, "\\");
		buf_add(b, c, 1);
	}
}

static bool takes_pattern(struct str flag)
{
	return str_is(flag, "--expect-header") || str_is(flag, "--expect-text");
}

bool script_expand(struct script_words *out, const struct script_line *line,
		   const char *const numbers[])
{
	const char *word = line->words.p, *previous = "";
	size_t starts[SCRIPT_WORDS_MAX];

	*out = (struct script_words){ .count = line->word_count };
	for (size_t i = 0; i < out->count; i++, previous = word, word += strlen(word) + 1) {
		bool pattern = takes_pattern(str_from(previous)) ||
			       takes_pattern(str_bytes(word, strcspn(word, "=")));

		starts[i] = out->storage.len;
		for (const char *c = word; *c; c++) {
			if (*c == NUMBER_OF)
				put_number(&out->storage, numbers[*++c - '0'], pattern);
			else
				buf_add(&out->storage, c, 1);
		}
		buf_add(&out->storage, "", 1);
	}
	for (size_t i = 0; i < out->count && !out->storage.failed; i++)
		out->at[i] = out->storage.p + starts[i];
	return !out->storage.failed;
}
