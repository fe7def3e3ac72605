#include "sip/transport/private.h"

#include <stdlib.h>

#define ACCEPT_MAX_DEFAULT 64

void transport_deliver(const struct transport *t, const struct flow *flow, char *data, size_t len)
{
	data[len] = '\0';
	t->config.on_message(t->config.ctx, flow, data, len);
}

void transport_report_failure(const struct transport *t, const struct flow *flow, int errnum)
{
	if (t->config.on_failure)
		t->config.on_failure(t->config.ctx, flow, errnum);
}

void transport_report_drop(const struct transport *t, struct sa_set *set, enum sa_drop why)
{
	if (t->config.on_drop)
		t->config.on_drop(t->config.ctx, set, why);
}

static void on_datagram(void *ctx, struct sa_set *set, enum sa_port port, char *data, size_t len)
{
	struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);

	transport_deliver(ctx, &flow, data, len);
}

static void on_failure(void *ctx, struct sa_set *set, enum sa_port port, int errnum)
{
	struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);

	if (!transport_tcp_refused(ctx, set, port, errnum))
		transport_report_failure(ctx, &flow, errnum);
}

static void on_connection(void *ctx, struct sa_set *set, int fd)
{
	struct flow flow = flow_at(set, SA_SERVER, IMSUE_TRANSPORT_TCP);

	transport_tcp_accept(ctx, &flow, fd);
}

static void on_readable(void *ctx, struct sa_set *set, enum sa_port port)
{
	transport_tcp_read(ctx, set, port);
}

static void on_drop(void *ctx, struct sa_set *set, enum sa_drop why)
{
	transport_report_drop(ctx, set, why);
}

static imsue_status start_ipsec(struct transport *t, imsue_error *err)
{
	struct backend_config config = {
		.loop = t->config.loop,
		.listener = t->config.listener,
		.interface = t->interface,
		.peer = t->config.peer ? t->config.peer : "P-CSCF",
		.suites = t->config.suites,
		.hub = t->hub,
		.spi_first = t->config.spi_first,
		.spi_count = t->config.spi_count,
		.carrier_bind = t->config.esp_udp_bind,
		.carrier_port = t->config.esp_udp_port,
		.ctx = t,
		.on_datagram = on_datagram,
		.on_failure = on_failure,
		.on_drop = on_drop,
		.on_connection = on_connection,
		.on_readable = on_readable,
	};

	return backend_new(&t->backend, t->config.ipsec, &config, err);
}

imsue_status transport_new(struct transport **out, const struct transport_config *config,
			   imsue_error *err)
{
	struct transport *t = calloc(1, sizeof(*t));
	imsue_status st;

	*out = NULL;
	if (!t)
		return error_nomem(err);
	t->config = *config;
	if (!config->accept_max)
		t->config.accept_max = ACCEPT_MAX_DEFAULT;
	t->config.interface = t->interface = config->interface ? strdup(config->interface) : NULL;
	t->hub = dgram_hub_new(config->loop, config->batch);
	if (!t->hub || (config->interface && !t->interface))
		st = error_nomem(err);
	else
		st = start_ipsec(t, err);
	if (st == IMSUE_OK && config->tls_host)
		st = tls_trust_new(&t->trust, config->cacert, err);
	if (st == IMSUE_OK)
		*out = t;
	else
		transport_free(t);
	return st;
}

void transport_free(struct transport *t)
{
	if (!t)
		return;
	transport_tcp_close_all(t);
	transport_close_ports(t);
	table_free(&t->selectors, NULL);
	backend_free(t->backend);
	dgram_hub_free(t->hub);
	tls_trust_free(t->trust);
	free(t->interface);
	free(t);
}

const char *transport_backend(const struct transport *t)
{
	return t->backend ? t->backend->ops->name : NULL;
}

uint16_t transport_esp_udp_port(const struct transport *t)
{
	return t->backend ? t->backend->carrier_port : 0;
}

static imsue_status refuse_set(const struct sa_set *set, imsue_error *err)
{
	return error_set(err, IMSUE_E_CONFIG, "leave out --ipsec off",
			 "cannot use SA set %u: IPsec is off", set->number);
}

/* The kernel protects a queued message with the SAs that it has when the message leaves. */
static void flush_before_sas_change(struct transport *t)
{
	if (transport_in_kernel(t))
		transport_flush(t);
}

imsue_status transport_install(struct transport *t, struct sa_set *set, imsue_error *err)
{
	flush_before_sas_change(t);

	imsue_status st = t->backend ? backend_install(t->backend, set, err) : refuse_set(set, err);

	if (st != IMSUE_OK || !transport_in_kernel(t))
		return st;
	if (!kernel_sets_add(t, set)) {
		transport_remove(t, set);
		return error_nomem(err);
	}
	transport_tcp_inherit(t, set);
	return IMSUE_OK;
}

void transport_remove(struct transport *t, struct sa_set *set)
{
	if (!t->backend)
		return;
	flush_before_sas_change(t);
	transport_tcp_close_set(t, set);
	kernel_sets_remove(t, set);
	backend_remove(t->backend, set);
}

static imsue_status send_at(struct transport *t, const struct flow *flow, enum sa_port port,
			    struct str message, imsue_error *err)
{
	if (!flow->sa->installed)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "cannot send to %s: SA set %u is not installed",
				 ADDR_TEXT(&flow->remote), flow->sa->number);
	if (transport_in_kernel(t))
		return transport_port_send(t, flow, message, err);
	if (flow->transport == IMSUE_TRANSPORT_TCP)
		return transport_tcp_send(t, flow, message, err);
	return t->backend->ops->send_datagram(t->backend, flow->sa, port, message, err);
}

imsue_status transport_send(struct transport *t, const struct flow *flow, struct str message,
			    imsue_error *err)
{
	if (!flow->sa)
		return transport_port_send(t, flow, message, err);
	if (!t->backend)
		return refuse_set(flow->sa, err);
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct flow candidate = flow_at(flow->sa, port, flow->transport);

		if (flow_same_ends(&candidate, flow))
			return send_at(t, flow, port, message, err);
	}
	return error_set(err, IMSUE_E_CONFIG, NULL, "SA set %u has no SA from %s to %s",
			 flow->sa->number, ADDR_TEXT(&flow->local), ADDR_TEXT(&flow->remote));
}

void transport_flush(struct transport *t)
{
	dgram_hub_flush(t->hub);
}

uint64_t transport_dropped(const struct transport *t)
{
	return dgram_hub_dropped(t->hub);
}
