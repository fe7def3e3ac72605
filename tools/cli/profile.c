#include "tools/cli/profile.h"

#include <ctype.h>
#include <ini.h>

#include "common/crypto.h"
#include "tools/cli/srsran.h"
#include "tools/input.h"

#define PROFILE_SIZE_MAX (256 * 1024)
#define PROFILE_LINE_MAX 8192
#define NAME_SIZE 64

struct reader;

typedef imsue_status entry_fn(struct reader *r, struct profile_entry *entry);

struct reader {
	struct options *options;
	entry_fn *each;
	struct srsran_conf srsran;
	struct str rest;
	unsigned line;
	unsigned seen_at[OPT_COUNT];
	imsue_status status;
	imsue_error *err;
};

/* inih would cut a long line in two without a word, and does not tell a key's line. */
static char *next_line(char *out, int size, void *ctx)
{
	struct reader *r = ctx;
	struct str line;

	if (!r->rest.len || r->status != IMSUE_OK) {
		crypto_wipe(out, (size_t)size); /* inih's buffer, with the last lines in it */
		return NULL;
	}
	r->line++;
	line = input_trim(str_cut(&r->rest, '\n'));
	if (!str_copy(out, (size_t)size, line))
		r->status = error_set(r->err, IMSUE_E_CONFIG, NULL,
				      "the line is longer than %d bytes", size - 1);
	return r->status == IMSUE_OK ? out : NULL;
}

/* Sets *inside if the text starts with a quotation, and gives what follows that. */
static const char *skip_quotation(const char *text, struct str *inside)
{
	/* Word processors and web pages make the last two. */
	static const char *const marks[][2] = {
		{ "\"", "\"" }, { "'", "'" }, { "\u201c", "\u201d" }, { "\u2018", "\u2019" }
	};

	for (size_t i = 0; i < COUNT_OF(marks); i++) {
		size_t len = strlen(marks[i][0]);
		const char *close =
			strncmp(text, marks[i][0], len) ? NULL : strstr(text + len, marks[i][1]);

		if (close) {
			*inside = str_bytes(text + len, (size_t)(close - text) - len);
			return close + len;
		}
	}
	return text;
}

/* A comment starts with ; or # after a space. Quotes around a value protect both. */
static struct str without_comment(const char *value, bool keep_semicolons)
{
	struct str inside = { 0 }, text;
	const char *after = skip_quotation(value, &inside), *end;

	for (end = after; *end; end++) {
		bool after_space = end == value || isspace((uint8_t)end[-1]);

		if (after_space && (*end == '#' || (*end == ';' && !keep_semicolons)))
			break;
	}
	text = input_trim(str_bytes(value, (size_t)(end - value)));
	return inside.p && text.p + text.len == after ? inside : text;
}

static struct str folded(const char *name, char room[NAME_SIZE])
{
	struct str text = input_trim(str_from(name));

	text.len = MIN(text.len, NAME_SIZE);
	memcpy(room, text.p, text.len);
	input_fold(room, text.len);
	return str_bytes(room, text.len);
}

static bool is_header(struct str key)
{
	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		if (str_is(key, option_table[id].name))
			return option_table[id].type == TYPE_HEADER;
	}
	return false;
}

static int on_key(void *ctx, const char *section, const char *key, const char *value)
{
	struct reader *r = ctx;
	char section_room[NAME_SIZE], key_room[NAME_SIZE];
	struct profile_entry entry = { folded(section, section_room), folded(key, key_room) };

	entry.value = without_comment(input_trim(str_from(value)).p, is_header(entry.key));
	r->status = r->each(r, &entry);
	return r->status == IMSUE_OK;
}

static imsue_status scan(struct reader *r, struct profile_entry *entry)
{
	srsran_scan(&r->srsran, entry);
	return IMSUE_OK;
}

static imsue_status offer(struct reader *r, struct profile_entry *entry)
{
	imsue_status st = srsran_translate(&r->srsran, entry, r->err);
	enum option_id id;

	if (st != IMSUE_OK || !entry->key.p)
		return st;
	st = options_lookup(r->options, entry->key, SOURCE_PROFILE, &id, r->err);
	if (st == IMSUE_OK)
		st = input_check(entry->value, r->err);
	if (st != IMSUE_OK)
		return st;
	if (r->seen_at[id] && option_table[id].type != TYPE_RESOLVE && !option_table[id].repeatable)
		return error_set(r->err, IMSUE_E_CONFIG,
				 "sections only group keys: use a profile for each subscriber",
				 "%s is already set on line %u", option_table[id].name,
				 r->seen_at[id]);
	r->seen_at[id] = r->line;
	options_offer(r->options, id, entry->value, SOURCE_PROFILE, r->line);
	return IMSUE_OK;
}

/* Past a mistake too, since the reports must show it in place of the last run's result. */
static imsue_status offer_report(struct reader *r, struct profile_entry *entry)
{
	static const enum option_id reports[] = { OPT_PCAP, OPT_JUNIT, OPT_HTML };

	for (size_t i = 0; i < COUNT_OF(reports); i++) {
		if (str_is(entry->key, option_table[reports[i]].name) && !r->seen_at[reports[i]] &&
		    input_check(entry->value, NULL) == IMSUE_OK)
			options_offer(r->options, reports[i], entry->value, SOURCE_PROFILE,
				      r->line);
	}
	return IMSUE_OK;
}

static imsue_status parse(struct reader *r, struct str text, entry_fn *each)
{
	int bad_line;

	r->rest = text;
	r->line = 0;
	r->each = each;
	ini_max_line = PROFILE_LINE_MAX;
	ini_allow_inline_comments = false;
	ini_stop_on_first_error = each != offer_report;
	bad_line = ini_parse_stream(next_line, r, on_key, r);
	if (r->status != IMSUE_OK || !bad_line)
		return r->status;
	if (bad_line < 0)
		return error_nomem(r->err);
	return error_set(r->err, IMSUE_E_CONFIG, "a switch needs a value here, as in: keep = true",
			 "expected key = value, [section] or a comment");
}

imsue_status profile_read(struct options *o, const char *path, imsue_error *err)
{
	struct buf text = { 0 };
	imsue_status st = input_read(&text, path, PROFILE_SIZE_MAX, "--profile", err);

	if (st == IMSUE_OK) {
		struct reader reader = { .options = o, .err = err };

		/* What a line means can depend on a later one. */
		st = parse(&reader, buf_view(&text), scan);
		if (st == IMSUE_OK)
			st = parse(&reader, buf_view(&text), offer);
		if (st != IMSUE_OK) {
			error_prefix(err, "%s, line %u", path, reader.line);
			reader.status = IMSUE_OK;
			reader.err = NULL;
			parse(&reader, buf_view(&text), offer_report);
		}
	}
	buf_wipe(&text);
	return st;
}
