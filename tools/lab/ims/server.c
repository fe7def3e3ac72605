#include "tools/lab/ims/server.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/event.h"
#include "sip/transport/transport.h"
#include "tools/lab/ims/esp_faults.h"
#include "tools/lab/ims/ims.h"
#include "tools/lab/ims/media_ports.h"

#define CONNECTIONS_MAX 16384

struct ims_server {
	struct ims_server_info info;
	const struct imsue_listener *listener;
	struct transport *transport;
	struct media_ports media;
	struct ims *ims;
	uv_loop_t loop;
	uv_timer_t timer;
	uint64_t timer_due;
	uv_async_t stop;
	uv_thread_t thread;
	bool has_thread;
	struct esp_faults esp;
};

static void send_message(void *ctx, const struct flow *flow, struct str message)
{
	struct ims_server *server = ctx;
	imsue_error err;

	if (flow->sa)
		esp_faults_sending(&server->esp, flow->sa);
	if (transport_send(server->transport, flow, message, &err) != IMSUE_OK)
		event_note(server->listener, "%s", err.message);
}

static imsue_status install_set(void *ctx, struct sa_set *set, imsue_error *err)
{
	struct ims_server *server = ctx;

	if (fault_on(server->esp.faults, FAULT_DROP_ESP))
		return IMSUE_OK;
	return transport_install(server->transport, set, err);
}

static void remove_set(void *ctx, struct sa_set *set)
{
	struct ims_server *server = ctx;

	transport_remove(server->transport, set);
}

static void send_media(void *ctx, bool rtcp, const struct imsue_addr *to, struct str packet)
{
	struct ims_server *server = ctx;

	media_ports_send(&server->media, rtcp, to, packet);
}

static void on_timer(uv_timer_t *timer);

static void schedule(struct ims_server *server)
{
	uint64_t due = ims_deadline(server->ims), now = uv_now(&server->loop);

	if (due >= server->timer_due)
		return; /* a tick that comes early does no harm */
	server->timer_due = due;
	uv_timer_start(&server->timer, on_timer, due > now ? due - now : 0, 0);
}

static void on_timer(uv_timer_t *timer)
{
	struct ims_server *server = CONTAINER_OF(timer, struct ims_server, timer);

	server->timer_due = NEVER;
	ims_tick(server->ims, uv_now(&server->loop));
	schedule(server);
}

static void on_message(void *ctx, const struct flow *flow, char *data, size_t len)
{
	struct ims_server *server = ctx;

	ims_receive(server->ims, flow, data, len, uv_now(&server->loop));
	schedule(server);
}

static void on_media(void *ctx, const struct dgram_packet *packet)
{
	struct ims_server *server = ctx;

	ims_receive_media(server->ims, &packet->remote, str_bytes(packet->data, packet->len),
			  uv_now(&server->loop));
	schedule(server);
}

static void on_drop(void *ctx, struct sa_set *sa, enum sa_drop why)
{
	struct ims_server *server = ctx;
	struct esp_payload message;
	enum sa_port port;

	if (esp_faults_admit(&server->esp, sa, why, &port, &message)) {
		struct flow flow = flow_at(sa, port, IMSUE_TRANSPORT_UDP);

		message.data[message.len] = '\0';
		on_message(server, &flow, (char *)message.data, message.len);
	} else {
		event_note(server->listener, "dropped a packet: %s", sa_drop_name(why));
	}
}

static imsue_status open_transport(struct ims_server *server, const struct lab_config *lab,
				   imsue_error *err)
{
	struct transport_config config = {
		.loop = &server->loop,
		.listener = esp_faults_init(&server->esp, lab->faults, lab->listener),
		.ipsec = lab->ipsec == IMSUE_IPSEC_AUTO ? IMSUE_IPSEC_USER : lab->ipsec,
		.peer = "UE",
		.batch = true,
		.accept_max = CONNECTIONS_MAX,
		.ctx = server,
		.on_message = on_message,
		.on_drop = on_drop,
	};

	if (lab->ipsec == IMSUE_IPSEC_KERNEL && lab->faults & ESP_FAULTS)
		return error_set(err, IMSUE_E_CONFIG, "try --ipsec user",
				 "the kernel's ESP cannot be made to have that --fault");
	if (!lab->esp_udp || lab->ipsec == IMSUE_IPSEC_OFF) {
		imsue_status st = transport_new(&server->transport, &config, err);

		if (st != IMSUE_E_PRIVILEGE || lab->ipsec != IMSUE_IPSEC_AUTO)
			return st;
	}
	config.esp_udp_bind = addr_at(server->info.addr, lab->esp_udp_port);
	return transport_new(&server->transport, &config, err);
}

