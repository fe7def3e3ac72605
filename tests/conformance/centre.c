#include "tests/conformance/centre.h"

#include "common/codec.h"
#include "tests/conformance/messages.h"
#include "ue/state.h"

#define KEPT 8

void centre_register(struct ss *ss)
{
	struct imsue_soft_card_config card = ss_card_config();

	card.smsc = CENTRE;
	if (!ss->card)
		ss_open_card(ss, card);
	ss_register(ss,
		    (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
					      .features = "smsip",
					      .no_subscribe = true },
		    600000);
}

const struct sent *centre_message(struct ss *ss, const char *call_id, const char *headers,
				  struct str body)
{
	static unsigned branch;
	struct buf text = { 0 };

	buf_printf(&text,
		   "MESSAGE sip:192.0.2.10 SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP 192.0.2.1:6100;branch=z9hG4bKsms%u\r\n"
		   "From: <sip:front@" DOMAIN ">;tag=sc\r\nTo: <" DEFAULT_IMPU ">\r\n"
		   "Call-ID: %s\r\nCSeq: 1 MESSAGE\r\nP-Asserted-Identity: <" GATEWAY ">\r\n"
		   "%s%sContent-Length: %zu\r\n\r\n",
		   ++branch, call_id, headers,
		   strstr(headers, "Content-Type") ? "" : "Content-Type: " RP_CONTENT_TYPE "\r\n",
		   body.len);
	buf_str(&text, body);
	ss_deliver_bytes(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP), buf_view(&text));
	buf_free(&text);
	return ss_expect(ss, "SIP/2.0");
}

unsigned centre_send(struct ss *ss, const char *headers, const char *hex)
{
	static unsigned count;

	return centre_message(ss, text_of("sc%u", ++count), headers, bytes_of(hex))->msg.status;
}

struct str bytes_of(const char *hex)
{
	static uint8_t kept[KEPT][RP_USUAL_SIZE];
	static unsigned next;
	uint8_t *bytes = kept[next++ % KEPT];
	size_t len = strlen(hex) / 2;

	assert_in_range(len, 0, RP_USUAL_SIZE);
	assert_true(hex_decode_exact(str_from(hex), bytes, len));
	return str_bytes(bytes, len);
}

const char *body_hex(const struct sent *sent)
{
	static char kept[KEPT][2 * RP_USUAL_SIZE + 1];
	static unsigned next;
	char *hex = kept[next++ % KEPT];

	assert_in_range(sent->msg.body.len, 1, RP_USUAL_SIZE);
	hex_encode(hex, sent->msg.body.p, sent->msg.body.len);
	return hex;
}

static void on_ended(void *ctx, const struct imsue_sms_result *result, const imsue_error *err)
{
	struct sender *sender = ctx;

	assert_int_equal(++sender->ends, 1);
	sender->result = *result;
	if (err)
		sender->error = *err;
}

struct submission *sender_submit(struct sender *sender, struct ss *ss,
				 struct imsue_sms_config config)
{
	*sender = (struct sender){ 0 };
	return sms_submit(ss->ue, ss->now, &config,
			  &(struct sms_owner){ .ended = on_ended, .ctx = sender }, &sender->error);
}

bool sms_has_leftovers(const struct ss *ss)
{
	unsigned usages = 0;

	for (const struct usage *usage = ss->ue->usages; usage; usage = usage->next)
		usages++;
	return usages > 2 || !LIST_EMPTY(&ss->ue->sip.txns);
}
