#include "tools/load/cards.h"

#include <dirent.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/codec.h"
#include "common/crypto.h"
#include "common/event.h"
#include "common/state.h"
#include "uicc/card.h"
#include "uicc/sqn.h"

#define ENTRY_NAME_SIZE (IDENTITY_MAX + 1 + SQN_KEY_ID_SIZE)

/* The key of a file whose SQNs have yet to be merged is this, and random hex digits. */
#define PENDING "pending-"
#define PENDING_RANDOM_LEN 8
#define PENDING_KEY_SIZE (sizeof(PENDING) - 1 + HEX_SIZE(PENDING_RANDOM_LEN))

/* { "cards": { "<subscriber>/<key id>": SQN } }, at about 50 bytes a card. */
static const struct state_format format = { "load", 1, .size_max = (size_t)512 * 1024 * 1024 };

struct cards {
	const struct subscribers *subscribers;
	size_t first, count;
	const struct imsue_listener *listener;
	struct subscriber modelled; /* the first */
	struct card_model model;
	char *state_dir;
	uint64_t *sqns; /* the highest that each card has taken, or 0 */
};

/* As in a single card's file, another key makes another card. */
static imsue_status name_entry(const struct cards *cards, size_t index, char name[ENTRY_NAME_SIZE],
			       imsue_error *err)
{
	struct subscriber subscriber;
	const struct imsue_soft_card_config *config = &subscriber.config;
	char key_id[SQN_KEY_ID_SIZE];
	struct aka_key key;
	imsue_status st;

	subscribers_at(cards->subscribers, cards->first + index, &subscriber);
	st = aka_key_init(&key, config, err);
	if (st == IMSUE_OK && !sqn_key_id(&key, key_id))
		st = crypto_error(err);
	if (st == IMSUE_OK)
		snprintf(name, ENTRY_NAME_SIZE, "%.*s/%s", IDENTITY_MAX,
			 config->imsi ? config->imsi : config->impi, key_id);
	crypto_wipe(&key, sizeof(key));
	return st;
}

static bool is_sound(json_t *entries)
{
	const char *name;
	const json_t *sqn;

	json_object_foreach(entries, name, sqn)
	{
		if (!json_is_integer(sqn) || (uint64_t)json_integer_value(sqn) > AKA_SQN_MAX)
			return false;
	}
	return json_is_object(entries);
}

/* Leaves the card and its entry with the higher of their SQNs. */
static imsue_status merge_card(struct cards *cards, size_t index, json_t *entries, imsue_error *err)
{
	uint64_t *sqn = &cards->sqns[index], stored;
	char name[ENTRY_NAME_SIZE];
	imsue_status st = name_entry(cards, index, name, err);

	if (st != IMSUE_OK)
		return st;
	stored = json_integer_value(json_object_get(entries, name));
	if (stored >= *sqn)
		*sqn = stored;
	else if (json_object_set_new(entries, name, json_integer((json_int_t)*sqn)) != 0)
		return error_nomem(err);
	return IMSUE_OK;
}

/* A file that does not exist has no entries. */
static imsue_status read_content(struct state_file *file, json_t **content, imsue_error *err)
{
	imsue_status st = state_read(file, content, err);

	if (st != IMSUE_OK)
		return st;
	if (!*content)
		*content = json_pack("{s:{}}", "cards");
	if (!*content)
		return error_nomem(err);
	return is_sound(json_object_get(*content, "cards")) ? IMSUE_OK
							    : state_damaged(file, "cards", err);
}

static imsue_status open_pending(struct state_file **file, const struct cards *cards,
				 const char *name, imsue_error *err)
{
	char key[PENDING_KEY_SIZE];

	str_copy(key, sizeof(key), str_bytes(name + strlen("load-"), sizeof(key) - 1));
	return state_open(file, cards->state_dir, &format, key, err);
}

static imsue_status merge_pending(const struct cards *cards, const char *name, json_t *entries,
				  imsue_error *err)
{
	struct state_file *file;
	json_t *content = NULL, *sqn;
	const char *card;
	imsue_status st = open_pending(&file, cards, name, err);

	if (st == IMSUE_OK)
		st = read_content(file, &content, err);
	json_object_foreach(json_object_get(content, "cards"), card, sqn)
	{
		if (st == IMSUE_OK &&
		    json_integer_value(sqn) > json_integer_value(json_object_get(entries, card)) &&
		    json_object_set(entries, card, sqn))
			st = error_nomem(err);
	}
	json_decref(content);
	state_close(file);
	return st;
}

static void remove_pending(const struct cards *cards, const char *name)
{
	struct state_file *file;

	if (open_pending(&file, cards, name, NULL) == IMSUE_OK)
		state_remove(file);
	state_close(file);
}

static int is_pending(const struct dirent *entry)
{
	return !fnmatch("load-" PENDING "????????????????.json", entry->d_name, 0);
}

