/* A SIPp injection file. Its columns have no names, so each field is known by its form. */
#include <ctype.h>
#include <inttypes.h>

#include "tools/input.h"
#include "tools/subscribers/reader.h"

#define WIDTH_MAX 64

/* With PRINTF=count, the rows are templates that are used in turn, for numbers that count up. */
struct templates {
	uint64_t count, offset, multiple;
	uint64_t done;
};

/* Without the quotes and the empty cells that a spreadsheet adds. */
static struct str bare(struct str line)
{
	line = str_skip(line, str_starts_nocase(line, "\""));
	while (line.len && strchr("\";, \t", line.p[line.len - 1]))
		line.len--;
	return line;
}

bool sipp_starts(struct str line)
{
	struct str rest = bare(line), mode = str_trim(str_cut(&rest, ','));

	return (str_is_nocase(mode, "SEQUENTIAL") || str_is_nocase(mode, "RANDOM") ||
		str_is_nocase(mode, "USER")) &&
	       (!rest.len || str_starts_nocase(str_trim(rest), "PRINTF"));
}

static bool parse_mode(struct templates *t, struct str line)
{
	struct str rest = bare(line);

	str_cut(&rest, ',');
	while (rest.len) {
		struct str value = str_cut(&rest, ','), name = str_trim(str_cut(&value, '='));
		uint64_t *number = str_is_nocase(name, "PRINTF")	   ? &t->count
				   : str_is_nocase(name, "PRINTFOFFSET")   ? &t->offset
				   : str_is_nocase(name, "PRINTFMULTIPLE") ? &t->multiple
									   : NULL;

		if (!number || !str_to_number(str_trim(value), INT64_MAX, number))
			return false;
	}
	return t->count <= SUBSCRIBERS_FILE_ROWS_MAX && t->multiple <= UINT32_MAX;
}

/* Knows %%, and %d with a width or a precision. */
static bool expand(struct buf *out, struct str template, uint64_t number)
{
	for (buf_str(out, str_cut(&template, '%')); template.p;
	     buf_str(out, str_cut(&template, '%'))) {
		struct str width;
		uint64_t digits = 0;

		if (str_starts_nocase(template, "%")) {
			buf_text(out, "%");
			template = str_skip(template, 1);
			continue;
		}
		width = str_cut(&template, 'd');
		if (!template.p || (width.len && !str_to_number(str_skip(width, width.p[0] == '.'),
								WIDTH_MAX, &digits)))
			return false;
		if (width.len && (width.p[0] == '0' || width.p[0] == '.'))
			buf_printf(out, "%0*" PRIu64, (int)digits, number);
		else
			buf_printf(out, "%*" PRIu64, (int)digits, number);
	}
	return true;
}

/* [authentication username=... aka_K=0x... aka_OP=0x...] */
static void take_keyword(struct str *fields, struct str keyword)
{
	static const struct {
		const char *name;
		enum field field;
	} parameters[] = {
		{ "username", FIELD_IMPI },
		{ "aka_K", FIELD_K },
		{ "aka_OP", FIELD_OP },
		{ "aka_OPc", FIELD_OPC },
	};

	for (struct str rest = str_cut(&keyword, ']'); rest.len;) {
		struct str value = str_cut(&rest, ' '), name = str_cut(&value, '=');

		for (size_t i = 0; i < COUNT_OF(parameters); i++) {
			if (str_is_nocase(name, parameters[i].name))
				fields[parameters[i].field] = value;
		}
	}
}

/* A phone number or a port may stand beside it, so the longest number is the IMSI. */
static void offer_imsi(struct str *imsi, struct str text)
{
	bool damaged = row_is_number(text) && memchr(text.p, '+', text.len);

	if (damaged ? imsi->len < IMSI_SIZE - 2
		    : row_is_digits(text) && text.len < IMSI_SIZE && text.len > imsi->len)
		*imsi = text;
}

