/* Splits CSV into records with libcsv, and keeps track of their lines. */
#include <csv.h>
#include <ctype.h>

#include "common/crypto.h"
#include "tools/input.h"
#include "tools/subscribers/reader.h"

struct record {
	struct buf text; /* the cells, one after the other; it may move until the last is there */
	struct cells cells;
	bool complete, spaced;
};

/* How SQL clients write a cell that has no value. */
static bool is_null(struct str cell)
{
	return str_is_nocase(cell, "NULL") || str_is(cell, "\\N");
}

static void on_cell(void *data, size_t len, void *ctx)
{
	struct record *record = ctx;
	struct str cell = input_trim(str_bytes(data, len));

	if (record->cells.count == CELLS_MAX || (record->spaced && !cell.len))
		return;
	if (is_null(cell))
		cell.len = 0;
	buf_str(&record->text, cell);
	record->cells.at[record->cells.count++].len = cell.len;
}

static void on_end(UNUSED int terminator, void *ctx)
{
	struct record *record = ctx;

	record->complete = true;
}

/* A line at a time, as a cell in quotes may span several. */
static imsue_status next_record(struct reader *r, struct csv_parser *parser, struct str line,
				struct record *record)
{
	size_t offset = 0;

	buf_consume(&record->text, record->text.len);
	record->cells.count = 0;
	record->complete = false;
	for (;; line = reader_next_line(r)) {
		if (csv_parse(parser, line.p, line.len, on_cell, on_end, record) != line.len ||
		    csv_parse(parser, "\n", 1, on_cell, on_end, record) != 1 || record->text.failed)
			return error_nomem(r->err);
		if (record->complete)
			break;
		if (!r->rest.len)
			return error_set(r->err, IMSUE_E_CONFIG, NULL, "a quote is never closed");
	}
	for (size_t i = 0; record->text.len && i < record->cells.count; i++) {
		record->cells.at[i].p = record->text.p + offset;
		offset += record->cells.at[i].len;
	}
	return IMSUE_OK;
}

static bool is_comment(struct str line)
{
	return str_starts_nocase(line, "#") || str_starts_nocase(line, "\"#");
}

/* What a table is copied with: Markdown's fence, or an SQL client's +---+---+ and "(2 rows)". */
static bool is_decoration(struct str line)
{
	if (str_starts_nocase(line, "```"))
		return true;
	if (str_starts_nocase(line, "(")) {
		struct str count = str_skip(str_cut(&line, ' '), 1);

		return row_is_digits(count) && (str_is(line, "rows)") || str_is(line, "row)"));
	}
	return str_made_of(line, isblank, "-+|=");
}

static int never(UNUSED unsigned char c)
{
	return 0;
}

imsue_status cells_read(struct reader *r, char separator, cells_fn *each, void *ctx)
{
	struct record record = { .spaced = separator == ' ' };
	struct csv_parser parser;
	imsue_status st = IMSUE_OK;

	csv_init(&parser, CSV_REPALL_NL);
	csv_set_delim(&parser, (unsigned char)separator);
	if (record.spaced)
		csv_set_space_func(&parser, never);
	while (st == IMSUE_OK && r->rest.len) {
		struct str line = reader_next_line(r);

		if (is_comment(str_trim(line)) || is_decoration(str_trim(line)))
			continue;
		r->line = r->lines;
		st = next_record(r, &parser, line, &record);
		if (st == IMSUE_OK && record.text.len)
			st = each(r, &record.cells, ctx);
	}
	if (parser.entry_buf)
		crypto_wipe(parser.entry_buf, parser.entry_size);
	csv_free(&parser);
	buf_wipe(&record.text);
	return st;
}
