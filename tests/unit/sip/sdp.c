#include "tests/test.h"

#include <osipparser2/sdp_message.h>

#include "common/addr.h"
#include "sip/sdp.h"

#define V "v=0\r\n"
#define O "o=- 1 2 IN IP4 192.0.2.1\r\n"
#define S "s=-\r\n"
#define C "c=IN IP4 192.0.2.1\r\n"
#define T "t=0 0\r\n"
#define M "m=audio 4000 RTP/AVP 96\r\n"
#define A "a=rtpmap:96 AMR/8000\r\na=sendonly\r\n"
#define HEAD V O S C T

/* After TS 34.229-1 C.21d. */
#define OFFER                                                                         \
	V "o=- 1111111111 18446744073709551615 IN IP6 2001:db8::1\r\n" S              \
	  "c=IN IP6 2001:db8::1\r\nb=AS:49\r\n" T "m=audio 40000 RTP/AVP 96 98 8\r\n" \
	  "b=AS:49\r\nb=RS:0\r\nb=RR:2000\r\n"                                        \
	  "a=rtpmap:96 AMR-WB/16000/1\r\n"                                            \
	  "a=fmtp:96 mode-change-capability=2; max-red=220\r\n"                       \
	  "a=rtpmap:98 telephone-event/16000\r\na=fmtp:98 0-15\r\n"                   \
	  "a=rtpmap:8 PCMA/8000\r\n"                                                  \
	  "a=ptime:20\r\na=maxptime:240\r\na=sendrecv\r\n"                            \
	  "a=curr:qos local none\r\na=curr:qos remote send\r\n"                       \
	  "a=des:qos mandatory local sendrecv\r\n"                                    \
	  "a=des:qos optional remote send\r\na=des:qos none remote recv\r\n"          \
	  "a=conf:qos remote sendrecv\r\n"                                            \
	  "m=video 0 RTP/AVPF 99\r\n"                                                 \
	  "m=application 9 UDP/BFCP *\r\nc=IN IP4 192.0.2.9\r\na=inactive\r\n"        \
	  "a=rtcp:53020 IN IP4 192.0.2.8\r\na=rtcp-mux\r\n"

static struct sdp sdp;

static void parse(const char *text)
{
	imsue_error err;

	if (sdp_parse(&sdp, str_from(text), &err) != IMSUE_OK)
		fail_msg("%s in\n%s", err.message, text);
}

/* libosip2 alone, which is strict, must take what we write. */
static void assert_written(const char *expected)
{
	struct buf b = { 0 };
	sdp_message_t *theirs;

	sdp_put(&b, &sdp);
	assert_string_equal(b.p, expected);
	assert_int_equal(sdp_message_init(&theirs), 0);
	assert_int_equal(sdp_message_parse(theirs, b.p), 0);
	sdp_message_free(theirs);
	buf_free(&b);
}

static void an_offer_is_read_and_written(void **state UNUSED)
{
	const struct sdp_stream *audio = &sdp.media[0], *bfcp = &sdp.media[2];

	parse(OFFER);
	assert_int_equal(sdp.departures, 0);
	assert_int_equal(sdp.id, 1111111111);
	assert_int_equal(sdp.version, UINT64_MAX);
	assert_int_equal(sdp.bandwidth[SDP_AS].value, 49);
	assert_false(sdp.bandwidth[SDP_RS].given);
	assert_int_equal(sdp.media_count, 3);
	assert_string_equal(ADDR_TEXT(&audio->addr), "[2001:db8::1]:40000");
	assert_true(audio->bandwidth[SDP_RS].given);
	assert_int_equal(audio->bandwidth[SDP_RR].value, 2000);
	assert_int_equal(audio->format_count, 3);
	assert_string_equal(audio->formats[0].encoding, "AMR-WB");
	assert_int_equal(audio->formats[0].rate, 16000);
	assert_string_equal(audio->formats[1].fmtp, "0-15");
	assert_int_equal(audio->ptime, 20);
	assert_int_equal(audio->maxptime, 240);
	assert_int_equal(audio->qos[SDP_LOCAL].des_recv, SDP_STRENGTH_MANDATORY);
	assert_int_equal(audio->qos[SDP_REMOTE].curr, SDP_SEND);
	assert_int_equal(audio->qos[SDP_REMOTE].des_send, SDP_STRENGTH_OPTIONAL);
	assert_int_equal(audio->qos[SDP_REMOTE].des_recv, SDP_STRENGTH_NONE);
	assert_false(audio->qos[SDP_E2E].has_curr);
	assert_string_equal(ADDR_TEXT(&bfcp->addr), "192.0.2.9:9");
	assert_string_equal(ADDR_TEXT(&bfcp->rtcp), "192.0.2.8:53020");
	assert_int_equal(bfcp->format_count, 0);
	assert_written(OFFER);
}

