/* A Content-Type on the first line, and then a body: a part that is found lies within it. */
#include "sip/body.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char *const types[] = { "application/sdp", "text/plain", "a/b" };
	static struct sip_msg msg = { .header_count = 1,
				      .headers[0].name = STR_LITERAL("Content-Type") };

	msg.body = str_bytes(data, size);
	msg.headers[0].value = str_trim(str_cut(&msg.body, '\n'));
	for (size_t i = 0; i < COUNT_OF(types); i++) {
		struct str part;
		imsue_status st = sip_body_find(&msg, types[i], &part, NULL);

		if (!part.p)
			continue;
		REQUIRE(st == IMSUE_OK);
		REQUIRE(part.p >= msg.body.p && part.p + part.len <= msg.body.p + msg.body.len);
	}
	return 0;
}
