#include "ue/host/snapshot.h"

#include <stdlib.h>

#include "common/field.h"

/* The struct is followed by its arrays, and those by their strings. */
struct block {
	const char **slots;
	char *text;
};

static const char *keep(struct block *block, struct str text)
{
	char *copy = block->text;

	if (!text.p)
		return NULL;
	str_copy(copy, text.len + 1, text);
	block->text += text.len + 1;
	return copy;
}

static size_t count_items(const char *list)
{
	struct str rest = str_from(list);
	size_t count = 0;

	for (struct str item; field_next(&rest, ',', &item);)
		count++;
	return count;
}

static const char *const *keep_uris(struct block *block, const char *list, size_t *count)
{
	const char **uris = block->slots;
	struct str rest = str_from(list);

	for (struct str item; field_next(&rest, ',', &item);) {
		struct str uri = sip_address(item, NULL);

		if (uri.len)
			*block->slots++ = keep(block, uri);
	}
	*count = block->slots - uris;
	return uris;
}

struct imsue_registration *snapshot_take(const struct ue *ue, const char *backend)
{
	struct ue_status status = ue_status(ue);
	const struct binding *binding = status.binding;
	const char *const texts[] = { status.impi,	   status.impu,
				      binding->associated, binding->service_route,
				      binding->pub_gruu,   binding->temp_gruu };
	size_t slots = count_items(binding->associated) + count_items(binding->service_route);
	size_t size = sizeof(struct imsue_registration) + slots * sizeof(char *);

	size += status.default_impu.len + 1;
	for (size_t i = 0; i < COUNT_OF(texts); i++)
		size += str_from(texts[i]).len + 1;

	struct imsue_registration *out = calloc(1, size);

	if (!out)
		return NULL;

	struct block block = { (const char **)(out + 1) };

	block.text = (char *)(block.slots + slots);
	out->impi = keep(&block, str_from(status.impi));
	out->impu = keep(&block, str_from(status.impu));
	out->default_impu = keep(&block, status.default_impu);
	out->associated_uris = keep_uris(&block, binding->associated, &out->associated_uri_count);
	out->service_route = keep_uris(&block, binding->service_route, &out->service_route_count);
	out->pub_gruu = keep(&block, str_from(binding->pub_gruu));
	out->temp_gruu = keep(&block, str_from(binding->temp_gruu));
	out->expires_s = binding->expires_s;
	out->pcscf = *status.pcscf;
	out->resyncs = status.counts[UE_RESYNCS];
	if (status.suite) {
		out->alg = sec_alg_name(status.suite->alg);
		out->ealg = sec_ealg_name(status.suite->ealg);
		out->backend = backend;
	}
	return out;
}
