#include "ue/host/driver.h"

#include <net/if.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/clock.h"
#include "ue/host/discover.h"
#include "ue/host/services.h"
#include "uicc/card.h"

/* Protected ports are taken in turn from a random start, so that none returns soon. */
#define PORT_FIRST 20000
#define PORT_COUNT 40000
#define PORT_TRIES 200

/* How long a peer that ignores TCP delays the fall-back to UDP: time for one more SYN. */
#define CONNECT_IN_T1 4

uint64_t driver_now(struct driver *driver)
{
	uv_update_time(driver->loop);
	return uv_now(driver->loop);
}

static imsue_status choose_local(struct driver *driver, const struct imsue_addr *pcscf,
				 struct imsue_addr *local, imsue_error *err)
{
	if (driver->device && !if_nametoindex(driver->interface))
		return error_set(err, IMSUE_E_HOST, "`ip link` lists the devices",
				 "the device %s is gone", driver->interface);
	if (!driver->wanted.version)
		return addr_route(local, pcscf, driver->interface, err);
	*local = driver->wanted;
	return IMSUE_OK;
}

static imsue_status attach(void *ctx, const struct imsue_addr *pcscf, struct imsue_addr *local,
			   imsue_error *err)
{
	struct driver *driver = ctx;
	imsue_status st = choose_local(driver, pcscf, local, err);

	if (st != IMSUE_OK)
		return st;
	driver->attached_us = clock_us(CLOCK_MONOTONIC);
	/* The port is kept, unless the next P-CSCF is on this host and it is that one's. */
	if (addr_same_host(local, &driver->local) && !addr_equal(&driver->local, pcscf)) {
		*local = driver->local;
		return IMSUE_OK;
	}
	if (driver->local.version)
		transport_close(driver->transport, &driver->local);
	driver->local = (struct imsue_addr){ 0 };

	/* Some P-CSCFs know an initial REGISTER by port 5060. On their own host, it is theirs. */
	struct imsue_addr usual = addr_at(*local, SIP_PORT);

	if (!local->port && !addr_same_host(local, pcscf) &&
	    transport_open(driver->transport, &usual, PORT_CLEAR, NULL) == IMSUE_OK)
		*local = usual;
	else
		st = transport_open(driver->transport, local, PORT_CLEAR, err);
	if (st == IMSUE_OK)
		driver->local = *local;
	return st;
}

static imsue_status open_port(void *ctx, struct imsue_addr *addr, imsue_error *err)
{
	struct driver *driver = ctx;
	imsue_status st = IMSUE_E_HOST;

	for (int i = 0; i < PORT_TRIES && st != IMSUE_OK; i++) {
		driver->next_port = (driver->next_port + 1) % PORT_COUNT;
		addr->port = PORT_FIRST + driver->next_port;
		st = transport_open(driver->transport, addr, PORT_PROTECTED, err);
	}
	return st;
}

static void close_port(void *ctx, const struct imsue_addr *addr)
{
	transport_close(((struct driver *)ctx)->transport, addr);
}

static uint32_t new_spi(void *ctx)
{
	struct driver *driver = ctx;

	driver->next_spi = (driver->next_spi + 1) % UE_SPI_COUNT;
	return UE_SPI_FIRST + driver->next_spi;
}

static imsue_status install(void *ctx, struct sa_set *set, imsue_error *err)
{
	return transport_install(((struct driver *)ctx)->transport, set, err);
}

static void remove_set(void *ctx, struct sa_set *set)
{
	transport_remove(((struct driver *)ctx)->transport, set);
}

static imsue_status send_message(void *ctx, const struct flow *flow, struct str message,
				 imsue_error *err)
{
	return transport_send(((struct driver *)ctx)->transport, flow, message, err);
}

static bool fill_random(void *ctx UNUSED, void *out, size_t len)
{
	return crypto_random(out, len);
}

static void report(void *ctx, enum ue_report what, const imsue_error *err)
{
	struct driver *driver = ctx;

	outages_hear(&driver->outages, what, err, uv_now(driver->loop));
	if (what == UE_REGISTERED && driver->attached_us)
		driver->latency_us = clock_us(CLOCK_MONOTONIC) - driver->attached_us;
	if (what == UE_REGISTERED)
		driver->attached_us = 0;
	driver->on_report(driver, what, err);
}

static imsue_card *card_of(void *ctx)
{
	return ((struct driver *)ctx)->card;
}

static bool defers_retry(void *ctx)
{
	return !((struct driver *)ctx)->prepared;
}

static const struct ue_host host = {
	.attach = attach,
	.open_port = open_port,
	.close_port = close_port,
	.new_spi = new_spi,
	.install = install,
	.remove = remove_set,
	.send = send_message,
	.random = fill_random,
	.report = report,
	.card = card_of,
	.defers_retry = defers_retry,
};

