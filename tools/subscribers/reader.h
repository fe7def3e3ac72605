/* Inside tools/subscribers/: each format finds the fields of a row, and row_add() judges them. */
#ifndef TOOLS_SUBSCRIBERS_READER_H
#define TOOLS_SUBSCRIBERS_READER_H

#include "tools/subscribers/list.h"

struct reader {
	struct subscribers *list;
	struct str rest; /* the text that is still to be read */
	unsigned lines;	 /* how many came before it */
	unsigned line;	 /* the one that an error is about; 0 for the whole file */
	imsue_error *err;
	const struct imsue_listener *listener;
	const char *path;
	const char *format; /* what the file is taken for, unless its header says it all */
	unsigned warned;    /* a bit for each doubt */
};

/* What is read although it may be wrong. Each is a warning for the first row that has it. */
enum doubt {
	DOUBT_MNC_LENGTH,
	DOUBT_MNC_CELL,
	DOUBT_MSISDN,
	DOUBT_UNUSED_KEY,
	DOUBT_COUNT_MEMBER,
};

void reader_warn(struct reader *r, enum doubt doubt, const char *format, ...) PRINTF_LIKE(3, 4);

/* Puts the path and the line before the error, if there is one, and the format into its hint. */
imsue_status reader_blame(const struct reader *r, imsue_status st);

static inline struct str reader_next_line(struct reader *r)
{
	r->lines++;
	return str_cut(&r->rest, '\n');
}

enum field {
	FIELD_NONE, /* a column that is of no use here */
	FIELD_IMSI,
	FIELD_K,
	FIELD_OP,
	FIELD_OPC,
	FIELD_OP_TYPE, /* says whether FIELD_OP is OP or OPc */
	FIELD_ALGO,
	FIELD_IMPI,
	FIELD_IMPU,
	FIELD_DOMAIN,
	FIELD_MNC,
	FIELD_MSISDN,
	FIELD_COUNT,
};

/* The options give the fields that are empty. */
imsue_status row_add(struct reader *r, const struct str fields[FIELD_COUNT]);

/* Whether a spreadsheet wrote this as a number, as in 1.01E+12. */
bool row_is_number(struct str text);
bool row_is_digits(struct str text);

/* Whether it has the 32 hex digits of a K, OP or OPc. */
bool row_is_key(struct str text);

/* People keep a spreadsheet from making a number with ="0123" or '0123. */
struct str row_unguarded(struct str text);

/* Fails, with the likely cause, unless the text is an IMSI. */
imsue_status row_read_imsi(char out[IMSI_SIZE], struct str text, imsue_error *err);

/* Sets the card's mnc_len by the cell, which may be empty, and warns if it may be wrong. */
void mnc_take(struct reader *r, struct imsue_soft_card_config *card, struct str cell);

#define CELLS_MAX 256

/* One record of a CSV file, without quotes and the space around each cell. */
struct cells {
	size_t count;
	struct str at[CELLS_MAX];
};

typedef imsue_status cells_fn(struct reader *r, const struct cells *cells, void *ctx);

/*
 * Reads the rest, and calls each() for every record that is not blank. # starts a comment line. As
 * the separator, a space stands for any number of them.
 */
imsue_status cells_read(struct reader *r, char separator, cells_fn *each, void *ctx);

/* The formats. A file is of one if a line ahead of its data starts it. Reading begins there. */
bool sipp_starts(struct str line);
imsue_status sipp_read(struct reader *r);
bool objects_start(struct str line);
imsue_status objects_read(struct reader *r);

/* Amarisoft's ue_db, anywhere in a configuration. If it is there, r moves to its array. */
bool ue_db_find(struct reader *r);
imsue_status ue_db_read(struct reader *r);

/* CSV with a header, srsRAN's or pySim's without, or bare IMSIs. It looks for the start itself. */
imsue_status columns_read(struct reader *r);

#define COLUMN_NAME_SIZE 32

/* A column's title in lower case, with nothing but letters and digits, and no remark in brackets.
 */
void columns_fold(char name[COLUMN_NAME_SIZE], struct str title);
enum field columns_field(struct str title);

/* Calls each() for a header that names an IMSI column, and then for each row. */
imsue_status columns_read_table(struct reader *r, cells_fn *each, void *ctx);

/* Whether the line has a run of digits as long as a short IMSI. */
bool columns_has_data(struct str line);

#endif
