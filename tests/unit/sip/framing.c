#include "sip/framing.h"
#include "sip/message.h"
#include "tests/test.h"

#define FIRST "NOTIFY sip:a SIP/2.0\r\ncontent-length :\r\n 6\r\nX: y\r\n l: 9\r\n\r\n\r\n\r\nab"
#define SECOND "SIP/2.0 200 OK\nl: 0\n\n"

static void test_any_split_gives_the_same_frames(UNUSED void **state)
{
	static const char text[] = "\r\n" FIRST "\r\n\r\n" SECOND;
	static const struct frame wanted[] = {
		{ FRAME_BLANK, 2 }, { FRAME_MESSAGE, sizeof(FIRST) - 1 },  { FRAME_BLANK, 2 },
		{ FRAME_PING, 2 },  { FRAME_MESSAGE, sizeof(SECOND) - 1 },
	};

	for (size_t step = 1; step < sizeof(text); step++) {
		struct framing f = { 0 };
		size_t start = 0, end = 0;

		for (size_t i = 0; i < COUNT_OF(wanted);) {
			struct frame frame = framing_next(&f, str_bytes(text + start, end - start));

			if (frame.kind == FRAME_PARTIAL) {
				assert_true(end < strlen(text));
				end = MIN(end + step, strlen(text));
				continue;
			}
			assert_int_equal(frame.kind, wanted[i].kind);
			assert_int_equal(frame.len, wanted[i++].len);
			start += frame.len;
		}
	}
}

static void expect_broken(const char *text, const char *words)
{
	struct frame frame = framing_next(&(struct framing){ 0 }, str_from(text));

	assert_int_equal(frame.kind, FRAME_BROKEN);
	assert_non_null(strstr(frame.flaw, words));
}

static void test_what_cannot_be_framed(UNUSED void **state)
{
	static char endless[SIP_MESSAGE_MAX + 1];

	expect_broken("A\r\nTo: b\r\n\r\n", "no Content-Length");
	expect_broken("A\r\nl: -1\r\n\r\n", "bad Content-Length");
	expect_broken("A\r\nl: 1\r\nContent-Length: 2\r\n\r\n", "two different");
	expect_broken("A\r\nl: 65535\r\n\r\n", "too large");
	expect_broken(memset(endless, 'a', SIP_MESSAGE_MAX), "too large");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_any_split_gives_the_same_frames),
		cmocka_unit_test(test_what_cannot_be_framed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
