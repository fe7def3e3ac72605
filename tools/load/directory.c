#include "tools/load/directory.h"

static uint64_t user_key(struct str uri)
{
	str_cut(&uri, ':');
	return table_hash(str_cut(&uri, '@'));
}

/* Both ends of a call may be here. The caller's tag is the remote one only to the callee. */
static uint64_t dialog_key(const struct sip_msg *msg)
{
	return table_hash(msg->call_id) * 31 +
	       table_hash(msg->status ? msg->to_tag : msg->from_tag);
}

static bool add(struct table *table, struct listing *listing, struct load_ue *ue, uint64_t key)
{
	listing->ue = table_add(table, &listing->entry, key) ? ue : NULL;
	return listing->ue != NULL;
}

static void drop(struct table *table, struct listing *listing)
{
	if (listing->ue)
		table_remove(table, &listing->entry);
	listing->ue = NULL;
}

static struct load_ue *find(const struct table *table, uint64_t key)
{
	struct table_entry *entry = table_find(table, key);

	return entry ? CONTAINER_OF(entry, struct listing, entry)->ue : NULL;
}

bool directory_add_user(struct directory *d, struct listing *listing, struct load_ue *ue,
			struct str impu)
{
	drop(&d->users, listing);
	return add(&d->users, listing, ue, user_key(impu));
}

bool directory_add_callee(struct directory *d, struct listing *listing, struct load_ue *ue,
			  const struct sip_msg *invite)
{
	return add(&d->callees, listing, ue, dialog_key(invite));
}

void directory_remove_user(struct directory *d, struct listing *listing)
{
	drop(&d->users, listing);
}

void directory_remove_callee(struct directory *d, struct listing *listing)
{
	drop(&d->callees, listing);
}

/* A NOTIFY is in a dialog that the UE began, and needs no search. */
struct load_ue *directory_find(const struct directory *d, const struct sip_msg *msg)
{
	struct load_ue *ue = d->callees.count ? find(&d->callees, dialog_key(msg)) : NULL;

	if (ue || msg->status || str_is(msg->method, "NOTIFY"))
		return ue;
	return find(&d->users, user_key(msg->uri));
}

void directory_free(struct directory *d)
{
	table_free(&d->users, NULL);
	table_free(&d->callees, NULL);
}
