/* A session description: what we write of it is read again, and is then written the same. */
#include "sip/sdp.h"
#include "tests/fuzz/fuzz.h"

/* A stream with no usable format is written with the peer's first, whatever that was. */
static bool echoes_a_format(const struct sdp *sdp)
{
	for (size_t i = 0; i < sdp->media_count; i++)
		if (!sdp->media[i].format_count && strstr(sdp->media[i].proto, "RTP/"))
			return true;
	return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buf first = { 0 }, second = { 0 };
	struct sdp theirs, ours;

	if (sdp_parse(&theirs, str_bytes(data, size), NULL) != IMSUE_OK)
		return 0;
	sdp_put(&first, &theirs);
	REQUIRE(sdp_parse(&ours, buf_view(&first), NULL) == IMSUE_OK);
	REQUIRE(ours.media_count == theirs.media_count);
	sdp_put(&second, &ours);
	if (!echoes_a_format(&theirs))
		REQUIRE(ours.departures == 0 && str_equal(buf_view(&first), buf_view(&second)));
	buf_free(&first);
	buf_free(&second);
	return 0;
}
