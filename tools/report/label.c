#include "tools/report/label.h"

#include <stdio.h>

#include "common/addr.h"
#include "common/str.h"
#include "common/util.h"
#include "swu/describe.h"
#include "uicc/codes.h"

enum tone tone_of_message(const char *text)
{
	if (text[0] < '0' || text[0] > '9')
		return TONE_REQUEST;
	if (text[0] == '2')
		return TONE_GOOD;
	return text[0] < '4' || str_starts_nocase(str_from(text), "401") ? TONE_WARNING : TONE_BAD;
}

enum tone tone_of_event(const struct imsue_event *event)
{
	struct str data = str_bytes(event->message->data, event->message->len);

	if (event->type != IMSUE_EVENT_IKE)
		return tone_of_message(event->text);
	return ike_is_refusal(data) ? TONE_BAD : TONE_SECURE;
}

void label_put_content(struct buf *b, const struct imsue_event *event)
{
	struct str data = str_bytes(event->message->data, event->message->len);

	if (event->type == IMSUE_EVENT_IKE)
		ike_describe(b, data);
	else
		buf_str(b, data);
}

void label_shorten(char *label, size_t size, const char *text)
{
	size_t method_len = strcspn(text, " ");
	int len;

	if (strlen(text) >= size && !strncmp(text + method_len, " /", 2))
		len = snprintf(label, size, "%.*s ...%s", (int)method_len, text,
			       strrchr(text, '/'));
	else
		len = snprintf(label, size, "%s", text);
	if ((size_t)len >= size)
		memcpy(label + size - sizeof("..."), "...", sizeof("..."));
}

const char *label_of_transport(const struct imsue_message_event *m)
{
	if (m->tls)
		return "tls";
	return m->transport == IMSUE_TRANSPORT_TCP ? "tcp" : "udp";
}

void label_of_discarded(char label[DISCARDED_LABEL_SIZE], const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;

	snprintf(label, DISCARDED_LABEL_SIZE, "not accepted from %s to %s: %.100s",
		 ADDR_TEXT(&m->remote), ADDR_TEXT(&m->local), event->text);
}

void label_of_sa(char label[SA_LABEL_SIZE], const struct imsue_event *event)
{
	snprintf(label, SA_LABEL_SIZE, "SA %u %s (%s, %s)", event->sa->number, event->text,
		 event->sa->alg, event->sa->ealg);
}

/* What a successful AUTHENTICATE gives: under GBA_U, CK and IK stay on the card. */
static const char *yield_of(const struct imsue_apdu_event *apdu)
{
	if (apdu->command_len <= AT_DATA || apdu->command[AT_P2] != CONTEXT_GBA)
		return "RES, CK, IK";
	return apdu->command[AT_DATA] == TAG_GBA_DERIVE ? "Ks_ext_NAF" : "RES";
}

static void word_answer(struct apdu_label *m, const char *awaited, uint8_t tag, unsigned sw)
{
	m->tone = TONE_BAD;
	if (tag == TAG_AKA_SUCCESS) {
		m->tone = TONE_GOOD;
		snprintf(m->answer, sizeof(m->answer), "%s", awaited);
	} else if (tag == TAG_AKA_RESYNC) {
		m->tone = TONE_WARNING;
		snprintf(m->answer, sizeof(m->answer), "AUTS: SQN out of range");
	} else if (sw == SW_WRONG_MAC) {
		snprintf(m->answer, sizeof(m->answer), "MAC failure");
	} else {
		snprintf(m->answer, sizeof(m->answer), "status %04x", sw);
	}
}

struct apdu_label label_of_apdu(struct card_watch *watch, const struct imsue_apdu_event *apdu)
{
	size_t len = apdu->response_len;
	unsigned sw = len >= 2 ? (unsigned)be_load(apdu->response + len - 2, 2) : 0;
	struct apdu_label m = {
		.authenticate = apdu->command_len > 1 && apdu->command[1] == INS_AUTHENTICATE,
	};

	if (m.authenticate)
		watch->awaited = yield_of(apdu);
	if (watch->awaited && sw >> 8 != SW1_MORE && sw >> 8 != SW1_WRONG_LE) {
		word_answer(&m, watch->awaited, len > 2 ? apdu->response[0] : 0, sw);
		watch->awaited = NULL;
	}
	return m;
}
