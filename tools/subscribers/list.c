#include "tools/subscribers/list.h"

#include <inttypes.h>
#include <stdlib.h>

/* What varies in length is in the pool. An offset of 0 there means that the row has none. */
struct row {
	char imsi[IMSI_SIZE];
	uint32_t k, op, impi, impu, domain, msisdn;
	uint32_t line;
	uint8_t k_len, op_len, algo, mnc_len;
	bool op_is_opc;
};

static const struct row *row_at(const struct subscribers *list, size_t index)
{
	return (const struct row *)(const void *)list->rows.p + index;
}

static const void *pooled(const struct subscribers *list, uint32_t offset)
{
	return offset ? list->pool.p + offset : NULL;
}

static uint32_t pool_bytes(struct subscribers *list, const void *data, size_t len)
{
	size_t offset = list->pool.len;

	if (!data)
		return 0;
	buf_add(&list->pool, data, len);
	return (uint32_t)offset;
}

static uint32_t pool_text(struct subscribers *list, const char *text)
{
	return text ? pool_bytes(list, text, strlen(text) + 1) : 0;
}

imsue_status list_new(struct subscribers **out, const struct imsue_soft_card_config *base,
		      imsue_error *err)
{
	*out = calloc(1, sizeof(**out));
	if (!*out)
		return error_nomem(err);
	(*out)->base = *base;
	buf_add(&(*out)->pool, "", 1);
	return IMSUE_OK;
}

static imsue_status refuse_shared_identity(const struct imsue_soft_card_config *base,
					   imsue_error *err)
{
	if (!base->impi && !base->impu)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG,
			 "give --domain, or --subscribers with the columns IMPI and IMPU",
			 "%s names one subscriber, and does not fit many",
			 base->impi ? "--impi" : "--impu");
}

imsue_status list_add(struct subscribers *list, const struct imsue_soft_card_config *card,
		      const char *msisdn, unsigned line, imsue_error *err)
{
	struct row row = {
		.line = line,
		.k_len = card->k_len,
		.op_len = card->op_len,
		.algo = card->algo,
		.mnc_len = card->mnc_len,
		.op_is_opc = card->op_is_opc,
	};

	if (list->count == SUBSCRIBERS_FILE_ROWS_MAX || list->pool.len > UINT32_MAX / 2)
		return error_set(err, IMSUE_E_CONFIG, "split the file",
				 "there is no room for more than %zu subscribers", list->count);
	if (list->count == 1 && refuse_shared_identity(&list->base, err) != IMSUE_OK)
		return IMSUE_E_CONFIG;
	str_copy(row.imsi, sizeof(row.imsi), str_from(card->imsi));
	row.k = pool_bytes(list, card->k, card->k_len);
	row.op = pool_bytes(list, card->op, card->op_len);
	row.impi = pool_text(list, card->impi);
	row.impu = pool_text(list, card->impu);
	row.domain = pool_text(list, card->domain);
	row.msisdn = pool_text(list, msisdn);
	buf_add(&list->rows, &row, sizeof(row));
	if (list->rows.failed || list->pool.failed)
		return error_nomem(err);
	list->count++;
	return IMSUE_OK;
}

/* Empty for a row without one. */
static const char *name_of(const struct subscribers *list, enum list_key key, size_t index)
{
	const struct row *row = row_at(list, index);

	return key == BY_IMSI ? row->imsi : list->pool.p + row->impi;
}

struct order {
	const struct subscribers *list;
	enum list_key key;
};

static int compare_rows(const void *left, const void *right, void *ctx)
{
	const struct order *by = ctx;
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
	int order = strcmp(name_of(by->list, by->key, a), name_of(by->list, by->key, b));

	return order ? order : (a > b) - (a < b);
}

static imsue_status sort(struct subscribers *list, enum list_key key, unsigned *line,
			 imsue_error *err)
{
	uint32_t *sorted = list->sorted[key] = calloc(list->count, sizeof(*sorted));

	if (!sorted)
		return error_nomem(err);
	for (uint32_t i = 0; i < list->count; i++)
		sorted[i] = i;
	qsort_r(sorted, list->count, sizeof(*sorted), compare_rows, &(struct order){ list, key });
	for (size_t i = 1; i < list->count; i++) {
		const char *name = name_of(list, key, sorted[i]);

		if (!*name || strcmp(name, name_of(list, key, sorted[i - 1])) != 0)
			continue;
		*line = row_at(list, sorted[i])->line;
		return error_set(err, IMSUE_E_CONFIG, "keep one row for each subscriber",
				 "the %s %s is already on line %u",
				 key == BY_IMSI ? "IMSI" : "IMPI", name,
				 row_at(list, sorted[i - 1])->line);
	}
	return IMSUE_OK;
}

