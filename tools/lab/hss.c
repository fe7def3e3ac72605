#include "tools/lab/hss.h"

#include <ctype.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/crypto.h"
#include "common/table.h"
#include "sip/message.h"
#include "tools/lab/number.h"
#include "tools/subscribers/subscribers.h"
#include "uicc/gba_keys.h"

#define SUBSCRIBERS_MAX (1U << 22)
#define SQN_STEP (1U << AKA_IND_BITS)
#define AMF 0x0000

/* What is left of a name for the IMPI, after the longest prefix that makes an IMPU of it. */
#define IMPI_MAX (HSS_NAME_SIZE - sizeof("sip:+10123456789"))

struct record {
	struct table_entry entry;
	uint64_t sqn; /* the last one used */
	char impi[];
};

struct stored_services {
	struct table_entry entry; /* by number */
	struct services services;
};

struct hss {
	struct aka_key key;
	struct imsue_milenage_constants constants; /* what the key borrows */
	const struct subscribers *list;		   /* if set, its keys serve in place of that one */
	uint64_t *numbers;			   /* the list's, sorted */
	size_t number_count;

	/* The identity of an ISIM, and its owner: an IMPI, or else the IMSI that starts one. */
	char isim_impu[HSS_NAME_SIZE], isim_owner[HSS_NAME_SIZE];

	pthread_mutex_t lock; /* for the two tables; the rest never changes */
	struct table subscribers, services;
};

imsue_status hss_new(struct hss **out, const struct imsue_soft_card_config *subscriber,
		     imsue_error *err)
{
	const char *owner = subscriber->impi ? subscriber->impi : subscriber->imsi;
	struct hss *hss = calloc(1, sizeof(*hss));
	imsue_status st;

	*out = NULL;
	if (!hss)
		return error_nomem(err);
	pthread_mutex_init(&hss->lock, NULL);
	st = aka_key_init(&hss->key, subscriber, err);
	if (st == IMSUE_OK)
		st = aka_key_check_use(&hss->key, NULL, err);
	if (hss->key.constants) {
		hss->constants = *hss->key.constants;
		hss->key.constants = &hss->constants;
	}
	if (st == IMSUE_OK &&
	    (!str_copy(hss->isim_impu, HSS_NAME_SIZE, str_from(subscriber->impu)) ||
	     !str_copy(hss->isim_owner, HSS_NAME_SIZE, str_from(owner))))
		st = error_set(err, IMSUE_E_CONFIG, "shorten --impi or --impu",
			       "the lab takes identities of up to %d bytes", HSS_NAME_SIZE - 1);
	if (st != IMSUE_OK) {
		hss_free(hss);
		return st;
	}
	*out = hss;
	return IMSUE_OK;
}

static void release_subscriber(struct table_entry *entry)
{
	free(CONTAINER_OF(entry, struct record, entry));
}

static void release_services(struct table_entry *entry)
{
	free(CONTAINER_OF(entry, struct stored_services, entry));
}

void hss_free(struct hss *hss)
{
	if (!hss)
		return;
	table_free(&hss->subscribers, release_subscriber);
	table_free(&hss->services, release_services);
	free(hss->numbers);
	pthread_mutex_destroy(&hss->lock);
	crypto_wipe(hss, sizeof(*hss));
	free(hss);
}

