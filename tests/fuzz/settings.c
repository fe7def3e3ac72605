/* The file of `xcap apply`. */
#include "tools/subscribers/settings.h"

#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/scratch.h"
#include "xcap/forward.h"

#define IMSIS "001010000000001\n001010000000002\n001010000000003\n"

static const struct subscribers *three_subscribers(void)
{
	static const uint8_t key[16];
	static const struct imsue_soft_card_config base = { sizeof(base), .k = key, .k_len = 16,
							    .op = key, .op_len = 16 };
	static struct subscribers *list;
	char path[PATH_MAX];

	if (!list) {
		scratch_write(path, "subscribers", str_from(IMSIS));
		REQUIRE(subscribers_read(&list, path, &base, NULL) == IMSUE_OK);
	}
	return list;
}

/* A bad cell must stop the reading, not the run; and a second run must find its target set. */
static void check_row(const struct settings_row *row)
{
	for (const struct wanted_service *s = row->services; s < row->services + row->count; s++) {
		char uri[IMSUE_TARGET_SIZE];

		if (!s->target)
			continue;
		REQUIRE(s->active && s->info->has_target);
		REQUIRE(forward_to_uri(uri, s->target, "it", NULL) == IMSUE_OK);
		REQUIRE(forward_matches(uri, s->target));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct subscribers *subscribers = three_subscribers();
	struct settings settings = { 0 };
	char path[PATH_MAX];
	imsue_error err = { 0 };
	imsue_status st;

	scratch_write(path, "settings", str_bytes(data, size));
	st = settings_read(&settings, path, subscribers, &err);
	if (st == IMSUE_OK)
		REQUIRE(settings.count > 0 && settings.count <= subscribers_count(subscribers));
	else
		REQUIRE(st == IMSUE_E_CONFIG && strstr(err.message, path));
	for (size_t i = 0; st == IMSUE_OK && i < settings.count; i++)
		check_row(settings.rows[i]);
	settings_free(&settings);
	return 0;
}
