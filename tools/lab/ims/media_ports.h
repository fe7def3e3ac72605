/* The sockets for the audio of the lab's own numbers. */
#ifndef TOOLS_LAB_IMS_MEDIA_PORTS_H
#define TOOLS_LAB_IMS_MEDIA_PORTS_H

#include "net/dgram.h"

/* All zeros is closed. */
struct media_ports {
	struct dgram_hub *hub;
	struct dgram *rtp, *rtcp, *sink;
	struct imsue_addr rtp_addr, rtcp_addr, sink_addr;
};

/*
 * On free ports of the host: an even one, the next, and one that drops what it gets. It fills in
 * config.hub and config.on_error. Close them also after a failure.
 */
imsue_status media_ports_open(struct media_ports *ports, uv_loop_t *loop, struct imsue_addr host,
			      struct dgram_config config, imsue_error *err);
void media_ports_send(struct media_ports *ports, bool rtcp, const struct imsue_addr *to,
		      struct str packet);
void media_ports_close(struct media_ports *ports);

#endif
