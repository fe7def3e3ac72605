#include "tools/lab/ims/media_ports.h"

#define ATTEMPTS 64

static void drop(void *ctx UNUSED, const struct dgram_packet *packet UNUSED)
{
}

/* A peer closes its port as it hangs up, while our packets are still on their way. */
static void ignore_error(void *ctx UNUSED, const struct dgram_packet *packet UNUSED,
			 int errnum UNUSED)
{
}

/* RFC 3550 11. The kernel picks one port of the two. */
static imsue_status open_pair(struct media_ports *ports, struct imsue_addr host,
			      const struct dgram_config *config, imsue_error *err)
{
	struct imsue_addr picked = addr_at(host, 0), other;
	struct dgram *first, *second;
	imsue_status st = dgram_open_udp(&first, config, &picked, err);

	if (st != IMSUE_OK)
		return st;
	other = addr_at(host, picked.port ^ 1);
	st = dgram_open_udp(&second, config, &other, err);
	if (st != IMSUE_OK) {
		dgram_close(first);
		return st;
	}
	ports->rtp = picked.port % 2 ? second : first;
	ports->rtcp = picked.port % 2 ? first : second;
	ports->rtp_addr = addr_at(host, picked.port & ~1);
	ports->rtcp_addr = addr_at(host, picked.port | 1);
	return IMSUE_OK;
}

imsue_status media_ports_open(struct media_ports *ports, uv_loop_t *loop, struct imsue_addr host,
			      struct dgram_config config, imsue_error *err)
{
	imsue_status st = IMSUE_E_HOST;

	config.hub = ports->hub = dgram_hub_new(loop, true);
	config.on_error = ignore_error;
	if (!ports->hub)
		return error_nomem(err);
	for (unsigned i = 0; i < ATTEMPTS && st != IMSUE_OK; i++)
		st = open_pair(ports, host, &config, err);
	config.on_packet = drop;
	ports->sink_addr = addr_at(host, 0);
	return st == IMSUE_OK ? dgram_open_udp(&ports->sink, &config, &ports->sink_addr, err) : st;
}

void media_ports_send(struct media_ports *ports, bool rtcp, const struct imsue_addr *to,
		      struct str packet)
{
	imsue_error err;

	if (to->version == ports->rtp_addr.version)
		dgram_send(rtcp ? ports->rtcp : ports->rtp,
			   rtcp ? &ports->rtcp_addr : &ports->rtp_addr, to, packet, &err);
}

void media_ports_close(struct media_ports *ports)
{
	dgram_close(ports->rtp);
	dgram_close(ports->rtcp);
	dgram_close(ports->sink);
	dgram_hub_free(ports->hub);
}