static void run_card(uv_work_t *work)
{
	struct driver *driver = CONTAINER_OF(work, struct driver, job.work);
	struct card_job *job = &driver->job;

	job->status =
		imsue_card_authenticate(driver->card, job->challenge.rand, job->challenge.autn,
					sizeof(job->challenge.autn), &job->result, &job->error);
}

/* A thread of libuv's pool outlives the card, and must not keep its key. */
static void run_card_in_pool(uv_work_t *work)
{
	run_card(work);
	crypto_forget();
}

static void hand_back_result(struct driver *driver)
{
	struct card_job *job = &driver->job;

	if (driver->core)
		reg_card_answered(driver->core, driver_now(driver), &job->challenge,
				  job->status == IMSUE_OK ? &job->result : NULL, &job->error);
	crypto_wipe(&job->result, sizeof(job->result));
}

static void on_card_done(uv_work_t *work, int status UNUSED)
{
	struct driver *driver = CONTAINER_OF(work, struct driver, job.work);

	driver->job.busy = false;
	hand_back_result(driver);
	if (driver->core)
		driver_follow_up(driver);
}

/* A device that was made again, as by a modem's reset, is another to the sockets. */
static void follow_device(struct driver *driver)
{
	unsigned device = driver->interface ? if_nametoindex(driver->interface) : 0;
	struct transport *fresh;

	if (!device || device == driver->device ||
	    transport_new(&fresh, &driver->transport_config, NULL) != IMSUE_OK)
		return;
	event_note(driver->transport_config.listener, "the device %s is back", driver->interface);
	reg_detach(driver->core, driver_now(driver));
	transport_free(driver->transport);
	driver->transport = fresh;
	driver->device = device;
	driver->local = (struct imsue_addr){ 0 };
}

/* The count, if it is not there. */
static size_t find_pcscf(const struct pcscfs *list, const struct imsue_addr *addr)
{
	size_t i = 0;

	while (i < list->count && !addr_equal(&list->at[i].addr, addr))
		i++;
	return i;
}

/* Another order alone is no change: DNS rotates its answers. */
static void adopt_pcscfs(struct driver *driver, const struct pcscfs *found)
{
	struct pcscfs *known = &driver->settings.pcscfs;
	size_t next = find_pcscf(found, ue_status(driver->core).pcscf);
	bool changed = found->count != known->count;

	for (const struct pcscf *p = found->at; p < found->at + found->count; p++) {
		if (find_pcscf(known, &p->addr) < known->count)
			continue;
		changed = true;
		event_note(driver->transport_config.listener, "DNS now gives the P-CSCF %s",
			   ADDR_TEXT(&p->addr));
	}
	if (!changed)
		return;
	if (next == found->count) {
		reg_detach(driver->core, driver_now(driver));
		next = 0;
	}
	*known = *found;
	reg_new_pcscfs(driver->core, next);
}

static void retry(struct driver *driver)
{
	driver->prepared = true;
	driver_call(driver, ue_tick);
	driver->prepared = false;
}

static void on_rediscovered(void *ctx, const struct pcscfs *found, const imsue_error *err)
{
	struct driver *driver = ctx;

	if (!found)
		event_warning(driver->transport_config.listener, "%s; keeping its last addresses",
			      err->message);
	else if (reg_retry_due(driver->core, driver_now(driver)))
		adopt_pcscfs(driver, found);
	retry(driver);
}

/* The failure before a new try may be due to what has changed around the UE. */
static void on_timer(uv_timer_t *timer)
{
	struct driver *driver = CONTAINER_OF(timer, struct driver, timer);

	if (!reg_retry_due(driver->core, driver_now(driver))) {
		driver_call(driver, ue_tick);
		return;
	}
	follow_device(driver);
	if (!driver->rediscovery ||
	    !rediscovery_start(driver->rediscovery, driver->loop, on_rediscovered, driver))
		retry(driver);
}

void driver_follow_up(struct driver *driver)
{
	struct card_job *job = &driver->job;

	while (!job->busy && reg_take_challenge(driver->core, &job->challenge)) {
		job->busy = card_blocks(driver->card) &&
			    uv_queue_work(driver->loop, &job->work, run_card_in_pool,
					  on_card_done) == 0;
		if (!job->busy) {
			run_card(&job->work);
			hand_back_result(driver);
		}
	}

	uint64_t deadline = ue_deadline(driver->core), now = uv_now(driver->loop);
	uint64_t expiry = outages_watch(&driver->outages, driver->core, now);

	deadline = MIN(deadline, expiry);
	if (deadline == NEVER)
		uv_timer_stop(&driver->timer);
	else
		uv_timer_start(&driver->timer, on_timer, deadline > now ? deadline - now : 0, 0);
}

