#include "tools/subscribers/settings.h"

#include <stdlib.h>

#include "tools/input.h"
#include "tools/subscribers/reader.h"
#include "xcap/forward.h"

#define FILE_SIZE_MAX ((size_t)1 << 28)

static const char header_hint[] = "`imsue xcap --help` lists the services";

struct column {
	enum {
		COLUMN_OTHER,
		COLUMN_KNOWN,
		COLUMN_IMSI,
		COLUMN_XUI,
		COLUMN_SERVICE
	} kind;
	const struct imsue_service_info *service;
};

struct table {
	struct settings *settings;
	const struct subscribers *subscribers;
	unsigned *line_of; /* for each subscriber; 0 while it has no row */
	struct column columns[CELLS_MAX];
	size_t width, services; /* 0 before the header */
};

static struct column column_named(struct str title)
{
	const struct imsue_service_info *service;
	char name[COLUMN_NAME_SIZE], known[COLUMN_NAME_SIZE];

	columns_fold(name, title);
	for (size_t i = 0; (service = imsue_xcap_service_info(i)); i++) {
		columns_fold(known, str_from(service->name));
		if (!strcmp(name, known))
			return (struct column){ COLUMN_SERVICE, service };
	}
	if (!strcmp(name, "xui"))
		return (struct column){ COLUMN_XUI };
	if (columns_field(title) == FIELD_IMSI)
		return (struct column){ COLUMN_IMSI };
	return (struct column){ columns_field(title) == FIELD_NONE ? COLUMN_OTHER : COLUMN_KNOWN };
}

static imsue_status take_header(struct table *t, const struct cells *header, imsue_error *err)
{
	for (t->width = 0; t->width < header->count; t->width++) {
		struct column column = t->columns[t->width] = column_named(header->at[t->width]);

		t->services += column.kind == COLUMN_SERVICE;
		for (size_t i = 0; i < t->width && column.kind > COLUMN_KNOWN; i++) {
			if (t->columns[i].kind == column.kind &&
			    t->columns[i].service == column.service)
				return error_set(err, IMSUE_E_CONFIG, "remove one of them",
						 "the columns %zu and %zu name the same thing",
						 i + 1, t->width + 1);
		}
	}
	if (!t->services)
		return error_set(err, IMSUE_E_CONFIG, header_hint, "no column names a service");
	return IMSUE_OK;
}

static bool read_switch(struct str cell, bool *active)
{
	static const char *const words[] = { "off", "on", "false", "true", "no", "yes", "0", "1" };

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (str_is_nocase(cell, words[i])) {
			*active = i % 2;
			return true;
		}
	}
	return false;
}

/* People write a number with spaces. */
static char *copy_target(struct str cell)
{
	char *text = str_dup(cell), *to = text;

	for (const char *from = text; text && text[0] == '+' && (*to = *from); from++)
		to += *from != ' ';
	return text;
}

static imsue_status take_service(struct wanted_service *wanted, struct str cell, imsue_error *err)
{
	const char *name = wanted->info->name;
	char uri[IMSUE_TARGET_SIZE];

	if (read_switch(cell, &wanted->active))
		return IMSUE_OK;
	if (!wanted->info->has_target)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s expects on, off or an empty cell",
				 name);
	if (cell.p[0] != '+' && (row_is_digits(cell) || row_is_number(cell)))
		return error_set(err, IMSUE_E_CONFIG,
				 "a spreadsheet drops the +: write tel:+15555550100, or format the "
				 "column as text",
				 "the target of %s is a number without + and a country code", name);
	if (cell.p[0] != '+' && !memchr(cell.p, ':', cell.len))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "%s expects on, off, +NUMBER, a URI or an empty cell", name);
	wanted->active = true;
	wanted->target = copy_target(cell);
	return wanted->target ? forward_to_uri(uri, wanted->target, name, err) : error_nomem(err);
}

static imsue_status take_imsi(struct table *t, struct reader *r, struct settings_row *row,
			      struct str cell)
{
	char imsi[IMSI_SIZE];
	imsue_status st = row_read_imsi(imsi, cell, r->err);

