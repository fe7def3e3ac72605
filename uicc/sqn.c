#include "uicc/sqn.h"

#include "common/codec.h"
#include "common/crypto.h"
#include "common/state.h"

/* { "cards": { "<key id>": { "highest": SQN, "slots": [ SQN, ... ] } } } */
static const struct state_format format = { "sqn", 1 };

struct sqn_file {
	struct state_file *state;
	json_t *content;
	json_t *cards; /* part of content */
	char key_id[SQN_KEY_ID_SIZE];
};

void sqn_init(struct sqn_array *array)
{
	array->highest = 0;
	for (size_t ind = 0; ind < SQN_SLOTS; ind++)
		array->slots[ind] = ind;
}

void sqn_set(struct sqn_array *array, uint64_t sqn)
{
	array->highest = sqn;
	for (size_t ind = 0; ind < SQN_SLOTS; ind++)
		array->slots[ind] = sqn;
}

enum sqn_verdict sqn_judge(const struct sqn_array *array, uint64_t sqn)
{
	if (sqn >> AKA_IND_BITS > (array->highest >> AKA_IND_BITS) + SQN_DELTA)
		return SQN_TOO_FAR;
	return sqn > array->slots[sqn % SQN_SLOTS] ? SQN_FRESH : SQN_USED;
}

enum sqn_verdict sqn_accept(struct sqn_array *array, uint64_t sqn)
{
	enum sqn_verdict verdict = sqn_judge(array, sqn);

	if (verdict == SQN_FRESH) {
		array->slots[sqn % SQN_SLOTS] = sqn;
		array->highest = MAX(array->highest, sqn);
	}
	return verdict;
}

bool sqn_key_id(const struct aka_key *key, char out[SQN_KEY_ID_SIZE])
{
	const struct str parts[] = { str_from("imsue sqn"), str_bytes(key->opc, key->op_len) };
	uint8_t mac[HASH_MAX];

	if (!crypto_hmac(HASH_SHA256, str_bytes(key->k, key->k_len), parts, COUNT_OF(parts), mac))
		return false;
	hex_encode(out, mac, SQN_KEY_ID_LEN);
	return true;
}

/* Needs sqn_file_close() even if it fails. */
static imsue_status sqn_file_open(struct sqn_file *file, const struct sqn_store *store,
				  imsue_error *err)
{
	imsue_status st;

	*file = (struct sqn_file){ 0 };
	if (!sqn_key_id(store->key, file->key_id))
		return crypto_error(err);
	st = state_open(&file->state, store->dir, &format, store->subscriber, err);
	if (st == IMSUE_OK)
		st = state_read(file->state, &file->content, err);
	if (st != IMSUE_OK)
		return st;
	if (!file->content)
		file->content = json_pack("{s:{}}", "cards");
	if (!file->content)
		return error_nomem(err);
	file->cards = json_object_get(file->content, "cards");
	return json_is_object(file->cards) ? IMSUE_OK : state_damaged(file->state, "cards", err);
}

static void sqn_file_close(struct sqn_file *file)
{
	json_decref(file->content);
	state_close(file->state);
}

static bool read_sqn(const json_t *value, uint64_t *sqn)
{
	*sqn = json_integer_value(value);
	return json_is_integer(value) && *sqn <= AKA_SQN_MAX;
}

static imsue_status sqn_file_get(const struct sqn_file *file, struct sqn_array *array,
				 imsue_error *err)
{
	const json_t *card = json_object_get(file->cards, file->key_id);
	const json_t *slots = json_object_get(card, "slots");
	struct sqn_array stored;

	if (!card)
		return IMSUE_OK;
	if (!read_sqn(json_object_get(card, "highest"), &stored.highest))
		return state_damaged(file->state, "highest", err);
	for (size_t ind = 0; ind < SQN_SLOTS; ind++)
		if (!read_sqn(json_array_get(slots, ind), &stored.slots[ind]))
			return state_damaged(file->state, "slots", err);
	*array = stored;
	return IMSUE_OK;
}

static imsue_status sqn_file_put(struct sqn_file *file, const struct sqn_array *array,
				 imsue_error *err)
{
	json_t *card = json_pack("{s:I,s:[]}", "highest", (json_int_t)array->highest, "slots");
	json_t *slots = json_object_get(card, "slots");

	if (json_object_set_new(file->cards, file->key_id, card) != 0)
		return error_nomem(err);
	for (size_t ind = 0; ind < SQN_SLOTS; ind++)
		if (json_array_append_new(slots, json_integer((json_int_t)array->slots[ind])) != 0)
			return error_nomem(err);
	return state_write(file->state, file->content, err);
}

imsue_status sqn_store_load(const struct sqn_store *store, struct sqn_array *array,
			    imsue_error *err)
{
	struct sqn_file file;
	imsue_status st = sqn_file_open(&file, store, err);

	if (st == IMSUE_OK)
		st = sqn_file_get(&file, array, err);
	sqn_file_close(&file);
	return st;
}

imsue_status sqn_store_replace(const struct sqn_store *store, const struct sqn_array *array,
			       imsue_error *err)
{
	struct sqn_file file;
	imsue_status st = sqn_file_open(&file, store, err);

	if (st == IMSUE_OK)
		st = sqn_file_put(&file, array, err);
	sqn_file_close(&file);
	return st;
}

imsue_status sqn_store_accept(const struct sqn_store *store, struct sqn_array *array, uint64_t sqn,
			      enum sqn_verdict *verdict, imsue_error *err)
{
	struct sqn_file file;
	imsue_status st = sqn_file_open(&file, store, err);

	if (st == IMSUE_OK)
		st = sqn_file_get(&file, array, err);
	if (st == IMSUE_OK) {
		*verdict = sqn_accept(array, sqn);
		if (*verdict == SQN_FRESH)
			st = sqn_file_put(&file, array, err);
	}
	sqn_file_close(&file);
	return st;
}
