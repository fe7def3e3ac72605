#include "sms/tpdu.h"

#include <time.h>

/* The first octet. */
#define MTI 0x03
#define MTI_DELIVER 0x00
#define MTI_SUBMIT 0x01
#define MTI_STATUS_REPORT 0x02
#define NO_MORE_MESSAGES 0x04
#define VPF 0x18
#define VPF_RELATIVE 0x10
#define STATUS_REPORT 0x20
#define UDHI 0x40

#define TIME_SIZE 7
#define ZONE_WEST 0x08

static const char *const statuses[128] = {
	[0x00] = "received by the recipient",
	[0x01] = "forwarded, but delivery is not confirmed",
	[0x02] = "replaced by the service centre",
	[0x20] = "congestion",
	[0x21] = "the recipient is busy",
	[0x22] = "no response from the recipient",
	[0x23] = "service rejected",
	[0x24] = "quality of service not available",
	[0x25] = "error at the recipient",
	[0x40] = "remote procedure error",
	[0x41] = "incompatible destination",
	[0x42] = "rejected by the recipient",
	[0x43] = "not obtainable",
	[0x44] = "quality of service not available",
	[0x45] = "no interworking available",
	[0x46] = "validity period expired",
	[0x47] = "deleted by the sender",
	[0x48] = "deleted by the service centre",
	[0x49] = "the message does not exist",
};

static const struct {
	uint8_t fcs;
	const char *text;
} failure_causes[] = {
	{ 0x81, "protocol identifier not supported" },
	{ 0x90, "alphabet not supported" },
	{ 0xb0, "TPDU not supported" },
	{ 0xc0, "the service centre is busy" },
	{ 0xc1, "no subscription at the service centre" },
	{ 0xc2, "failure of the service centre" },
	{ 0xc3, "invalid address" },
	{ 0xc4, "the destination is barred" },
	{ 0xc5, "duplicate message" },
	{ 0xd3, "memory full" },
	{ 0xff, "unspecified" },
};

const char *tp_status_text(uint8_t status)
{
	/* From 0x60, the temporary errors again, with the centre no longer trying. */
	if (status >= 0x60 && status < 0x80)
		status -= 0x40;
	return status < COUNT_OF(statuses) && statuses[status] ? statuses[status]
							       : "unknown status";
}

const char *tp_fcs_text(uint8_t fcs)
{
	for (size_t i = 0; i < COUNT_OF(failure_causes); i++)
		if (failure_causes[i].fcs == fcs)
			return failure_causes[i].text;
	return "unknown cause";
}

static int from_semi_octets(unsigned octet)
{
	return (int)((octet & 0xf) * 10 + (octet >> 4));
}

static unsigned to_semi_octets(int value)
{
	return (unsigned)(value % 10 << 4 | value / 10 % 10);
}

/* 9.2.3.11: local time, and its zone in quarters of an hour. */
static struct tp_time read_time(struct octets *in)
{
	static const int most[TIME_SIZE - 1] = { 99, 12, 31, 23, 59, 60 };
	int field[TIME_SIZE - 1];
	bool sound = true;

	for (size_t i = 0; i < COUNT_OF(field); i++) {
		field[i] = from_semi_octets(octets_next(in));
		sound = sound && field[i] <= most[i];
	}

	unsigned zone = octets_next(in);
	int minutes = from_semi_octets(zone & ~ZONE_WEST) * (zone & ZONE_WEST ? -15 : 15);
	struct tm local = { .tm_year = 100 + field[0],
			    .tm_mon = field[1] - 1,
			    .tm_mday = field[2],
			    .tm_hour = field[3],
			    .tm_min = field[4],
			    .tm_sec = field[5] };

	if (!sound || !field[1] || !field[2])
		return (struct tp_time){ 0 };
	return (struct tp_time){ timegm(&local) - (int64_t)minutes * 60, minutes };
}

static void put_time(struct buf *b, struct tp_time time)
{
	time_t seconds = time.utc + (int64_t)time.zone_minutes * 60;
	bool west = time.zone_minutes < 0;
	struct tm t = { 0 };

	gmtime_r(&seconds, &t);

	const int fields[] = { t.tm_year, t.tm_mon + 1, t.tm_mday, t.tm_hour, t.tm_min, t.tm_sec };

	for (size_t i = 0; i < COUNT_OF(fields); i++)
		octet_put(b, to_semi_octets(fields[i]));
	octet_put(b,
		  to_semi_octets(time.zone_minutes / (west ? -15 : 15)) | (west ? ZONE_WEST : 0));
}

static void read_user_data(struct sms_user_data *ud, struct octets *in)
{
	ud->length = octets_next(in);

	struct str data = octets_take(in, sms_user_data_size(ud));

	if (data.len > sizeof(ud->octets))
		in->failed = true;
	else if (data.len)
		memcpy(ud->octets, data.p, data.len);
}

