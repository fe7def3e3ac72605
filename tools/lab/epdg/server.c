#include "tools/lab/epdg/server.h"

#include <stdlib.h>

#include "net/dgram.h"
#include "swu/device.h"

#define DEVICE "pdn"

struct epdg_server {
	struct epdg epdg;
	struct device device;
	struct dgram_hub *hub;
	struct dgram *ike, *nat;
	uv_loop_t loop;
	uv_async_t stop;
	uv_poll_t packets;
	uv_thread_t thread;
	bool has_thread;
};

static void send_datagram(void *ctx, const struct ike_path *path, struct str datagram)
{
	const struct epdg_server *server = ctx;

	dgram_send(path->local.port == IKE_PORT ? server->ike : server->nat, &path->local,
		   &path->remote, datagram, NULL);
}

static void deliver(void *ctx, struct str packet)
{
	device_write(&((const struct epdg_server *)ctx)->device, packet);
}

static void on_datagram(void *ctx, const struct dgram_packet *packet)
{
	struct epdg_server *server = ctx;

	epdg_receive(&server->epdg, uv_now(&server->loop), &packet->local, &packet->remote,
		     packet->data, packet->len);
}

/* A UE that has left needs nothing more. */
static void on_send_error(UNUSED void *ctx, UNUSED const struct dgram_packet *packet,
			  UNUSED int errnum)
{
}

static void send_packet(void *epdg, struct str packet)
{
	epdg_send_packet(epdg, packet);
}

static void on_packets(uv_poll_t *poll, UNUSED int status, UNUSED int events)
{
	struct epdg_server *server = CONTAINER_OF(poll, struct epdg_server, packets);

	device_read(&server->device, send_packet, &server->epdg);
}

static void on_stop(uv_async_t *stop)
{
	uv_stop(stop->loop);
}

static void run(void *loop)
{
	uv_run(loop, UV_RUN_DEFAULT);
	crypto_forget();
}

static imsue_status open_ports(struct epdg_server *server, const struct imsue_addr *addr,
			       imsue_error *err)
{
	struct imsue_addr ike = addr_at(*addr, IKE_PORT), nat = addr_at(*addr, IKE_NAT_PORT);
	struct dgram_config config = { .ctx = server,
				       .on_packet = on_datagram,
				       .on_error = on_send_error };
	imsue_status st;

	config.hub = server->hub = dgram_hub_new(&server->loop, false);
	st = server->hub ? dgram_open_udp(&server->ike, &config, &ike, err) : error_nomem(err);
	return st == IMSUE_OK ? dgram_open_udp(&server->nat, &config, &nat, err) : st;
}

static imsue_status start_thread(struct epdg_server *server, imsue_error *err)
{
	int code = uv_async_init(&server->loop, &server->stop, on_stop);

	if (code == 0)
		code = uv_poll_init(&server->loop, &server->packets, server->device.fd);
	if (code == 0)
		code = uv_poll_start(&server->packets, UV_READABLE, on_packets);
	if (code == 0)
		code = uv_thread_create(&server->thread, run, &server->loop);
	server->has_thread = code == 0;
	if (code != 0)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot run the ePDG's thread: %s",
				 uv_strerror(code));
	return IMSUE_OK;
}

imsue_status epdg_server_start(struct epdg_server **out, const struct imsue_addr *addr,
			       const struct epdg_config *config, imsue_error *err)
{
	struct epdg_server *server = calloc(1, sizeof(*server));
	struct epdg_config own = *config;
	imsue_status st;

	*out = NULL;
	if (!server || uv_loop_init(&server->loop) != 0) {
		free(server);
		return error_set(err, IMSUE_E_HOST, NULL, "no event loop for the ePDG");
	}
	own.send = send_datagram;
	own.deliver = deliver;
	own.ctx = server;
	epdg_init(&server->epdg, &own);
	st = device_open(&server->device, DEVICE, err);
	if (st == IMSUE_OK)
		st = device_set_addresses(&server->device, &(struct addresses){ { own.pcscf }, 1 },
					  err);
	if (st == IMSUE_OK)
		st = open_ports(server, addr, err);
	if (st == IMSUE_OK)
		st = start_thread(server, err);
	if (st == IMSUE_OK)
		*out = server;
	else
		epdg_server_stop(server);
	return st;
}

static void close_if_open(uv_handle_t *handle)
{
	if (handle->loop)
		uv_close(handle, NULL);
}

void epdg_server_stop(struct epdg_server *server)
{
	if (!server)
		return;
	if (server->has_thread) {
		uv_async_send(&server->stop);
		uv_thread_join(&server->thread);
	}
	dgram_close(server->ike);
	dgram_close(server->nat);
	dgram_hub_free(server->hub);
	close_if_open((uv_handle_t *)&server->stop);
	close_if_open((uv_handle_t *)&server->packets);
	while (uv_run(&server->loop, UV_RUN_DEFAULT))
		;
	uv_loop_close(&server->loop);
	device_close(&server->device);
	epdg_reset(&server->epdg);
	free(server);
}