static enum field field_like(struct str text)
{
	if (str_starts_nocase(text, "sip:") || str_starts_nocase(text, "tel:"))
		return FIELD_IMPU;
	if (identity_realm(text).len)
		return FIELD_IMPI;
	if (text.len && isalpha((uint8_t)text.p[0]) && memchr(text.p, '.', text.len) &&
	    identity_is_domain(text))
		return FIELD_DOMAIN;
	return FIELD_NONE;
}

static imsue_status add_row(struct reader *r, const struct cells *cells)
{
	struct str fields[FIELD_COUNT] = { 0 }, user;
	bool unnamed_key = false;

	for (size_t i = 0; i < cells->count; i++) {
		struct str cell = cells->at[i];

		if (str_starts_nocase(cell, "[authentication"))
			take_keyword(fields, cell);
		else if (!fields[field_like(cell)].len)
			fields[field_like(cell)] = cell;
		offer_imsi(&fields[FIELD_IMSI], cell);
		unnamed_key |= row_is_key(cell);
	}
	if (unnamed_key && !fields[FIELD_K].len)
		return error_set(
			r->err, IMSUE_E_CONFIG,
			"replace the first line with the columns' names, such as IMSI;K;OPC",
			"nothing says whether a key in this row is K, OP or OPc");
	user = fields[FIELD_IMPI];
	offer_imsi(&fields[FIELD_IMSI], str_cut(&user, '@'));
	if (str_equal(fields[FIELD_IMPI], fields[FIELD_IMSI])) /* the scenario adds the domain */
		fields[FIELD_IMPI] = (struct str){ 0 };
	return row_add(r, fields);
}

static imsue_status add_from_template(struct reader *r, const struct cells *cells, uint64_t number)
{
	struct cells expanded = { .count = cells->count };
	struct buf text = { 0 };
	struct str rest;
	bool valid = true;
	imsue_status st;

	for (size_t i = 0; i < cells->count; i++) {
		valid = valid && expand(&text, cells->at[i], number);
		buf_add(&text, "", 1);
	}
	rest = buf_view(&text);
	for (size_t i = 0; i < cells->count; i++)
		expanded.at[i] = str_trim(str_cut(&rest, '\0'));
	if (!valid)
		st = error_set(r->err, IMSUE_E_CONFIG, NULL,
			       "a template takes only %%d, with a width as in %%010d, and %%%%");
	else
		st = text.failed ? error_nomem(r->err) : add_row(r, &expanded);
	buf_wipe(&text);
	return st;
}

static imsue_status on_row(struct reader *r, const struct cells *cells, void *ctx)
{
	struct templates *t = ctx;
	struct cells split;

	/* A spreadsheet that took the row for one cell may have quoted it. */
	if (cells->count == 1) {
		split.count = 0;
		for (struct str rest = cells->at[0]; rest.len && split.count < CELLS_MAX;)
			split.at[split.count++] = str_trim(str_cut(&rest, ';'));
		cells = &split;
	}
	if (!t->count)
		return add_row(r, cells);
	if (t->done == t->count)
		return IMSUE_OK;
	return add_from_template(r, cells, t->offset + t->done++ * t->multiple);
}

imsue_status sipp_read(struct reader *r)
{
	struct templates t = { .multiple = 1 };
	struct reader start;
	imsue_status st;

	r->format = "SIPp's injection file, with semicolons";
	r->line = r->lines + 1;
	if (!parse_mode(&t, str_trim(reader_next_line(r))))
		return error_set(
			r->err, IMSUE_E_CONFIG, NULL,
			"expected PRINTF=N of up to %u, PRINTFOFFSET=N or PRINTFMULTIPLE=N",
			SUBSCRIBERS_FILE_ROWS_MAX);
	start = *r;
	do {
		*r = start;
		st = cells_read(r, ';', on_row, &t);
	} while (st == IMSUE_OK && t.done && t.done < t.count);
	return st;
}
