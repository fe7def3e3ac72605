#include "tests/test.h"

#include <poll.h>
#include <unistd.h>

#include "net/tcp.h"

static uv_loop_t loop;
static struct tcp_listener *listener;
static const struct imsue_addr loopback = { .version = 4, .ip = { 127, 0, 0, 1 } };
static struct imsue_addr server, accepted_local, accepted_remote;
static int accepted;

static struct imsue_addr name_of(int fd)
{
	struct sockaddr_storage name = { 0 };
	struct imsue_addr addr;

	assert_return_code(getsockname(fd, (struct sockaddr *)&name, &(socklen_t){ sizeof(name) }),
			   errno);
	assert_true(addr_from_sockaddr(&addr, (struct sockaddr *)&name));
	return addr;
}

static void on_accept(void *ctx UNUSED, int fd, const struct imsue_addr *local,
		      const struct imsue_addr *remote)
{
	accepted = fd;
	accepted_local = *local;
	accepted_remote = *remote;
	tcp_listener_close(listener);
	listener = NULL;
}

static int start(void **state UNUSED)
{
	int fd = tcp_socket(4, NULL);

	accepted = -1;
	assert_int_equal(uv_loop_init(&loop), 0);
	listener = tcp_listen(&loop, fd, &loopback, on_accept, NULL);
	assert_non_null(listener);
	server = name_of(fd);
	return 0;
}

static int stop(void **state UNUSED)
{
	tcp_listener_close(listener);
	uv_run(&loop, UV_RUN_NOWAIT);
	return uv_loop_close(&loop);
}

static int connect_and_accept(const struct imsue_addr *local)
{
	int fd = tcp_socket(4, NULL);

	assert_true(tcp_connect(fd, local, &server));
	while (accepted < 0)
		uv_run(&loop, UV_RUN_ONCE);
	return fd;
}

static ssize_t await_byte(int fd, char *byte)
{
	assert_int_equal(poll(&(struct pollfd){ fd, POLLIN }, 1, -1), 1);
	return read(fd, byte, 1);
}

static void a_connection_shares_a_listeners_port(void **state UNUSED)
{
	int listening = tcp_socket(4, NULL);
	struct tcp_listener *ours = tcp_listen(&loop, listening, &loopback, on_accept, NULL);
	struct imsue_addr local = name_of(listening);
	int fd = connect_and_accept(&local);
	char byte;

	assert_true(addr_equal(&accepted_local, &server));
	assert_true(addr_equal(&accepted_remote, &local));
	assert_int_equal(read(fd, &byte, 1), -1);
	assert_int_equal(errno, EAGAIN);
	assert_int_equal(write(accepted, "x", 1), 1);
	assert_int_equal(await_byte(fd, &byte), 1);
	assert_int_equal(byte, 'x');
	tcp_abort(fd);
	tcp_abort(accepted);
	tcp_listener_close(ours);
}

static void an_abort_is_a_reset(void **state UNUSED)
{
	int fd = connect_and_accept(&loopback);
	char byte;

	tcp_abort(accepted);
	assert_int_equal(await_byte(fd, &byte), -1);
	assert_int_equal(errno, ECONNRESET);
	close(fd);
}

static void failures_keep_their_errno(void **state UNUSED)
{
	int fd = tcp_socket(4, "no-such-device");

	assert_int_equal(fd, -1);
	assert_null(tcp_listen(&loop, fd, &loopback, on_accept, NULL));
	assert_true(errno == ENODEV || errno == EPERM);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(a_connection_shares_a_listeners_port, start, stop),
		cmocka_unit_test_setup_teardown(an_abort_is_a_reset, start, stop),
		cmocka_unit_test_setup_teardown(failures_keep_their_errno, start, stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
