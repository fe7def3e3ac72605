/* Inside a tunnel, for the files that implement tunnel.h. */
#ifndef SWU_TUNNEL_PRIVATE_H
#define SWU_TUNNEL_PRIVATE_H

#include <pthread.h>

#include "net/dgram.h"
#include "swu/device.h"
#include "swu/names.h"
#include "swu/tunnel.h"

struct tunnel {
	/* These do not change once the thread has been told to start. */
	struct tunnel_config config;
	struct swu_settings settings;
	struct trust *trust;
	struct imsue_addr wanted; /* as the source; version 0 for any */
	char nai[SWU_NAME_SIZE], standard_name[SWU_NAME_SIZE], epdg[DNS_NAME_SIZE];
	const char *names[4];
	pthread_t thread;
	bool has_loop, has_thread;

	pthread_mutex_t lock; /* for the next four */
	pthread_cond_t changed;
	struct tunnel_status status;
	bool start_asked, trying;
	volatile sig_atomic_t stop_asked;

	/* The thread's. */
	uv_loop_t loop;
	uv_async_t wake;
	uv_timer_t timer;
	uv_poll_t packets;
	struct device device;
	struct dgram_hub *hub;
	struct dgram *socket;
	struct swu *core;
	struct addresses addresses; /* of the ePDG */
	size_t tried;		    /* how many of them */
	imsue_error failure;	    /* the most telling one among those */
	unsigned failures;	    /* tries since the tunnel last held for a while */
	uint64_t up_since;
	bool started, up;
};

/* The thread's function, and what it does when `wake` is sent. */
void *tunnel_run(void *tunnel);
void tunnel_on_wake(uv_async_t *wake);

#endif
