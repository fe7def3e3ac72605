/* One UE on real sockets: the host that joins the core to a transport, a clock and a card. */
#ifndef UE_HOST_DRIVER_H
#define UE_HOST_DRIVER_H

#include "common/event.h"
#include "sip/transport/transport.h"
#include "ue/host/outages.h"
#include "ue/host/rediscover.h"
#include "ue/reg/reg.h"

/* One AKA run, on a worker if the card may block. */
struct card_job {
	uv_work_t work;
	bool busy;
	struct aka_challenge challenge;
	struct imsue_aka_result result;
	imsue_status status;
	imsue_error error;
};

struct driver {
	struct ue *core;
	struct transport *transport;
	struct ue_settings settings;
	struct event_source source; /* of the transport's events */
	imsue_card *card;
	char *cacert, *interface;
	unsigned device; /* its index, which the sockets are bound to */
	struct transport_config transport_config;
	struct rediscovery *rediscovery; /* NULL if there is no name to look up again */
	bool prepared;			 /* for a new try at registering */
	struct outages outages;
	struct imsue_addr wanted; /* the user's choice of local address, if any */
	struct imsue_addr local;  /* the unprotected port, while it is open */
	uint64_t attached_us;	  /* when the initial registration under way began; 0 for none */
	uint64_t latency_us;	  /* of the last one that succeeded */
	uint32_t next_spi;
	uint16_t next_port;
	uv_loop_t *loop;
	uv_timer_t timer;
	struct card_job job;
	void (*on_report)(struct driver *driver, enum ue_report report, const imsue_error *err);
};

/* Set loop and on_report in a zeroed driver first. Close it after a failure too. */
imsue_status driver_open(struct driver *driver, const struct imsue_ue_config *config,
			 imsue_error *err);

/* The loop must then run until it is empty, before the driver's memory goes. */
void driver_close(struct driver *driver);

uint64_t driver_now(struct driver *driver);

/* After every call into the core: it may want the card, and its deadline may have moved. */
void driver_follow_up(struct driver *driver);

/* Calls an entry point of the core, such as reg_start, and sees to what follows from it. */
void driver_call(struct driver *driver, void (*entry)(struct ue *ue, uint64_t now));

#endif
