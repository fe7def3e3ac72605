#include "tests/test.h"

#include <unistd.h>

#include "net/dgram.h"

struct end {
	struct dgram *socket;
	struct imsue_addr addr;
	struct imsue_addr local, remote; /* of the last packet or error */
	struct buf received;
	unsigned calls;
	int errnum;
	bool closes; /* its socket, in the handler */
};

static uv_loop_t loop;
static struct dgram_hub *hub;
static struct end a, b;

static void on_packet(void *ctx, const struct dgram_packet *packet)
{
	struct end *end = ctx;

	end->calls++;
	end->local = packet->local;
	end->remote = packet->remote;
	buf_add(&end->received, packet->data, packet->len);
	if (end->closes) {
		dgram_close(end->socket);
		end->socket = NULL;
	}
}

static void on_error(void *ctx, const struct dgram_packet *packet, int errnum)
{
	on_packet(ctx, packet);
	((struct end *)ctx)->errnum = errnum;
}

static imsue_status open_at(struct end *end, imsue_error *err)
{
	struct dgram_config config = { hub, .ctx = end, .on_packet = on_packet,
				       .on_error = on_error };

	return dgram_open_udp(&end->socket, &config, &end->addr, err);
}

static void start(const char *host, bool batch)
{
	assert_int_equal(uv_loop_init(&loop), 0);
	hub = dgram_hub_new(&loop, batch);
	assert_true(addr_parse(&a.addr, str_from(host), 0));
	b.addr = a.addr;
	assert_int_equal(open_at(&a, NULL), IMSUE_OK);
	assert_int_equal(open_at(&b, NULL), IMSUE_OK);
}

/* Fails if a handle is left on the loop. */
static int stop(void **state UNUSED)
{
	dgram_close(a.socket);
	dgram_close(b.socket);
	dgram_hub_free(hub);
	buf_free(&a.received);
	buf_free(&b.received);
	a = b = (struct end){ 0 };
	uv_run(&loop, UV_RUN_NOWAIT);
	return uv_loop_close(&loop);
}

static void send_text(const struct end *from, const struct imsue_addr *to, const char *text)
{
	assert_int_equal(dgram_send(from->socket, &from->addr, to, str_from(text), NULL), IMSUE_OK);
}

static void await(const struct end *end, unsigned calls)
{
	while (end->calls < calls)
		uv_run(&loop, UV_RUN_ONCE);
}

static void packets_carry_both_addresses(void **state UNUSED)
{
	start("127.0.0.1", false);
	send_text(&a, &b.addr, "ping");
	await(&b, 1);
	assert_string_equal(b.received.p, "ping");
	assert_true(addr_equal(&b.local, &b.addr));
	assert_true(addr_equal(&b.remote, &a.addr));
	send_text(&b, &b.remote, "pong");
	await(&a, 1);
	assert_string_equal(a.received.p, "pong");
}

static void a_batch_keeps_its_order_and_its_bounds(void **state UNUSED)
{
	start("127.0.0.1", true);
	for (const char *const *p = (const char *[]){ "ab", "cd", "ef", "g", "hij", NULL }; *p; p++)
		send_text(&a, &b.addr, *p);
	await(&b, 5);
	assert_string_equal(b.received.p, "abcdefghij");
	assert_int_equal(b.calls, 5);
	assert_int_equal(dgram_hub_dropped(hub), 0);
}

/* A connected socket keeps its port from others, but takes packets from its peer alone. */
static void a_refusal_names_its_packet(void **state UNUSED)
{
	struct sockaddr_storage name;
	struct imsue_addr deaf;
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	start("127.0.0.1", false);

	socklen_t len = addr_to_sockaddr(&b.addr, &name);

	assert_return_code(connect(fd, (struct sockaddr *)&name, len), errno);
	assert_return_code(getsockname(fd, (struct sockaddr *)&name, &len), errno);
	assert_true(addr_from_sockaddr(&deaf, (struct sockaddr *)&name));
	send_text(&a, &deaf, "lost");
	await(&a, 1);
	assert_int_equal(a.errnum, ECONNREFUSED);
	assert_true(addr_equal(&a.remote, &deaf));
	close(fd);
}

static void a_handler_may_close_its_socket(void **state UNUSED)
{
	start("127.0.0.1", false);
	b.closes = true;
	send_text(&a, &b.addr, "first");
	send_text(&a, &b.addr, "second");
	await(&b, 1);
	uv_run(&loop, UV_RUN_NOWAIT);
	assert_string_equal(b.received.p, "first");
}

static void failures_are_worded(void **state UNUSED)
{
	static const char huge[65535];
	imsue_error err;

	start("127.0.0.1", false);

	struct end same = { .addr = a.addr };

	assert_int_not_equal(open_at(&same, &err), IMSUE_OK);
	assert_non_null(strstr(err.message, ADDR_TEXT(&a.addr)));
	assert_int_not_equal(
		dgram_send(a.socket, &a.addr, &b.addr, str_bytes(huge, sizeof(huge)), &err),
		IMSUE_OK);
	assert_non_null(strstr(err.message, "65535"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(packets_carry_both_addresses, stop),
		cmocka_unit_test_teardown(a_batch_keeps_its_order_and_its_bounds, stop),
		cmocka_unit_test_teardown(a_refusal_names_its_packet, stop),
		cmocka_unit_test_teardown(a_handler_may_close_its_socket, stop),
		cmocka_unit_test_teardown(failures_are_worded, stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