static imsue_status open_protected(struct ims_server *server, uint16_t *port, imsue_error *err)
{
	struct imsue_addr addr = addr_at(server->info.addr, 0);
	imsue_status st = transport_open(server->transport, &addr, PORT_PROTECTED, err);

	*port = addr.port;
	return st;
}

static imsue_status open_node(struct ims_server *server, const struct lab_config *lab,
			      struct hss *hss, imsue_error *err)
{
	static const struct ims_ops ops = { send_message, install_set, remove_set, send_media };
	struct ims_config config = {
		.hss = hss,
		.listener = lab->listener,
		.ops = &ops,
		.ctx = server,
		.always_challenge = lab->always_challenge,
		.loss_percent = lab->loss_percent,
		.policy = lab->policy,
		.faults = lab->faults,
	};
	struct dgram_config media = { .listener = lab->listener,
				      .ctx = server,
				      .on_packet = on_media };
	imsue_status st = transport_open(server->transport, &server->info.addr, PORT_CLEAR, err);

	if (st == IMSUE_E_HOST)
		error_hint(err, "try --listen with another address or port of this host");
	server->info.backend = transport_backend(server->transport);
	server->info.esp_udp_port = transport_esp_udp_port(server->transport);
	if (st == IMSUE_OK && server->info.backend) {
		st = open_protected(server, &config.port_s, err);
		for (size_t i = 0; i < IMS_CLIENT_PORTS && st == IMSUE_OK; i++)
			st = open_protected(server, &config.port_c[i], err);
	}
	if (st == IMSUE_OK)
		st = media_ports_open(&server->media, &server->loop, server->info.addr, media, err);
	config.rtp_port = server->media.rtp_addr.port;
	config.media_sink = server->media.sink_addr;
	return st == IMSUE_OK ? ims_new(&server->ims, &config, err) : st;
}

static void on_stop(uv_async_t *stop)
{
	uv_stop(stop->loop);
}

static void run(void *loop)
{
	uv_run(loop, UV_RUN_DEFAULT);
}

static imsue_status check_uv(int result, imsue_error *err)
{
	if (result == 0)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST, NULL, "cannot run an event loop: %s",
			 uv_strerror(result));
}

static imsue_status open_loop(struct ims_server *server, imsue_error *err)
{
	int result = uv_loop_init(&server->loop);

	if (result == 0) {
		result = uv_async_init(&server->loop, &server->stop, on_stop);
		if (result == 0)
			uv_timer_init(&server->loop, &server->timer);
		else
			uv_loop_close(&server->loop);
	}
	server->timer_due = NEVER;
	return check_uv(result, err);
}

imsue_status ims_server_start(struct ims_server **out, const struct imsue_addr *addr,
			      const struct lab_config *config, struct hss *hss, imsue_error *err)
{
	struct ims_server *server = calloc(1, sizeof(*server));
	imsue_status st = server ? open_loop(server, err) : error_nomem(err);

	*out = NULL;
	if (st != IMSUE_OK) {
		free(server);
		return st;
	}
	server->info.addr = *addr;
	server->listener = config->listener;
	st = open_transport(server, config, err);
	if (st == IMSUE_OK)
		st = open_node(server, config, hss, err);
	if (st == IMSUE_OK)
		st = check_uv(uv_thread_create(&server->thread, run, &server->loop), err);
	if (st != IMSUE_OK) {
		ims_server_stop(server);
		return st;
	}
	server->has_thread = true;
	*out = server;
	return IMSUE_OK;
}

const struct ims_server_info *ims_server_info(const struct ims_server *server)
{
	return &server->info;
}

void ims_server_stop(struct ims_server *server)
{
	if (!server)
		return;
	if (server->has_thread) {
		uv_async_send(&server->stop);
		uv_thread_join(&server->thread);
	}
	ims_free(server->ims);
	media_ports_close(&server->media);
	transport_free(server->transport);
	uv_close((uv_handle_t *)&server->timer, NULL);
	uv_close((uv_handle_t *)&server->stop, NULL);
	uv_run(&server->loop, UV_RUN_DEFAULT);
	uv_loop_close(&server->loop);
	free(server);
}