/* The pending files go only once their SQNs are on the disk in this one. */
static imsue_status store(struct cards *cards, struct state_file *file, struct dirent **pending,
			  int count, imsue_error *err)
{
	json_t *content = NULL;
	imsue_status st = read_content(file, &content, err);
	json_t *entries = json_object_get(content, "cards");

	for (int i = 0; st == IMSUE_OK && i < count; i++)
		st = merge_pending(cards, pending[i]->d_name, entries, err);
	for (size_t index = 0; st == IMSUE_OK && index < cards->count; index++)
		st = merge_card(cards, index, entries, err);
	if (st == IMSUE_OK)
		st = state_write(file, content, err);
	for (int i = 0; st == IMSUE_OK && i < count; i++)
		remove_pending(cards, pending[i]->d_name);
	json_decref(content);
	return st;
}

/* Closes the file. */
static imsue_status store_all(struct cards *cards, struct state_file *file, imsue_error *err)
{
	struct dirent **pending = NULL;
	int count = scandir(cards->state_dir, &pending, is_pending, NULL);
	imsue_status st = store(cards, file, pending, count, err);

	while (count > 0)
		free(pending[--count]);
	free(pending);
	state_close(file);
	return st;
}

static bool store_pending(struct cards *cards)
{
	char key[PENDING_KEY_SIZE] = PENDING;
	struct state_file *file = NULL;
	uint8_t random[PENDING_RANDOM_LEN];
	bool stored;

	if (!crypto_random(random, sizeof(random)))
		return false;
	hex_encode(key + strlen(PENDING), random, sizeof(random));
	stored = state_open(&file, cards->state_dir, &format, key, NULL) == IMSUE_OK &&
		 store(cards, file, NULL, 0, NULL) == IMSUE_OK;
	state_close(file);
	return stored;
}

imsue_status cards_save(struct cards *cards, const struct imsue_listener *listener,
			imsue_error *err)
{
	struct state_file *file;
	imsue_error cause;

	if (!cards->state_dir)
		return IMSUE_OK;
	if (state_open(&file, cards->state_dir, &format, "sqn", &cause) == IMSUE_OK)
		return store_all(cards, file, err);
	if (!store_pending(cards))
		return error_set(err, cause.status, cause.hint, "%s", cause.message);
	event_warning(listener, "%s; the SQNs are in a file beside it, which the next run merges",
		      cause.message);
	return IMSUE_OK;
}

/* Saving fresh cards takes up the stored SQNs, and shows that the file can be written. */
static imsue_status take_up(struct cards *cards, const char *state_dir, imsue_error *err)
{
	struct state_file *file;
	imsue_status st;

	cards->state_dir = strdup(state_dir);
	if (!cards->state_dir)
		return error_nomem(err);
	st = state_open(&file, state_dir, &format, "sqn", err);
	return st == IMSUE_OK ? store_all(cards, file, err) : st;
}

/* If that card cannot be opened, its own UE will say why. */
static void open_model(struct cards *cards)
{
	struct imsue_soft_card_config *config = &cards->modelled.config;

	subscribers_at(cards->subscribers, cards->first, &cards->modelled);
	config->listener = NULL;
	config->state_dir = NULL;
	cards->model.config = config;
	(void)imsue_card_open_soft(&cards->model.card, config, NULL);
}

imsue_status cards_new(struct cards **out, const struct subscribers *subscribers, size_t first,
		       size_t count, const char *state_dir, const struct imsue_listener *listener,
		       imsue_error *err)
{
	struct cards *cards = malloc(sizeof(*cards));
	imsue_status st;

	*out = NULL;
	if (!cards)
		return error_nomem(err);
	*cards = (struct cards){
		.subscribers = subscribers,
		.first = first,
		.count = count,
		.listener = listener,
		.sqns = calloc(MAX(count, 1), sizeof(*cards->sqns)),
	};
	if (count)
		open_model(cards);
	st = cards->sqns ? IMSUE_OK : error_nomem(err);
	if (st == IMSUE_OK && state_dir)
		st = take_up(cards, state_dir, err);
	if (st == IMSUE_OK)
		*out = cards;
	else
		cards_free(cards);
	return st;
}

imsue_status cards_open(struct cards *cards, size_t index, imsue_card **card, imsue_error *err)
{
	struct subscriber subscriber;
	struct imsue_soft_card_config *config = &subscriber.config;

	subscribers_at(cards->subscribers, cards->first + index, &subscriber);
	config->listener = cards->listener;
	config->state_dir = NULL;
	if (cards->sqns[index] > (config->sqn ? *config->sqn : 0))
		config->sqn = &cards->sqns[index];
	return card_open_soft_like(card, config, &cards->model, err);
}

void cards_close(struct cards *cards, size_t index, imsue_card *card)
{
	if (card)
		cards->sqns[index] = card_sqn(card);
	imsue_card_free(card);
}

void cards_free(struct cards *cards)
{
	if (!cards)
		return;
	imsue_card_free(cards->model.card);
	free(cards->state_dir);
	free(cards->sqns);
	free(cards);
}
