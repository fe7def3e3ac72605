/* The users that the node knows, by their private and public identities. */
#include <stdlib.h>

#include "tools/lab/ims/core.h"
#include "tools/lab/number.h"

#define USERS_MAX (1U << 20)

/* Only the user part of a URI is the same in all its spellings (RFC 3261 19.1.4). */
static uint64_t impu_key(struct str impu)
{
	str_cut(&impu, ':');
	return table_hash(str_cut(&impu, '@'));
}

struct user *user_by_impi(const struct ims *ims, struct str impi)
{
	struct table_entry *e = table_find(&ims->users_by_impi, table_hash(impi));

	for (; e; e = table_find_next(e)) {
		struct user *user = CONTAINER_OF(e, struct user, by_impi);

		if (str_is(impi, user->impi))
			return user;
	}
	return NULL;
}

struct user *user_by_key(const struct ims *ims, uint64_t key)
{
	struct table_entry *e = table_find(&ims->users_by_impi, key);

	return e ? CONTAINER_OF(e, struct user, by_impi) : NULL;
}

/* Subscribers of two home networks can share a number. The URI's domain then decides. */
static struct user *by_number(const struct ims *ims, struct str uri)
{
	struct table_entry *e = table_find(&ims->users_by_impu, number_of_uri(uri));
	struct user *found = NULL;

	for (; e; e = table_find_next(e)) {
		struct user *user = CONTAINER_OF(e, struct user, by_impu);

		if (user->binding && (!found || sip_uri_equal(uri, str_from(user->impu))))
			found = user;
	}
	return found;
}

static struct user *by_alias(const struct ims *ims, struct str uri)
{
	struct table_entry *e = table_find(&ims->users_by_alias, impu_key(uri));

	for (; e; e = table_find_next(e)) {
		struct user *user = CONTAINER_OF(e, struct user, by_alias);

		if (user->binding &&
		    hss_claim(ims->config.hss, str_from(user->impi), uri) == HSS_SERVED)
			return user;
	}
	return NULL;
}

static struct user *by_private_identity(const struct ims *ims, struct str uri)
{
	struct user *user = user_by_impi(ims, str_skip(uri, strlen("sip:")));

	return user && user->binding ? user : NULL;
}

struct user *user_by_uri(const struct ims *ims, struct str uri)
{
	struct user *user = by_number(ims, uri);

	if (!user)
		user = by_alias(ims, uri);
	return user ? user : by_private_identity(ims, uri);
}

/* The HSS lists the two forms of the number first, and an ISIM's own identity last. */
static bool add_identities(struct ims *ims, struct user *user, const struct hss_impus *impus)
{
	if (!table_add(&ims->users_by_impu, &user->by_impu, number_of_uri(str_from(user->impu))))
		return false;
	if (impus->count <= 2 || table_add(&ims->users_by_alias, &user->by_alias,
					   impu_key(str_from(impus->at[impus->count - 1]))))
		return true;
	table_remove(&ims->users_by_impu, &user->by_impu);
	return false;
}

struct user *user_new(struct ims *ims, struct str impi, const struct hss_impus *impus)
{
	struct str impu = str_from(impus->at[0]);
	struct user *user;

	if (ims->users_by_impi.count >= USERS_MAX)
		return NULL;
	user = calloc(1, sizeof(*user) + impi.len + 1 + impu.len + 1);
	if (!user)
		return NULL;
	memcpy(user->impi, impi.p, impi.len);
	user->impu = memcpy(user->impi + impi.len + 1, impu.p, impu.len);
	if (table_add(&ims->users_by_impi, &user->by_impi, table_hash(impi))) {
		if (add_identities(ims, user, impus))
			return user;
		table_remove(&ims->users_by_impi, &user->by_impi);
	}
	free(user);
	return NULL;
}

void user_collect(struct ims *ims, struct user *user)
{
	if (!user || user->challenge || user->binding)
		return;
	for (size_t stage = 0; stage < STAGES; stage++) {
		if (user->sets[stage])
			return;
	}
	table_remove(&ims->users_by_impi, &user->by_impi);
	table_remove(&ims->users_by_impu, &user->by_impu);
	if (user->by_alias.key)
		table_remove(&ims->users_by_alias, &user->by_alias);
	free(user);
}

static void release(struct table_entry *entry)
{
	free(CONTAINER_OF(entry, struct user, by_impi));
}

void users_free(struct ims *ims)
{
	table_free(&ims->users_by_impu, NULL);
	table_free(&ims->users_by_alias, NULL);
	table_free(&ims->users_by_impi, release);
}
