#include "ue/sms/parts.h"

#include <stdlib.h>

#include "common/event.h"

static bool same_text(const struct stored_part *a, const struct stored_part *b)
{
	return a->part.ref == b->part.ref && a->part.total == b->part.total &&
	       strcmp(a->from, b->from) == 0;
}

static struct str units_of(const struct stored_part *stored)
{
	return str_bytes(stored->part.units, stored->part.len);
}

static const struct stored_part *find(const struct parts *parts, const struct stored_part *one,
				      unsigned number)
{
	const struct stored_part *p = parts->oldest;

	while (p && !(p->part.number == number && same_text(p, one)))
		p = p->next;
	return p;
}

unsigned parts_count(const struct parts *parts, const struct stored_part *one)
{
	unsigned count = 0;

	for (const struct stored_part *p = parts->oldest; p; p = p->next)
		count += same_text(p, one);
	return count;
}

void parts_remove(struct parts *parts, const struct stored_part *one)
{
	const struct stored_part key = *one;

	for (struct stored_part **link = &parts->oldest, *p; (p = *link);) {
		if (!same_text(p, &key)) {
			link = &p->next;
			continue;
		}
		*link = p->next;
		parts->count--;
		free(p);
	}
}

static void give_up(struct parts *parts, const struct stored_part *one)
{
	event_warning(parts->listener, "giving up an SMS from %s, with %u of its %u parts",
		      one->from, parts_count(parts, one), one->part.total);
	parts_remove(parts, one);
}

void parts_give_up_oldest(struct parts *parts)
{
	give_up(parts, parts->oldest);
}

const struct stored_part *parts_add(struct parts *parts, const char *from,
				    const struct sms_part *part, uint64_t now)
{
	struct stored_part *fresh = malloc(sizeof(*fresh)), **link = &parts->oldest;

	if (!fresh)
		return NULL;
	*fresh = (struct stored_part){ .came_at = now, .part = *part };
	str_copy(fresh->from, sizeof(fresh->from), str_from(from));

	const struct stored_part *earlier = find(parts, fresh, part->number);

	if (earlier && str_equal(units_of(earlier), units_of(fresh))) {
		free(fresh);
		return earlier;
	}
	/* The sender has used the reference again. */
	if (earlier)
		give_up(parts, earlier);
	if (parts->count == SMS_STORED_PARTS_MAX)
		parts_give_up_oldest(parts);
	while (*link)
		link = &(*link)->next;
	*link = fresh;
	parts->count++;
	return fresh;
}

/* Some senders cut inside a character, so parts in one alphabet are decoded together. */
void parts_join(const struct parts *parts, const struct stored_part *one, struct buf *text)
{
	char storage[2 * SMS_SEPTETS_MAX];
	struct buf units = BUF_OVER(storage);

	for (const struct stored_part *p = find(parts, one, 1), *next; p; p = next) {
		next = find(parts, one, p->part.number + 1U);
		buf_str(&units, units_of(p));
		if (next && next->part.alphabet == p->part.alphabet)
			continue;
		sms_decode(p->part.alphabet, buf_view(&units), text);
		buf_consume(&units, units.len);
	}
	text->failed |= units.failed;
	buf_free(&units);
}