static int compare_numbers(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

bool hss_serve_only(struct hss *hss, const struct subscribers *list)
{
	struct subscriber row;

	hss->list = list;
	if (!list)
		return true;
	hss->numbers = calloc(subscribers_count(list) + 1, sizeof(*hss->numbers));
	if (!hss->numbers)
		return false;
	while (hss->number_count < subscribers_count(list)) {
		subscribers_at(list, hss->number_count, &row);
		hss->numbers[hss->number_count++] =
			hss_number(str_from(row.config.impi ? row.config.impi : row.config.imsi));
	}
	qsort(hss->numbers, hss->number_count, sizeof(*hss->numbers), compare_numbers);
	return true;
}

bool hss_has_number(const struct hss *hss, uint64_t number)
{
	if (!hss->list)
		return number_is_national(number);
	return bsearch(&number, hss->numbers, hss->number_count, sizeof(number), compare_numbers);
}

bool hss_set_services(struct hss *hss, uint64_t number, const struct services *services)
{
	struct stored_services *stored = malloc(sizeof(*stored));
	struct table_entry *before;
	bool added;

	if (!stored)
		return false;
	stored->services = *services;
	pthread_mutex_lock(&hss->lock);
	before = table_find(&hss->services, number);
	added = table_add(&hss->services, &stored->entry, number);
	if (added && before)
		table_remove(&hss->services, before);
	pthread_mutex_unlock(&hss->lock);
	if (!added)
		free(stored);
	else if (before)
		release_services(before);
	return added;
}

void hss_services(struct hss *hss, uint64_t number, struct services *out)
{
	const struct table_entry *entry;

	pthread_mutex_lock(&hss->lock);
	entry = table_find(&hss->services, number);
	if (entry)
		*out = CONTAINER_OF(entry, struct stored_services, entry)->services;
	else
		*out = (struct services){ SERVICES_AT_FIRST };
	pthread_mutex_unlock(&hss->lock);
}

bool hss_knows(const struct hss *hss, struct str impi)
{
	size_t index;

	return !hss->list || subscribers_find_impi(hss->list, impi, &index);
}

static bool find_row(const struct hss *hss, struct str impi, struct subscriber *row)
{
	size_t index;

	if (!subscribers_find_impi(hss->list, impi, &index))
		return false;
	subscribers_at(hss->list, index, row);
	return true;
}

/* Wipe the key after use. */
static imsue_status key_of(const struct hss *hss, struct str impi, struct aka_key *key,
			   imsue_error *err)
{
	struct subscriber row;

	*key = hss->key;
	if (!hss->list)
		return IMSUE_OK;
	if (!find_row(hss, impi, &row))
		return error_set(err, IMSUE_E_REFUSED, NULL, "the HSS does not know %.*s",
				 STR_ARG(impi));
	return aka_key_init(key, &row.config, err);
}

/* An IMPI is a network access identifier (TS 23.003 13.3). Ours must also fit into a SIP URI. */
static bool split_impi(struct str impi, struct str *user, struct str *domain)
{
	*domain = impi;
	*user = str_cut(domain, '@');
	return impi.len <= IMPI_MAX && str_made_of(*user, isalnum, "-_.!~*'+=$&/") &&
	       str_made_of(*domain, isalnum, "-_.");
}

static bool is_imsi(struct str user)
{
	return user.len >= 6 && user.len <= 15 && str_made_of(user, isdigit, "");
}

/* Makes the record at first sight. Call it with the lock held. */
static imsue_status find_subscriber(struct hss *hss, struct str impi, struct record **out,
				    imsue_error *err)
{
	uint64_t key = table_hash(impi);
	struct record *subscriber;
	struct str user, domain;

	for (struct table_entry *e = table_find(&hss->subscribers, key); e;
	     e = table_find_next(e)) {
		*out = CONTAINER_OF(e, struct record, entry);
		if (str_is(impi, (*out)->impi))
			return IMSUE_OK;
	}
	if (!split_impi(impi, &user, &domain))
		return error_set(err, IMSUE_E_REFUSED, NULL,
				 "the private identity is not of the form user@domain");
	if (hss->subscribers.count >= SUBSCRIBERS_MAX)
		return error_set(err, IMSUE_E_REFUSED, NULL, "the HSS is full");
	subscriber = calloc(1, sizeof(*subscriber) + impi.len + 1);
	if (!subscriber || !table_add(&hss->subscribers, &subscriber->entry, key)) {
		free(subscriber);
		return error_nomem(err);
	}
	memcpy(subscriber->impi, impi.p, impi.len);
	*out = subscriber;
	return IMSUE_OK;
}

static imsue_status next_sqn(struct hss *hss, struct str impi, uint64_t *sqn, imsue_error *err)
{
	struct record *subscriber;
	imsue_status st;

	pthread_mutex_lock(&hss->lock);
	st = find_subscriber(hss, impi, &subscriber, err);
	if (st == IMSUE_OK) {
		subscriber->sqn = (subscriber->sqn + SQN_STEP) & AKA_SQN_MAX;
		*sqn = subscriber->sqn;
	}
	pthread_mutex_unlock(&hss->lock);
	return st;
}

static imsue_status make_vector(struct hss *hss, struct str impi, bool gba_u,
				struct hss_vector *out, imsue_error *err)
{
	struct aka_vector vector;
	struct aka_key key;
	uint64_t sqn;
	imsue_status st = key_of(hss, impi, &key, err);

	if (st == IMSUE_OK)
		st = next_sqn(hss, impi, &sqn, err);
	if (st == IMSUE_OK && (!crypto_random(out->rand, sizeof(out->rand)) ||
			       !aka_make_vector(&key, out->rand, sqn, AMF, &vector) ||
			       (gba_u && !gba_u_convert(&vector))))
		st = crypto_error(err);
	crypto_wipe(&key, sizeof(key));
	if (st != IMSUE_OK)
		return st;
	out->aka = (struct imsue_aka_result){
		.outcome = IMSUE_AKA_OK,
		.res_len = vector.xres_len,
		.ck_len = vector.ck_len,
		.ik_len = vector.ik_len,
	};
	memcpy(out->autn, vector.autn, sizeof(out->autn));
	memcpy(out->aka.res, vector.xres, vector.xres_len);
	memcpy(out->aka.ck, vector.ck, vector.ck_len);
	memcpy(out->aka.ik, vector.ik, vector.ik_len);
	crypto_wipe(&vector, sizeof(vector));
	return IMSUE_OK;
}

imsue_status hss_vector(struct hss *hss, struct str impi, struct hss_vector *out, imsue_error *err)
{
	return make_vector(hss, impi, false, out, err);
}

imsue_status hss_gba_u_vector(struct hss *hss, struct str impi, struct hss_vector *out,
			      imsue_error *err)
{
	return make_vector(hss, impi, true, out, err);
}

imsue_status hss_resync(struct hss *hss, struct str impi, const uint8_t rand[16], struct str auts,
			imsue_error *err)
{
	struct record *subscriber;
	struct aka_claim claim;
	struct aka_key key;
	imsue_status st = key_of(hss, impi, &key, err);

	if (st == IMSUE_OK &&
	    !aka_check_auts(&key, rand, (const uint8_t *)auts.p, auts.len, &claim))
		st = crypto_error(err);
	crypto_wipe(&key, sizeof(key));
	if (st != IMSUE_OK)
		return st;
	if (!claim.authentic)
		return error_set(err, IMSUE_E_REFUSED, NULL, "AUTS has a wrong length or MAC");
	pthread_mutex_lock(&hss->lock);
	st = find_subscriber(hss, impi, &subscriber, err);
	if (st == IMSUE_OK)
		subscriber->sqn = claim.sqn;
	pthread_mutex_unlock(&hss->lock);
	return st;
}

/* Ten digits: the end of an IMSI, which is unique in its home network, or else a hash. */
uint64_t hss_number(struct str impi)
{
	struct str user = str_cut(&impi, '@');
	uint64_t number;

	if (!is_imsi(user) || !str_to_number(user, UINT64_MAX, &number))
		number = table_hash(user);
	return NUMBER_NATIONAL_COUNT + number % NUMBER_NATIONAL_COUNT;
}

static bool listed(const struct hss_impus *impus, struct str impu)
{
	for (size_t i = 0; i < impus->count; i++) {
		if (str_is(impu, impus->at[i]) || sip_uri_equal(impu, str_from(impus->at[i])))
			return true;
	}
	return false;
}

/* The public identity on the subscriber's ISIM; absent or empty without one. */
static struct str isim_impu(const struct hss *hss, struct str impi, struct str user)
{
	struct subscriber row;

	if (hss->list)
		return str_from(find_row(hss, impi, &row) ? row.config.impu : NULL);
	return str_from(str_is(impi, hss->isim_owner) || str_is(user, hss->isim_owner)
				? hss->isim_impu
				: NULL);
}

static void add_msisdn(const struct hss *hss, struct str impi, struct str domain,
		       struct hss_impus *out)
{
	struct subscriber row;

	if (!hss->list || !find_row(hss, impi, &row) || !row.msisdn)
		return;
	snprintf(out->at[out->count], HSS_NAME_SIZE, "sip:+%s@%.*s", row.msisdn, STR_ARG(domain));
	out->count += !listed(out, str_from(out->at[out->count]));
}

bool hss_impus(const struct hss *hss, struct str impi, struct hss_impus *out)
{
	struct str user, domain, own;
	uint64_t number;

	out->count = 0;
	if (!split_impi(impi, &user, &domain) || !hss_knows(hss, impi))
		return false;
	number = hss_number(impi);
	snprintf(out->at[out->count++], HSS_NAME_SIZE, "sip:" NUMBER_FORMAT "@%.*s", number,
		 STR_ARG(domain));
	snprintf(out->at[out->count++], HSS_NAME_SIZE, "tel:" NUMBER_FORMAT, number);
	if (!is_imsi(user))
		snprintf(out->at[out->count++], HSS_NAME_SIZE, "sip:%.*s", STR_ARG(impi));
	add_msisdn(hss, impi, domain, out);
	own = isim_impu(hss, impi, user);
	if (own.len && !listed(out, own))
		str_copy(out->at[out->count++], HSS_NAME_SIZE, own);
	return true;
}

enum hss_claim hss_claim(const struct hss *hss, struct str impi, struct str impu)
{
	char temporary[HSS_NAME_SIZE];
	struct hss_impus impus;

	if (!hss_impus(hss, impi, &impus))
		return HSS_FOREIGN;
	if (listed(&impus, impu))
		return HSS_SERVED;
	snprintf(temporary, sizeof(temporary), "sip:%.*s", STR_ARG(impi));
	return sip_uri_equal(impu, str_from(temporary)) ? HSS_BARRED : HSS_FOREIGN;
}