void driver_call(struct driver *driver, void (*entry)(struct ue *ue, uint64_t now))
{
	entry(driver->core, driver_now(driver));
	driver_follow_up(driver);
}

static void on_message(void *ctx, const struct flow *flow, char *data, size_t len)
{
	struct driver *driver = ctx;

	ue_receive(driver->core, driver_now(driver), flow, data, len);
	driver_follow_up(driver);
}

static void on_failure(void *ctx, const struct flow *flow, int errnum)
{
	struct driver *driver = ctx;

	ue_flow_failed(driver->core, driver_now(driver), flow, errnum);
	driver_follow_up(driver);
}

static void on_drop(void *ctx, struct sa_set *sa UNUSED, enum sa_drop why)
{
	ue_dropped(((struct driver *)ctx)->core, why);
}

static const char *tls_host(void *ctx, const struct imsue_addr *remote)
{
	const struct pcscfs *pcscfs = &((struct driver *)ctx)->settings.pcscfs;
	const struct pcscf *pcscf = pcscfs->at;

	while (pcscf < pcscfs->at + pcscfs->count - 1 && !addr_equal(&pcscf->addr, remote))
		pcscf++;
	return pcscf->host;
}

static imsue_status configure(struct driver *driver, const struct imsue_ue_config *config,
			      imsue_error *err)
{
	const struct imsue_identity *identity = imsue_card_identity(config->card);
	imsue_status st = ue_settings_init(&driver->settings, config, identity, err);

	if (st == IMSUE_OK)
		st = card_check_use(config->card, driver->settings.sec_agree ? "IPsec" : NULL, err);
	if (st != IMSUE_OK)
		return st;
	if (config->local && !addr_parse(&driver->wanted, str_from(config->local), 0))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--local expects an IP address with an optional port, not \"%s\"",
				 config->local);
	driver->cacert = config->cacert ? strdup(config->cacert) : NULL;
	if (config->cacert && !driver->cacert)
		return error_nomem(err);
	if (config->interface) {
		driver->interface = str_dup(str_from(config->interface));
		if (!driver->interface)
			return error_nomem(err);
		driver->device = if_nametoindex(driver->interface);
	}
	if (!crypto_random(&driver->next_spi, sizeof(driver->next_spi)) ||
	    !crypto_random(&driver->next_port, sizeof(driver->next_port)))
		return crypto_error(err);
	return discover_pcscfs(&driver->settings.pcscfs, config, identity, driver->wanted.version,
			       err);
}

imsue_status driver_open(struct driver *driver, const struct imsue_ue_config *config,
			 imsue_error *err)
{
	driver->card = config->card;
	uv_timer_init(driver->loop, &driver->timer);

	imsue_status st = configure(driver, config, err);
	struct transport_config transport = {
		.loop = driver->loop,
		.listener = event_source_init(&driver->source, config->listener,
					      imsue_card_identity(config->card)->impi),
		.interface = driver->interface,
		.ipsec = driver->settings.sec_agree ? config->ipsec : IMSUE_IPSEC_OFF,
		.tls_host = config->transport == IMSUE_TRANSPORT_TLS ? tls_host : NULL,
		.cacert = driver->cacert,
		.suites = &driver->settings.suites,
		.esp_udp_port = config->esp_udp_port,
		.connect_timeout_ms = config->transport == IMSUE_TRANSPORT_AUTO
					      ? CONNECT_IN_T1 * driver->settings.t1_ms
					      : 0,
		.ctx = driver,
		.on_message = on_message,
		.on_failure = on_failure,
		.on_drop = on_drop,
	};
	struct ue_setup setup = {
		.settings = &driver->settings,
		.host = &host,
		.ctx = driver,
		.identity = imsue_card_identity(config->card),
		.listener = config->listener,
		.services = ue_services,
	};

	driver->transport_config = transport;
	driver->outages.listener = config->persist ? transport.listener : NULL;
	if (st == IMSUE_OK && config->persist)
		st = rediscovery_new(&driver->rediscovery, config, driver->wanted.version, err);
	if (st == IMSUE_OK)
		st = transport_new(&driver->transport, &transport, err);
	if (st == IMSUE_OK)
		st = ue_new(&driver->core, &setup, err);
	return st;
}

void driver_close(struct driver *driver)
{
	ue_free(driver->core);
	driver->core = NULL;
	transport_free(driver->transport);
	crypto_wipe(driver->settings.password, sizeof(driver->settings.password));
	rediscovery_free(driver->rediscovery);
	free(driver->cacert);
	free(driver->interface);
	ue_settings_free(&driver->settings);
	uv_close((uv_handle_t *)&driver->timer, NULL);
}