static void read_message(struct tpdu *out, uint8_t first, struct octets *in)
{
	if (out->type == TP_SUBMIT)
		out->mr = octets_next(in);
	sms_read_tp_address(in, out->address);
	out->pid = octets_next(in);
	out->ud.dcs = octets_next(in);
	if (out->type == TP_DELIVER) {
		out->time = read_time(in);
	} else if ((first & VPF) == VPF_RELATIVE) {
		out->has_validity = true;
		out->validity = octets_next(in);
	} else if (first & VPF) {
		octets_take(in, TIME_SIZE);
	}
	out->status_report = first & STATUS_REPORT;
	out->ud.has_header = first & UDHI;
	read_user_data(&out->ud, in);
}

static void read_status_report(struct tpdu *out, struct octets *in)
{
	out->mr = octets_next(in);
	sms_read_tp_address(in, out->address);
	out->time = read_time(in);
	out->discharge = read_time(in);
	out->status = octets_next(in);
}

static void read_report(struct tpdu *out, bool failure, struct octets *in)
{
	if (failure)
		out->fcs = octets_next(in);
	octets_next(in); /* TP-PI */
	if (out->type == TP_SUBMIT_REPORT)
		out->time = read_time(in);
}

/* The same indicator means one thing up, and another down (9.2.3.1). */
static bool read_type(enum tp_type *type, uint8_t mti, const struct rp_message *rp)
{
	bool up = rp->direction == RP_UP;

	if (rp->type != RP_DATA) {
		*type = up ? TP_DELIVER_REPORT : TP_SUBMIT_REPORT;
		return mti == (up ? MTI_DELIVER : MTI_SUBMIT);
	}
	if (up) {
		*type = TP_SUBMIT;
		return mti == MTI_SUBMIT;
	}
	/* A UE takes the reserved value for an SMS-DELIVER. */
	*type = mti == MTI_STATUS_REPORT ? TP_STATUS_REPORT : TP_DELIVER;
	return mti != MTI_SUBMIT;
}

bool tpdu_read(struct tpdu *out, const struct rp_message *rp)
{
	struct octets in = { rp->tpdu, false };
	uint8_t first = octets_next(&in);

	*out = (struct tpdu){ 0 };
	if (!read_type(&out->type, first & MTI, rp))
		return false;
	if (out->type == TP_DELIVER || out->type == TP_STATUS_REPORT)
		out->more = !(first & NO_MORE_MESSAGES);
	if (out->type == TP_SUBMIT || out->type == TP_DELIVER)
		read_message(out, first, &in);
	else if (out->type == TP_STATUS_REPORT)
		read_status_report(out, &in);
	else
		read_report(out, rp->type == RP_ERROR, &in);
	return !in.failed;
}

static void put_message(struct buf *b, const struct tpdu *tpdu)
{
	unsigned flags =
		(tpdu->status_report ? STATUS_REPORT : 0) | (tpdu->ud.has_header ? UDHI : 0);

	if (tpdu->type == TP_SUBMIT) {
		octet_put(b, MTI_SUBMIT | flags | (tpdu->has_validity ? VPF_RELATIVE : 0));
		octet_put(b, tpdu->mr);
	} else {
		octet_put(b, MTI_DELIVER | flags | (tpdu->more ? 0 : NO_MORE_MESSAGES));
	}
	sms_put_tp_address(b, tpdu->address);
	octet_put(b, tpdu->pid);
	octet_put(b, tpdu->ud.dcs);
	if (tpdu->type == TP_DELIVER)
		put_time(b, tpdu->time);
	else if (tpdu->has_validity)
		octet_put(b, tpdu->validity);
	octet_put(b, tpdu->ud.length);
	buf_add(b, tpdu->ud.octets, MIN(sms_user_data_size(&tpdu->ud), SMS_OCTETS_MAX));
}

static void put_status_report(struct buf *b, const struct tpdu *tpdu)
{
	octet_put(b, MTI_STATUS_REPORT | (tpdu->more ? 0 : NO_MORE_MESSAGES));
	octet_put(b, tpdu->mr);
	sms_put_tp_address(b, tpdu->address);
	put_time(b, tpdu->time);
	put_time(b, tpdu->discharge);
	octet_put(b, tpdu->status);
}

static void put_report(struct buf *b, const struct tpdu *tpdu, bool failure)
{
	octet_put(b, tpdu->type == TP_SUBMIT_REPORT ? MTI_SUBMIT : MTI_DELIVER);
	if (failure)
		octet_put(b, tpdu->fcs);
	octet_put(b, 0); /* TP-PI */
	if (tpdu->type == TP_SUBMIT_REPORT)
		put_time(b, tpdu->time);
}

void tpdu_write(struct buf *b, const struct rp_message *rp, const struct tpdu *tpdu)
{
	char storage[RP_USUAL_SIZE];
	struct buf inner = BUF_OVER(storage);
	struct rp_message outer = *rp;

	if (tpdu->type == TP_SUBMIT || tpdu->type == TP_DELIVER)
		put_message(&inner, tpdu);
	else if (tpdu->type == TP_STATUS_REPORT)
		put_status_report(&inner, tpdu);
	else
		put_report(&inner, tpdu, rp->type == RP_ERROR);
	outer.tpdu = buf_view(&inner);
	rp_write(b, &outer);
	buf_free(&inner);
}
