#include "media/rtcp.h"

#include "common/util.h"

enum rtcp_type {
	RTCP_SR = 200,
	RTCP_RR,
	RTCP_SDES,
	RTCP_BYE,
};

#define VERSION 0x80
#define VERSION_MASK 0xc0
#define COUNT_MASK 0x1f
#define HEAD_SIZE 8 /* with the SSRC */
#define SENDER_INFO_SIZE 20
#define BLOCK_SIZE 24
#define SDES_CNAME 1
#define LOST_SIGN 0x800000

static struct rtcp_block read_block(const uint8_t *p)
{
	return (struct rtcp_block){
		.ssrc = be_load(p, 4),
		.fraction_lost = p[4],
		.lost = (int32_t)(be_load(p + 5, 3) ^ LOST_SIGN) - LOST_SIGN,
		.highest_sequence = be_load(p + 8, 4),
		.jitter = be_load(p + 12, 4),
		.lsr = be_load(p + 16, 4),
		.dlsr = be_load(p + 20, 4),
	};
}

static bool read_report(struct rtcp_packet *packet, const uint8_t *p, size_t len, uint32_t about)
{
	size_t at = HEAD_SIZE + (p[1] == RTCP_SR ? SENDER_INFO_SIZE : 0), count = p[0] & COUNT_MASK;

	if (at + count * BLOCK_SIZE > len)
		return false;
	packet->has_report = true;
	packet->ssrc = be_load(p + 4, 4);
	if (p[1] == RTCP_SR) {
		packet->is_sender = true;
		packet->ntp = be_load(p + 8, 8);
		packet->timestamp = be_load(p + 16, 4);
		packet->packets = be_load(p + 20, 4);
		packet->octets = be_load(p + 24, 4);
	}
	for (; count > 0; count--, at += BLOCK_SIZE) {
		if (be_load(p + at, 4) != about) {
			packet->has_other_block = true;
			continue;
		}
		packet->has_block = true;
		packet->block = read_block(p + at);
	}
	return true;
}

/* The first need not be a report: RFC 5506 allows that, and an APP alone does no harm. */
bool rtcp_parse(struct rtcp_packet *packet, struct str data, uint32_t about)
{
	*packet = (struct rtcp_packet){ 0 };
	do {
		const uint8_t *p = (const uint8_t *)data.p;

		if (data.len < 4 || (p[0] & VERSION_MASK) != VERSION)
			return false;

		size_t len = 4 + 4 * be_load(p + 2, 2);

		if (len > data.len)
			return false;
		if ((p[1] == RTCP_SR || p[1] == RTCP_RR) && !read_report(packet, p, len, about))
			return false;
		packet->bye |= p[1] == RTCP_BYE;
		data = str_skip(data, len);
	} while (data.len);
	return true;
}

static size_t write_head(uint8_t *p, enum rtcp_type type, unsigned count, size_t len, uint32_t ssrc)
{
	p[0] = VERSION | count;
	p[1] = type;
	be_store(p + 2, 2, len / 4 - 1);
	be_store(p + 4, 4, ssrc);
	return len;
}

static void write_block(uint8_t *p, const struct rtcp_block *block)
{
	be_store(p, 4, block->ssrc);
	p[4] = block->fraction_lost;
	be_store(p + 5, 3, (uint32_t)block->lost);
	be_store(p + 8, 4, block->highest_sequence);
	be_store(p + 12, 4, block->jitter);
	be_store(p + 16, 4, block->lsr);
	be_store(p + 20, 4, block->dlsr);
}

static size_t write_report(uint8_t *p, const struct rtcp_packet *packet)
{
	size_t len = HEAD_SIZE;

	if (packet->is_sender) {
		be_store(p + 8, 8, packet->ntp);
		be_store(p + 16, 4, packet->timestamp);
		be_store(p + 20, 4, packet->packets);
		be_store(p + 24, 4, packet->octets);
		len += SENDER_INFO_SIZE;
	}
	if (packet->has_block) {
		write_block(p + len, &packet->block);
		len += BLOCK_SIZE;
	}
	return write_head(p, packet->is_sender ? RTCP_SR : RTCP_RR, packet->has_block, len,
			  packet->ssrc);
}

/* The items end in one to four zeros (RFC 3550 6.5). */
static size_t write_sdes(uint8_t *p, uint32_t ssrc, struct str cname)
{
	size_t text = MIN(cname.len, RTCP_CNAME_MAX), len = (HEAD_SIZE + 2 + text + 4) / 4 * 4;

	memset(p, 0, len);
	p[HEAD_SIZE] = SDES_CNAME;
	p[HEAD_SIZE + 1] = text;
	if (text)
		memcpy(p + HEAD_SIZE + 2, cname.p, text);
	return write_head(p, RTCP_SDES, 1, len, ssrc);
}

size_t rtcp_write(uint8_t out[RTCP_PACKET_MAX], const struct rtcp_packet *packet, struct str cname)
{
	size_t len = write_report(out, packet);

	len += write_sdes(out + len, packet->ssrc, cname);
	if (packet->bye)
		len += write_head(out + len, RTCP_BYE, 1, HEAD_SIZE, packet->ssrc);
	return len;
}
