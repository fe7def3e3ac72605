#include "tests/unit/sip/transport_rig.h"

#include <linux/capability.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/ipv6.h>

#define EXIT_SKIP 77

struct end ue, pcscf;

static void configure(int family, unsigned long request, void *argument)
{
	int fd = socket(family, SOCK_DGRAM, 0);

	assert_return_code(ioctl(fd, request, argument), errno);
	close(fd);
}

static void add_ipv6(const char *text)
{
	struct in6_ifreq request = { .ifr6_prefixlen = 128, .ifr6_ifindex = if_nametoindex("lo") };
	struct sockaddr_storage name;
	struct imsue_addr addr = fixture_addr(text);
	socklen_t len = addr_to_sockaddr(&addr, &name);
	int fd = socket(AF_INET6, SOCK_DGRAM, 0);

	memcpy(&request.ifr6_addr, addr.ip, sizeof(addr.ip));
	configure(AF_INET6, SIOCSIFADDR, &request);
	/* A new address is tentative for a moment, even on loopback. */
	while (bind(fd, (struct sockaddr *)&name, len) != 0)
		usleep(1000);
	close(fd);
}

void rig_enter(void)
{
	if (unshare(CLONE_NEWNET) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) {
		perror("this host gives no network namespace");
		exit(getenv("CI") ? EXIT_FAILURE : EXIT_SKIP);
	}
	configure(AF_INET, SIOCSIFMTU, &(struct ifreq){ .ifr_name = "lo", .ifr_mtu = 1500 });
	configure(AF_INET, SIOCSIFFLAGS, &(struct ifreq){ .ifr_name = "lo", .ifr_flags = IFF_UP });
	add_ipv6("2001:db8::1");
	add_ipv6("2001:db8::2");
}

void rig_privileged(bool on)
{
	struct __user_cap_header_struct header = { _LINUX_CAPABILITY_VERSION_3, 0 };
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = { 0 };

	assert_return_code(syscall(SYS_capget, &header, data), errno);
	for (size_t i = 0; i < COUNT_OF(data); i++)
		data[i].effective = on ? data[i].permitted : 0;
	assert_return_code(syscall(SYS_capset, &header, data), errno);
}

static void free_end(struct end *end)
{
	transport_free(end->t);
	buf_free(&end->message);
	buf_free(&end->packet);
	*end = (struct end){ 0 };
}

int rig_clean(UNUSED void **state)
{
	rig_privileged(true);
	free_end(&ue);
	free_end(&pcscf);
	uv_run(uv_default_loop(), UV_RUN_NOWAIT);
	return uv_loop_close(uv_default_loop());
}

static void on_message(void *ctx, const struct flow *flow, char *data, size_t len)
{
	struct end *end = ctx;

	assert_int_equal(data[len], 0);
	end->calls++;
	end->flow = *flow;
	buf_free(&end->message);
	buf_add(&end->message, data, len);
	if (end->then)
		end->then(end);
}

static void on_failure(void *ctx, const struct flow *flow, int errnum)
{
	struct end *end = ctx;

	end->calls++;
	end->flow = *flow;
	end->errnum = errnum;
}

static void on_drop(void *ctx, struct sa_set *sa, enum sa_drop why)
{
	struct end *end = ctx;

	end->calls++;
	end->flow.sa = sa;
	end->drops[why]++;
}

static void on_event(void *ctx, const struct imsue_event *event)
{
	struct end *end = ctx;

	if (event->type == IMSUE_EVENT_NOTE) /* auto says which back end it took */
		return;
	if (event->type == IMSUE_EVENT_DISCARDED) /* on_drop counts them */
		return;
	assert_int_equal(event->type, IMSUE_EVENT_ESP);
	if (!event->message->outgoing) {
		end->esp_received++;
		return;
	}
	end->esp_sent++;
	buf_free(&end->packet);
	buf_add(&end->packet, event->message->data, event->message->len);
}

imsue_status rig_try_start(struct end *end, struct transport_config config, imsue_error *err)
{
	end->listener = (struct imsue_listener){ on_event, end };
	config.loop = uv_default_loop();
	config.listener = &end->listener;
	config.ctx = end;
	config.on_message = on_message;
	config.on_failure = on_failure;
	config.on_drop = on_drop;
	return transport_new(&end->t, &config, err);
}

void rig_start(struct end *end, struct transport_config config)
{
	assert_int_equal(rig_try_start(end, config, NULL), IMSUE_OK);
}

struct imsue_addr rig_open(struct end *end, const char *addr, enum port_kind kind)
{
	struct imsue_addr opened = fixture_addr(addr);

	assert_int_equal(transport_open(end->t, &opened, kind, NULL), IMSUE_OK);
	return opened;
}

void rig_wait(struct end *end)
{
	for (unsigned before = end->calls; end->calls == before;)
		uv_run(uv_default_loop(), UV_RUN_ONCE);
}

void rig_send(struct end *from, struct flow flow, const char *message)
{
	imsue_error err;

	if (transport_send(from->t, &flow, str_from(message), &err) != IMSUE_OK)
		fail_msg("%s", err.message);
}

void rig_pass(struct end *from, struct flow flow, const char *message)
{
	struct end *to = from == &ue ? &pcscf : &ue;

	buf_free(&to->message);
	rig_send(from, flow, message);
	rig_wait(to);
	assert_true(str_is(buf_view(&to->message), message));
	assert_string_equal(ADDR_TEXT(&to->flow.local), ADDR_TEXT(&flow.remote));
	assert_string_equal(ADDR_TEXT(&to->flow.remote), ADDR_TEXT(&flow.local));
	assert_int_equal(to->flow.sa != NULL, flow.sa != NULL);
}
