/* Tells the format of a subscriber file from its content. */
#include "tools/input.h"
#include "tools/subscribers/reader.h"

#define FILE_SIZE_MAX ((size_t)1 << 30)
#define TITLE_LINES_MAX 3 /* with digits; others are not counted */

static imsue_status read_rows(struct reader *r)
{
	struct reader ahead = *r;

	if (ue_db_find(r))
		return ue_db_read(r);
	for (unsigned titles = 0; ahead.rest.len && titles <= TITLE_LINES_MAX;) {
		struct reader here = ahead;
		struct str line = str_trim(reader_next_line(&ahead));

		if (sipp_starts(line) || objects_start(line)) {
			*r = here;
			return sipp_starts(line) ? sipp_read(r) : objects_read(r);
		}
		titles += columns_has_data(line) && line.p[0] != '#';
	}
	return columns_read(r);
}

static imsue_status parse(struct subscribers *list, struct str text, const char *path,
			  imsue_error *err)
{
	struct reader r = { .list = list,
			    .rest = text,
			    .err = err,
			    .listener = list->base.listener,
			    .path = path };
	imsue_status st = str_trim(text).len ? read_rows(&r) : IMSUE_OK;

	if (st == IMSUE_OK && !list->count)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s has no subscribers", path);
	if (st == IMSUE_OK)
		st = list_finish(list, &r.line, err);
	return reader_blame(&r, st);
}

imsue_status subscribers_read(struct subscribers **out, const char *path,
			      const struct imsue_soft_card_config *base, imsue_error *err)
{
	struct buf text = { 0 };
	imsue_status st = list_new(out, base, err);

	if (st == IMSUE_OK)
		st = input_read(&text, path, FILE_SIZE_MAX, "--subscribers", err);
	if (st == IMSUE_OK)
		st = parse(*out, buf_view(&text), path, err);
	buf_wipe(&text);
	if (st != IMSUE_OK) {
		subscribers_free(*out);
		*out = NULL;
	}
	return st;
}