/* The example of RFC 4566 5. */
static void streams_inherit_from_the_session(void **state UNUSED)
{
	parse(V "o=jdoe 2890844526 2890842807 IN IP4 10.47.16.5\r\ns=SDP Seminar\r\n"
		"i=A Seminar on the session description protocol\r\n"
		"u=http://www.example.com/seminars/sdp.pdf\r\ne=j.doe@example.com (Jane Doe)\r\n"
		"c=IN IP4 224.2.17.12/127\r\nt=2873397496 2873404696\r\na=recvonly\r\n"
		"m=audio 49170 RTP/AVP 0\r\n"
		"m=video 51372 RTP/AVP 99\r\na=rtpmap:99 h263-1998/90000\r\n");
	assert_int_equal(sdp.departures, 0);
	assert_string_equal(ADDR_TEXT(&sdp.media[1].addr), "224.2.17.12:51372");
	assert_int_equal(sdp.media[1].direction, SDP_RECV);
	assert_string_equal(sdp.media[0].formats[0].encoding, "PCMU");

	parse(HEAD "a=inactive\r\n" M A M "c=IN IP4 host.example\r\n");
	assert_int_equal(sdp.media[0].direction, SDP_SEND);
	assert_int_equal(sdp.media[1].direction, SDP_INACTIVE);
	assert_int_equal(sdp.media[1].addr.version, 0);
	assert_int_equal(sdp.media[1].addr.port, 4000);
}

