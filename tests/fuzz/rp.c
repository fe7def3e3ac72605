/* A message's body, in either direction: what is sound is written so that it reads the same. */
#include "sms/rp.h"
#include "tests/fuzz/fuzz.h"

static void read_as(enum rp_direction direction, struct str body)
{
	struct rp_message rp, again;
	struct buf written = { 0 };

	if (rp_read(&rp, direction, body) != RP_SOUND)
		return;
	REQUIRE(!rp.tpdu.len ||
		(rp.tpdu.p > body.p && rp.tpdu.p + rp.tpdu.len <= body.p + body.len));
	rp_write(&written, &rp);
	REQUIRE(rp_read(&again, direction, buf_view(&written)) == RP_SOUND);
	REQUIRE(again.type == rp.type && again.ref == rp.ref && again.cause == rp.cause);
	REQUIRE(str_equal(again.tpdu, rp.tpdu));
	REQUIRE(strcmp(again.sc, rp.sc) == 0 || strcmp(rp.sc, "+") == 0);
	buf_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	read_as(RP_UP, str_bytes(data, size));
	read_as(RP_DOWN, str_bytes(data, size));
	return 0;
}
