/* Rules of --header and --contact-param, one a line, applied to a request and a response. */
#include <stdlib.h>

#include "sip/message.h"
#include "tests/fuzz/fuzz.h"
#include "ue/edits.h"

#define RULES_MAX 8
#define HEADERS                                                                         \
	"Via: SIP/2.0/UDP 192.0.2.10;branch=z9hG4bK1\r\nFrom: <sip:a@d>;tag=1\r\n"      \
	"To: <sip:b@d>;tag=2\r\nCall-ID: c\r\nCSeq: 7 MESSAGE\r\nRoute: <sip:p;lr>\r\n" \
	"Route: <sip:s;lr>\r\nContact: <sip:a@192.0.2.10>;audio;q=\"1\"\r\n"            \
	"Content-Type: text/plain\r\nContent-Length: 6\r\n\r\nX: y\r\n"

/* No rule that is accepted may harm the framing, the transaction or the dialog. */
static void check_message(const struct edits *edits, const char *text)
{
	struct buf b = { 0 };
	struct sip_msg msg;

	buf_text(&b, text);
	sip_edit(&b, edits);
	if (b.len <= SIP_MESSAGE_MAX) {
		REQUIRE(sip_parse(&msg, b.p, b.len, NULL) == IMSUE_OK);
		REQUIRE(str_is(msg.body, "X: y\r\n") && msg.body.p + msg.body.len == b.p + b.len);
		REQUIRE(str_is(msg.via.branch, "z9hG4bK1") && str_is(msg.call_id, "c"));
		REQUIRE(msg.cseq == 7 && str_is(msg.from_tag, "1") && str_is(msg.to_tag, "2"));
	}
	buf_free(&b);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *headers[RULES_MAX], *params[RULES_MAX];
	struct imsue_edits given = { sizeof(given), .headers = headers, .contact_params = params };
	char *text = str_dup(str_bytes(data, size)), *rest = text;
	struct edits edits;

	for (size_t i = 0; i < RULES_MAX && rest; i++) {
		const char *line = strsep(&rest, "\n");

		if (*line == ';')
			params[given.contact_param_count++] = line;
		else if (*line == '=')
			given.user_agent = line + 1;
		else if (*line)
			headers[given.header_count++] = line;
	}
	if (ue_edits_read(&edits, &given, NULL, NULL) == IMSUE_OK) {
		check_message(&edits, "MESSAGE sip:b@d SIP/2.0\r\n" HEADERS);
		check_message(&edits, "SIP/2.0 200 OK\r\n" HEADERS);
	}
	edits_free(&edits);
	free(text);
	return 0;
}
