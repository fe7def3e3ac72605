/* Files whose columns have a known meaning: from a header row, or as a program orders them. */
#include <ctype.h>

#include "tools/subscribers/reader.h"

#define HEADER_LINE_MAX 1000
#define IMSI_LEN_MIN 6

/* In lower case, and with nothing but letters and digits. */
static const struct {
	const char *name;
	enum field field;
} names[] = {
	/* clang-format off */
	{ "imsi", FIELD_IMSI }, { "supi", FIELD_IMSI },
	{ "k", FIELD_K }, { "ki", FIELD_K }, { "key", FIELD_K }, { "akak", FIELD_K },
	{ "authkey", FIELD_K }, { "secretkey", FIELD_K }, { "securityk", FIELD_K },
	{ "op", FIELD_OP }, { "top", FIELD_OP }, { "akaop", FIELD_OP }, { "opopc", FIELD_OP },
	{ "securityop", FIELD_OP },
	{ "opc", FIELD_OPC }, { "topc", FIELD_OPC }, { "akaopc", FIELD_OPC },
	{ "securityopc", FIELD_OPC }, { "authopc", FIELD_OPC },
	{ "optype", FIELD_OP_TYPE },
	{ "algo", FIELD_ALGO }, { "algorithm", FIELD_ALGO }, { "auth", FIELD_ALGO },
	{ "impi", FIELD_IMPI }, { "privateidentity", FIELD_IMPI }, { "privateid", FIELD_IMPI },
	{ "impu", FIELD_IMPU }, { "publicidentity", FIELD_IMPU }, { "publicid", FIELD_IMPU },
	{ "domain", FIELD_DOMAIN }, { "homedomain", FIELD_DOMAIN }, { "realm", FIELD_DOMAIN },
	{ "mnc", FIELD_MNC },
	{ "msisdn", FIELD_MSISDN }, { "phonenumber", FIELD_MSISDN },
	/* clang-format on */
};

struct layout {
	enum field columns[CELLS_MAX];
	unsigned known; /* how many columns have a meaning; 0 if the line tells nothing */
	bool is_header; /* else that line is the first row */
	size_t width;	/* of the header */
	const char *format;
	char separator;
	struct reader start; /* at that line */
	bool past_header;
	bool harmless[CELLS_MAX]; /* it is known to hold a key of no use here */
};

static const struct layout srsran = {
	.columns = { FIELD_NONE, FIELD_ALGO, FIELD_IMSI, FIELD_K, FIELD_OP_TYPE, FIELD_OP },
	.known = 5,
	.format = "srsRAN's user_db.csv",
};
/* name, ICCID, MCC, MNC, IMSI, SMS parameters, Ki, OPc */
static const struct layout pysim = {
	.columns = { [3] = FIELD_MNC, FIELD_IMSI, [6] = FIELD_K, FIELD_OPC },
	.known = 4,
	.format = "pySim's batch file: name, ICCID, MCC, MNC, IMSI, SMSP, Ki, OPc",
};
static const struct layout bare_imsis = { .columns = { FIELD_IMSI }, .known = 1 };

void columns_fold(char name[COLUMN_NAME_SIZE], struct str title)
{
	size_t len = 0;

	for (size_t i = 0; i < title.len && title.p[i] != '(' && len < COLUMN_NAME_SIZE - 1; i++) {
		if (isalnum((uint8_t)title.p[i]))
			name[len++] = (char)tolower((uint8_t)title.p[i]);
	}
	name[len] = '\0';
}

enum field columns_field(struct str title)
{
	char name[COLUMN_NAME_SIZE];

	columns_fold(name, title);
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		if (!strcmp(name, names[i].name))
			return names[i].field;
	}
	return FIELD_NONE;
}