	if (st != IMSUE_OK)
		return st;
	if (!subscribers_find_imsi(t->subscribers, str_from(imsi), &row->subscriber))
		return error_set(r->err, IMSUE_E_CONFIG, NULL, "--subscribers has no IMSI %s",
				 imsi);
	if (t->line_of[row->subscriber])
		return error_set(r->err, IMSUE_E_CONFIG, "keep one row for each subscriber",
				 "the IMSI %s is already on line %u", imsi,
				 t->line_of[row->subscriber]);
	t->line_of[row->subscriber] = r->line;
	return IMSUE_OK;
}

static imsue_status take_xui(struct settings_row *row, struct str cell, imsue_error *err)
{
	if (input_check(cell, err) != IMSUE_OK)
		return IMSUE_E_CONFIG;
	if (!identity_is_impu(cell))
		return error_set(err, IMSUE_E_CONFIG, NULL, "the XUI is not a sip: or tel: URI");
	row->xui = str_dup(cell);
	return row->xui ? IMSUE_OK : error_nomem(err);
}

/* Other columns hold names and notes, unless one is a service that is mistyped. */
static imsue_status check_other(const struct table *t, size_t index, struct str cell,
				imsue_error *err)
{
	if (index >= t->width)
		return error_set(err, IMSUE_E_CONFIG,
				 "put a cell that holds the separator in quotes",
				 "the row has more cells than the header");
	if (str_is_nocase(cell, "on") || str_is_nocase(cell, "off") || cell.p[0] == '+' ||
	    identity_is_impu(cell))
		return error_set(
			err, IMSUE_E_CONFIG, header_hint,
			"column %zu holds a setting, but its name is not that of a service",
			index + 1);
	return IMSUE_OK;
}

static imsue_status take_cell(struct table *t, struct reader *r, struct settings_row *row,
			      size_t index, struct str cell)
{
	const struct column *column = &t->columns[index];

	if (column->kind == COLUMN_IMSI)
		return take_imsi(t, r, row, cell);
	if (!cell.len || column->kind == COLUMN_KNOWN)
		return IMSUE_OK;
	if (column->kind == COLUMN_XUI)
		return take_xui(row, cell, r->err);
	if (column->kind == COLUMN_OTHER)
		return check_other(t, index, cell, r->err);
	row->services[row->count].info = column->service;
	return take_service(&row->services[row->count++], cell, r->err);
}

static imsue_status on_record(struct reader *r, const struct cells *cells, void *ctx)
{
	struct table *t = ctx;
	struct settings_row *row;
	imsue_status st = IMSUE_OK;

	if (!t->width)
		return take_header(t, cells, r->err);
	row = calloc(1, sizeof(*row) + t->services * sizeof(row->services[0]));
	if (!row)
		return error_nomem(r->err);
	t->settings->rows[t->settings->count++] = row;
	row->line = r->line;
	for (size_t i = 0; st == IMSUE_OK && i < MAX(cells->count, t->width); i++)
		st = take_cell(t, r, row, i,
			       i < cells->count ? row_unguarded(cells->at[i]) : (struct str){ 0 });
	return st;
}

imsue_status settings_read(struct settings *settings, const char *path,
			   const struct subscribers *subscribers, imsue_error *err)
{
	size_t most = subscribers_count(subscribers) + 1; /* the last would be a repeat */
	struct table t = { settings, subscribers, calloc(most, sizeof(*t.line_of)) };
	struct reader r = { .err = err, .path = path };
	struct buf text = { 0 };
	imsue_status st;

	settings->rows = calloc(most, sizeof(struct settings_row *));
	st = t.line_of && settings->rows ? input_read(&text, path, FILE_SIZE_MAX, "FILE", err)
					 : error_nomem(err);
	r.rest = buf_view(&text);
	if (st == IMSUE_OK)
		st = reader_blame(&r, columns_read_table(&r, on_record, &t));
	if (st == IMSUE_OK && !settings->count)
		st = error_set(err, IMSUE_E_CONFIG, NULL, "%s has no subscribers", path);
	buf_wipe(&text); /* it may be the file of the keys as well */
	free(t.line_of);
	return st;
}

void settings_free(struct settings *settings)
{
	for (size_t i = 0; i < settings->count; i++) {
		struct settings_row *row = settings->rows[i];

		for (size_t n = 0; n < row->count; n++)
			free(row->services[n].target);
		free(row->xui);
		free(row);
	}
	free(settings->rows);
}
