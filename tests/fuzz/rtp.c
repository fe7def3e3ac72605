/* A stream into a call's audio: a byte for the format, then packets, each after its length. */
#include "media/audio.h"
#include "tests/fuzz/fuzz.h"

#define PACKETS_MAX 16 /* each may cost the decoding of half a second */
#define PACKET_EVERY_US 50000

static void discard(void *ctx UNUSED, bool rtcp, struct str packet)
{
	REQUIRE(rtcp ? rtcp_parse(&(struct rtcp_packet){ 0 }, packet, 0)
		     : rtp_parse(&(struct rtp_packet){ 0 }, packet));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct audio_config config = { .sound.echo = true, .send = discard };
	struct audio *audio;
	uint64_t now = 0;

	if (!size)
		return 0;
	config.format = (struct media_format){ data[0] % CODECS, 96, 101, data[0] & 4 };
	if (audio_new(&audio, &config, now, NULL) != IMSUE_OK)
		return 0;
	/* The AMR encoders are slow, and no more than samples reach them. */
	if (codec_table[config.format.codec].modes)
		audio_set_flows(audio, (struct audio_flows){ .receive = true, .rtcp = true });

	struct str rest = str_bytes(data + 1, size - 1);

	for (unsigned i = 0; i < PACKETS_MAX && rest.len > 1; i++, now += PACKET_EVERY_US) {
		size_t len = MIN((uint8_t)rest.p[0], rest.len - 1);
		char *packet = malloc(len + !len); /* so that a read past its end is caught */

		REQUIRE(packet);
		audio_receive(audio, now, str_bytes(memcpy(packet, rest.p + 1, len), len));
		free(packet);
		audio_tick(audio, now);
		rest = str_skip(rest, 1 + len);
	}
	audio_end(audio, now);

	const struct imsue_media *m = audio_measure(audio);

	REQUIRE(m->late + m->unreadable <= m->received && m->lost < 3000 * (m->received + 1));
	REQUIRE(m->mos < 0 || (m->mos >= 1 && m->mos <= 4.5));
	audio_free(audio);
	return 0;
}
