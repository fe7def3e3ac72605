#include "sms/rp.h"

#define TYPE_BITS 0x07
#define CAUSE_BITS 0x7f
#define USER_DATA_IEI 0x41

static const char *const causes[CAUSE_BITS + 1] = {
	[1] = "unassigned number",
	[8] = "barred by the operator",
	[10] = "barred",
	[21] = "transfer rejected",
	[22] = "memory full",
	[27] = "destination out of order",
	[28] = "unidentified subscriber",
	[29] = "facility rejected",
	[30] = "unknown subscriber",
	[38] = "network out of order",
	[41] = "temporary failure",
	[42] = "congestion",
	[47] = "resources unavailable",
	[50] = "not subscribed",
	[69] = "not implemented",
	[81] = "invalid reference",
	[95] = "incorrect message",
	[96] = "invalid mandatory information",
	[97] = "unknown message type",
	[98] = "message not compatible with the state",
	[99] = "unknown information element",
	[111] = "protocol error",
	[127] = "interworking",
};

const char *rp_cause_text(unsigned cause)
{
	return cause < COUNT_OF(causes) && causes[cause] ? causes[cause] : "unknown cause";
}

const char *rp_type_name(enum rp_type type)
{
	static const char *const names[] = { "RP-DATA", "RP-ACK", "RP-ERROR", "RP-SMMA" };

	return names[type];
}

static bool read_data(struct rp_message *out, struct octets *in)
{
	char unused[SMS_ADDRESS_SIZE];

	sms_read_rp_address(in, out->direction == RP_DOWN ? out->sc : unused);
	sms_read_rp_address(in, out->direction == RP_UP ? out->sc : unused);
	out->tpdu = octets_take_lv(in);
	return out->tpdu.len > 0;
}

/* 9.3.4: an RP-ERROR without a cause counts as a protocol error, and is never answered. */
static void read_answer(struct rp_message *out, struct octets *in)
{
	if (out->type == RP_ERROR) {
		struct str cause = octets_take_lv(in);

		out->cause = cause.len ? cause.p[0] & CAUSE_BITS : RP_PROTOCOL_ERROR;
	}
	if (octets_next(in) == USER_DATA_IEI)
		out->tpdu = octets_take_lv(in);
}

enum rp_verdict rp_read(struct rp_message *out, enum rp_direction direction, struct str body)
{
	struct octets in = { body, false };
	unsigned indicator = octets_next(&in) & TYPE_BITS;

	*out = (struct rp_message){ indicator >> 1, direction, .ref = octets_next(&in) };
	if (in.failed)
		return RP_TOO_SHORT;
	if ((indicator & 1) != direction || (out->type == RP_SMMA && direction == RP_DOWN)) {
		out->cause = RP_UNKNOWN_TYPE;
		return RP_DAMAGED;
	}
	if (out->type == RP_DATA && !read_data(out, &in)) {
		out->cause = RP_INVALID_MANDATORY;
		return RP_DAMAGED;
	}
	if (out->type == RP_ACK || out->type == RP_ERROR)
		read_answer(out, &in);
	return RP_SOUND;
}

void rp_write(struct buf *b, const struct rp_message *rp)
{
	octet_put(b, rp->type << 1 | rp->direction);
	octet_put(b, rp->ref);
	if (rp->type == RP_DATA) {
		sms_put_rp_address(b, rp->direction == RP_DOWN ? rp->sc : "");
		sms_put_rp_address(b, rp->direction == RP_UP ? rp->sc : "");
	} else if (rp->type == RP_ERROR) {
		octet_put(b, 1);
		octet_put(b, rp->cause);
	}
	if (!rp->tpdu.len)
		return;
	if (rp->type != RP_DATA)
		octet_put(b, USER_DATA_IEI);
	octet_put(b, rp->tpdu.len);
	buf_str(b, rp->tpdu);
}