imsue_status list_finish(struct subscribers *list, unsigned *line, imsue_error *err)
{
	imsue_status st = sort(list, BY_IMSI, line, err);

	return st == IMSUE_OK ? sort(list, BY_IMPI, line, err) : st;
}

static bool find(const struct subscribers *list, enum list_key key, struct str name, size_t *index)
{
	size_t low = 0, high = list->sorted[key] && name.len ? list->count : 0;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		const char *there = name_of(list, key, list->sorted[key][middle]);
		int order = strncmp(there, name.p, name.len);

		*index = list->sorted[key][middle];
		if (!order && str_is(name, there))
			return true;
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

bool subscribers_find_imsi(const struct subscribers *subscribers, struct str imsi, size_t *index)
{
	return find(subscribers, BY_IMSI, imsi, index);
}

bool subscribers_find_impi(const struct subscribers *subscribers, struct str impi, size_t *index)
{
	return find(subscribers, BY_IMPI, impi, index) ||
	       find(subscribers, BY_IMSI, str_cut(&impi, '@'), index);
}

/* How many IMSIs there are from this one to the last of its network (TS 23.003 2.2). */
static uint64_t imsis_left(const char *imsi, unsigned mnc_len)
{
	uint64_t after = 0;

	for (const char *digit = imsi + MCC_LEN + mnc_len; *digit; digit++)
		after = after * 10 + (uint64_t)('9' - *digit);
	return after + 1;
}

imsue_status subscribers_sequence(struct subscribers **out, size_t count,
				  const struct imsue_soft_card_config *base, imsue_error *err)
{
	unsigned mnc_len = base->mnc_len ? base->mnc_len : 2;
	imsue_status st;

	*out = NULL;
	if (!base->imsi || !identity_imsi_valid(base->imsi, mnc_len))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--imsi expects 6 to 15 digits, with at least one after the MNC");
	if (count > imsis_left(base->imsi, mnc_len))
		return error_set(err, IMSUE_E_CONFIG, "lower --count or --imsi",
				 "%zu IMSIs from %s would run into the next MNC: only %" PRIu64
				 " are left",
				 count, base->imsi, imsis_left(base->imsi, mnc_len));
	st = count > 1 ? refuse_shared_identity(base, err) : IMSUE_OK;
	if (st == IMSUE_OK)
		st = list_new(out, base, err);
	if (st == IMSUE_OK)
		(*out)->count = count;
	return st;
}

void subscribers_free(struct subscribers *subscribers)
{
	if (!subscribers)
		return;
	for (enum list_key key = 0; key < LIST_KEY_COUNT; key++)
		free(subscribers->sorted[key]);
	buf_free(&subscribers->rows);
	buf_wipe(&subscribers->pool);
	free(subscribers);
}

size_t subscribers_count(const struct subscribers *subscribers)
{
	return subscribers->count;
}

static void count_up(char *digits, size_t by)
{
	for (size_t at = strlen(digits); by && at--; by /= 10) {
		by += (size_t)(digits[at] - '0');
		digits[at] = (char)('0' + by % 10);
	}
}

static void unpack(const struct subscribers *list, const struct row *row,
		   struct imsue_soft_card_config *card)
{
	card->k = pooled(list, row->k);
	card->k_len = row->k_len;
	card->op = pooled(list, row->op);
	card->op_len = row->op_len;
	card->op_is_opc = row->op_is_opc;
	card->impi = pooled(list, row->impi);
	card->impu = pooled(list, row->impu);
	card->domain = pooled(list, row->domain);
	card->mnc_len = row->mnc_len;
	if (row->algo != card->algo) { /* the options tune their own algorithm alone */
		card->algo = row->algo;
		card->mac_bits = card->res_bits = card->ck_bits = card->ik_bits = 0;
		card->iterations = 0;
		card->constants = NULL;
	}
}

void subscribers_at(const struct subscribers *subscribers, size_t index, struct subscriber *out)
{
	out->config = subscribers->base;
	out->config.imsi = out->imsi;
	out->msisdn = NULL;
	if (subscribers->rows.len) {
		memcpy(out->imsi, row_at(subscribers, index)->imsi, sizeof(out->imsi));
		unpack(subscribers, row_at(subscribers, index), &out->config);
		out->msisdn = pooled(subscribers, row_at(subscribers, index)->msisdn);
	} else {
		str_copy(out->imsi, sizeof(out->imsi), str_from(subscribers->base.imsi));
		count_up(out->imsi, index);
	}
}

void subscribers_put_number(struct buf *b, const struct subscriber *subscriber, const char *domain)
{
	buf_printf(b, "sip:+%s@%s", subscriber->msisdn, domain);
}