static bool is_pysim_row(const struct cells *cells)
{
	struct str mcc = cells->count >= 8 ? cells->at[2] : (struct str){ 0 };

	return row_is_digits(mcc) && mcc.len <= MCC_LEN && row_is_digits(cells->at[3]) &&
	       cells->at[3].len <= 3 && columns_has_data(cells->at[4]) &&
	       row_is_key(cells->at[6]) && row_is_key(cells->at[7]);
}

static bool is_srsran_row(const struct cells *cells)
{
	return cells->count >= srsran.known + 1 &&
	       (str_is_nocase(cells->at[1], "mil") || str_is_nocase(cells->at[1], "xor"));
}

static imsue_status guess_layout(UNUSED struct reader *r, const struct cells *cells, void *ctx)
{
	struct layout *layout = ctx;
	unsigned known = 0;

	if (is_srsran_row(cells)) {
		*layout = srsran;
	} else if (is_pysim_row(cells)) {
		*layout = pysim;
	} else if (cells->count == 1 && cells->at[0].len >= IMSI_LEN_MIN &&
		   row_is_digits(cells->at[0])) {
		*layout = bare_imsis;
	} else {
		for (size_t i = 0; i < cells->count; i++) {
			layout->columns[i] = columns_field(cells->at[i]);
			known += layout->columns[i] != FIELD_NONE;
			layout->is_header |= layout->columns[i] == FIELD_IMSI;
		}
		layout->known = layout->is_header ? known : 0;
		layout->width = cells->count;
	}
	return IMSUE_OK;
}

/* What a line says of the layout, with the separator that makes the most of it. */
static struct layout layout_of(struct str line, const char *separators)
{
	struct layout best = { 0 };

	for (; *separators; separators++) {
		struct layout guess = { 0 };

		cells_read(&(struct reader){ .rest = line }, *separators, guess_layout, &guess);
		guess.separator = *separators;
		/* Else any sentence about IMSIs would pass for a header. */
		if (guess.known > MAX(best.known, *separators == ' ' ? 1U : 0U))
			best = guess;
	}
	return best;
}

bool columns_has_data(struct str line)
{
	size_t run = 0;

	for (size_t i = 0; i < line.len && run < IMSI_LEN_MIN; i++)
		run = isdigit((uint8_t)line.p[i]) ? run + 1 : 0;
	return run == IMSI_LEN_MIN;
}

/* A title may hold the word IMSI too, so the best line ahead of the data wins. */
static struct layout find_layout(struct reader r)
{
	char separators[] = ",;\t| ";
	struct layout best = { 0 };

	while (r.rest.len && r.lines < HEADER_LINE_MAX) {
		struct reader before = r;
		struct str line = reader_next_line(&r);
		bool marked = line.len > 1 && line.p[0] == '#' && line.p[1] != ' '; /* #IMSI,Ki */
		struct layout here = layout_of(str_skip(line, marked), separators);

		if (marked && !here.is_header)
			continue;
		if (line.len == strlen("sep=,") && str_starts_nocase(line, "sep="))
			str_copy(separators, sizeof(separators), str_skip(line, strlen("sep=")));
		here.start = before;
		here.start.rest = str_skip(before.rest, marked);
		if (here.is_header ? here.known >= best.known : here.known && !best.is_header)
			best = here;
		if (best.known && !here.is_header && columns_has_data(line) && line.p[0] != '#')
			break;
	}
	return best;
}

/* In PyHSS's table of keys, "algo" is the algorithm of 2G. */
static bool is_pyhss(const struct cells *header)
{
	for (size_t i = 0; i < header->count; i++) {
		char name[COLUMN_NAME_SIZE];

		columns_fold(name, header->at[i]);
		if (!strcmp(name, "aucid"))
			return true;
	}
	return false;
}

/* Keys that cards have for updates over the air (TS 102 225 5.1), and IMS has no use for. */
static bool is_ota_key(struct str title)
{
	return str_starts_nocase(title, "KIC") || str_starts_nocase(title, "KID") ||
	       str_starts_nocase(title, "KIK");
}

