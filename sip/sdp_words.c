/* SDP's words and addresses, and our words for its departures. */
#include "sip/sdp_private.h"

#include "common/addr.h"

const char *const sdp_directions[] = { "inactive", "sendonly", "recvonly", "sendrecv" };
const char *const sdp_qos_directions[] = { "none", "send", "recv", "sendrecv" };
const char *const sdp_strengths[] = { NULL, "none", "optional", "mandatory", "failure", "unknown" };
const char *const sdp_status_types[] = { "local", "remote", "e2e" };
const char *const sdp_bandwidth_types[] = { "AS", "RS", "RR" };

bool sdp_is_word(struct str text, const char *word, unsigned *departures)
{
	if (!str_is_nocase(text, word))
		return false;
	if (!str_is(text, word))
		*departures |= SDP_WRONG_CASE;
	return true;
}

int sdp_find_word(struct str text, const char *const *words, size_t count, unsigned *departures)
{
	for (size_t i = 0; i < count; i++)
		if (words[i] && sdp_is_word(text, words[i], departures))
			return (int)i;
	return -1;
}

void sdp_read_address(struct imsue_addr *addr, struct str type, struct str host,
		      unsigned *departures)
{
	struct imsue_addr read;

	if (!addr_parse(&read, host, 0) || read.port)
		read = (struct imsue_addr){ 0 };
	else if (!sdp_is_word(type, read.version == 6 ? "IP6" : "IP4", departures))
		*departures |= SDP_WRONG_ADDRESS_TYPE;
	*addr = addr_at(read, addr->port);
}

void sdp_put_departures(struct buf *b, unsigned departures)
{
	static const struct {
		enum sdp_departure departure;
		const char *words;
	} all[] = {
		{ SDP_BARE_LF, "lines that end in a bare LF" },
		{ SDP_NO_LAST_LINE_END, "no end to the last line" },
		{ SDP_BLANK_LINE, "a blank line" },
		{ SDP_STRAY_BLANKS, "stray blanks" },
		{ SDP_WRONG_CASE, "a word in the wrong case" },
		{ SDP_WRONG_ORDER, "lines out of order" },
		{ SDP_NO_NAME, "an empty or missing s= line" },
		{ SDP_NO_TIME, "no t= line" },
		{ SDP_REPEATED, "a repeated line or format" },
		{ SDP_UNKNOWN_LINE, "a line of an unknown type" },
		{ SDP_DAMAGED_VALUE, "a damaged value, which is ignored" },
		{ SDP_WRONG_ADDRESS_TYPE, "an address under the wrong type" },
		{ SDP_FORMAT_LEFT_OUT, "formats too many or too long to keep" },
	};
	const char *separator = "";

	for (size_t i = 0; i < COUNT_OF(all); i++) {
		if (!(departures & all[i].departure))
			continue;
		buf_text(b, separator);
		buf_text(b, all[i].words);
		separator = ", ";
	}
}