static void harmless_variety_is_tidied_and_named(void **state UNUSED)
{
	static const struct {
		const char *text, *words;
	} cases[] = {
		{ V O "s= \r\n" C T "r=7d 1h 0\r\n" T M A "a=x-y:1  2\r\na=curr:sec e2e none\r\n",
		  "" },
		{ HEAD M A "a=fmtp:97 unlisted\r\n", "" },
		{ "v=0\n" O S C T M A, "lines that end in a bare LF" },
		{ HEAD M "a=rtpmap:96 AMR/8000\r\na=sendonly", "no end to the last line" },
		{ "\r\n" HEAD " \r\n" M A "\r\n", "a blank line" },
		{ HEAD "m=audio  4000\tRTP/AVP 96 \r\n" A, "stray blanks" },
		{ HEAD M "a=rtpmap: 96 AMR/8000\r\na=sendonly\r\n", "stray blanks" },
		{ HEAD M "a=rtpmap:96 AMR/8000\r\na=sendonly \r\n", "stray blanks" },
		{ HEAD "M=audio 4000 RTP/AVP 96\r\n" A, "a word in the wrong case" },
		{ V O S "c=in ip4 192.0.2.1\r\n" T "m=AUDIO 4000 rtp/avp 96\r\n"
			"a=RTPMAP:96 AMR/8000\r\na=SendOnly\r\n",
		  "a word in the wrong case" },
		{ V S O T C M A, "lines out of order" },
		{ V O S M A C T, "lines out of order" },
		{ V O "s=\r\n" C T M A, "an empty or missing s= line" },
		{ V O C M A, "an empty or missing s= line, no t= line" },
		{ V O S C "c=IN IP4 192.0.2.2\r\n" T M A, "a repeated line or format" },
		{ HEAD "m=audio 4000 RTP/AVP 96 96\r\n" A, "a repeated line or format" },
		{ HEAD "y=1\r\n" M A, "a line of an unknown type" },
		{ HEAD M "b=AS\r\n" A "a=\r\na=x:\r\n", "a damaged value, which is ignored" },
		{ HEAD M A "a=ptime:x\r\n", "a damaged value, which is ignored" },
		{ HEAD M A "a=des:qos strong local send\r\n", "a damaged value, which is ignored" },
		{ V O S "c=IN IP6 192.0.2.1\r\n" T M A, "an address under the wrong type" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		char words[128] = "";
		struct buf b = BUF_OVER(words);

		parse(cases[i].text);
		sdp_put_departures(&b, sdp.departures);
		assert_string_equal(words, cases[i].words);
		assert_written(HEAD M A);
	}
}

static void assert_refused(const char *text, const char *words)
{
	imsue_error err;

	assert_int_equal(sdp_parse(&sdp, str_from(text), &err), IMSUE_E_PROTOCOL);
	if (!strstr(err.message, words))
		fail_msg("\"%s\" does not say \"%s\"", err.message, words);
}

static void damage_is_named(void **state UNUSED)
{
	assert_refused("", "v=0");
	assert_refused("v=1\r\n" O S C T, "v=0");
	assert_refused("<html>", "a letter");
	assert_refused(V S C T M, "no o=");
	assert_refused(V "o=- 1 IN IP4 h\r\n" S C T, "six fields");
	assert_refused(V "o=- 1 x IN IP4 h\r\n" S C T, "version");
	assert_refused(V O S "c=IN IP4\r\n" T, "three fields");
	assert_refused(V O S "c=ATM NSAP 47\r\n" T M, "other than IN");
	assert_refused(V O S T M, "no c=");
	assert_refused(HEAD "m=audio 4000\r\n", "too few");
	assert_refused(HEAD "m=audio 4000 RTP/AVP\r\n", "no format");
	assert_refused(HEAD "m=audio 65536 RTP/AVP 0\r\n", "port");
	assert_refused(HEAD M "a=fmtp:96 a\ra=b\r\n", "control");
}

static void limits_hold(void **state UNUSED)
{
	struct buf b = { 0 };

	parse(HEAD M M M M);
	assert_refused(HEAD M M M M M, "too many m=");

	buf_text(&b, HEAD "m=audio 4000 RTP/AVP");
	for (int i = 0; i <= SDP_FORMATS_MAX; i++)
		buf_printf(&b, " %d", 96 + i);
	buf_printf(&b, "\r\na=fmtp:96 %0*d\r\n", SDP_FMTP_SIZE, 0);
	buf_printf(&b, "a=fmtp:97 %0*d\r\n", SDP_FMTP_SIZE - 1, 0);
	parse(b.p);
	assert_int_equal(sdp.departures, SDP_FORMAT_LEFT_OUT);
	assert_int_equal(sdp.media[0].format_count, SDP_FORMATS_MAX - 1);
	assert_int_equal(sdp.media[0].formats[0].type, 97);
	assert_int_equal(strlen(sdp.media[0].formats[0].fmtp), SDP_FMTP_SIZE - 1);

	for (int lines = 8; lines < SDP_LINES_MAX; lines++)
		buf_text(&b, "a=some-attribute\r\n");
	parse(b.p);
	buf_text(&b, "a=x\r\n");
	assert_refused(b.p, "too many lines");
	buf_free(&b);
}

static void a_refused_stream_is_its_line_alone(void **state UNUSED)
{
	parse(V O S T "m=video 0 RTP/AVP\r\n" M C A);
	assert_written(HEAD "m=video 0 RTP/AVP 0\r\n" M A);
	sdp.media[1].addr.port = 0;
	assert_written(HEAD "m=video 0 RTP/AVP 0\r\nm=audio 0 RTP/AVP 96\r\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_offer_is_read_and_written),
		cmocka_unit_test(streams_inherit_from_the_session),
		cmocka_unit_test(harmless_variety_is_tidied_and_named),
		cmocka_unit_test(damage_is_named),
		cmocka_unit_test(limits_hold),
		cmocka_unit_test(a_refused_stream_is_its_line_alone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