static imsue_status take_header(struct layout *layout, const struct cells *header, imsue_error *err)
{
	size_t seen_in[FIELD_COUNT] = { 0 };

	for (size_t i = 0; i < header->count; i++) {
		enum field *field = &layout->columns[i];

		if ((*field == FIELD_ALGO && is_pyhss(header)) ||
		    (*field == FIELD_MSISDN && seen_in[*field]))
			*field = FIELD_NONE;
		if (*field != FIELD_NONE && seen_in[*field])
			return error_set(err, IMSUE_E_CONFIG, "rename or remove one of them",
					 "the columns %zu and %zu name the same thing",
					 seen_in[*field], i + 1);
		seen_in[*field] = i + 1;
		layout->harmless[i] = is_ota_key(header->at[i]);
	}
	return IMSUE_OK;
}

static imsue_status add_row(struct reader *r, const struct cells *cells, void *ctx)
{
	struct layout *layout = ctx;
	struct str fields[FIELD_COUNT] = { 0 };

	if (layout->is_header && !layout->past_header) {
		layout->past_header = true;
		return take_header(layout, cells, r->err);
	}
	for (size_t i = 0; i < cells->count; i++) {
		fields[layout->columns[i]] = cells->at[i];
		if (layout->is_header && layout->columns[i] == FIELD_NONE && !layout->harmless[i] &&
		    row_is_key(cells->at[i]))
			reader_warn(
				r, DOUBT_UNUSED_KEY,
				"column %zu seems to hold a key, and is not used: if it should be, "
				"name it K, OP or OPc",
				i + 1);
	}
	return row_add(r, fields);
}

struct table {
	const struct layout *layout;
	cells_fn *each;
	void *ctx;
};

/* Between spaces an empty cell is not seen, and those behind it would move up. */
static imsue_status pass_row(struct reader *r, const struct cells *cells, void *ctx)
{
	const struct table *table = ctx;
	const struct layout *layout = table->layout;

	if (layout->separator == ' ' && layout->is_header && cells->count != layout->width)
		return error_set(
			r->err, IMSUE_E_CONFIG, "write NULL for an empty cell, or use commas",
			"spaces part the columns, and this row has %zu, but the header %zu",
			cells->count, layout->width);
	return table->each(r, cells, table->ctx);
}

static imsue_status read_table(struct reader *r, const struct layout *layout, cells_fn *each,
			       void *ctx)
{
	*r = layout->start;
	r->format = layout->format;
	return cells_read(r, layout->separator, pass_row, &(struct table){ layout, each, ctx });
}

/* A spreadsheet pads a title with empty cells. */
static bool is_filled(struct str line, const struct layout *layout)
{
	size_t cells = 0;

	while (line.len)
		cells += str_trim(str_cut(&line, layout->separator)).len > 0;
	return cells > layout->known;
}

/* Without a header, a damaged first row tells no layout. It must not be skipped as a title. */
static void include_damaged_rows(struct layout *layout, struct reader r)
{
	while (layout->format && r.lines < layout->start.lines) {
		struct reader before = r;
		struct str line = reader_next_line(&r);

		if (columns_has_data(line) && is_filled(line, layout))
			layout->start = before;
	}
}

imsue_status columns_read(struct reader *r)
{
	struct layout layout = find_layout(*r);

	include_damaged_rows(&layout, *r);
	if (!layout.known)
		return error_set(r->err, IMSUE_E_CONFIG,
				 "add a first line that names the columns, such as IMSI,K,OPC",
				 "no header names an IMSI column, and this is no file of srsRAN, "
				 "pySim, SIPp, Open5GS or Amarisoft");
	return read_table(r, &layout, add_row, &layout);
}

imsue_status columns_read_table(struct reader *r, cells_fn *each, void *ctx)
{
	struct layout layout = find_layout(*r);

	if (!layout.is_header)
		return error_set(r->err, IMSUE_E_CONFIG, "add a first line that names the columns",
				 "no header names an IMSI column");
	return read_table(r, &layout, each, ctx);
}
