/* libosip2's trace is set once for a process, so each case runs in a child. */
#include "tests/test.h"

#include <osipparser2/osip_port.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sip/message.h"
#include "sip/sdp.h"

static void *trace_an_error(void *unused)
{
	osip_trace(__FILE__, __LINE__, OSIP_ERROR, NULL, "an error\n");
	return unused;
}

static bool prints_after(void (*first)(void))
{
	int ends[2], status;
	char output[1024];

	assert_int_equal(pipe(ends), 0);
	fflush(NULL);

	pid_t child = fork();

	if (child == 0) {
		dup2(ends[1], STDOUT_FILENO);
		dup2(ends[1], STDERR_FILENO);
		first();
		trace_an_error(NULL);
		fflush(NULL);
		_exit(0);
	}
	close(ends[1]);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);

	ssize_t len = read(ends[0], output, sizeof(output));

	close(ends[0]);
	return len > 0;
}

static void nothing(void)
{
}

static void read_uris(void)
{
	sip_uri_equal(str_from("sip:a@b"), str_from("sip:"));
}

static void read_sdp(void)
{
	struct sdp sdp;

	sdp_parse(&sdp, str_from("v=0\r\no=- 1 1 IN IP4 h\r\n"), NULL);
}

static void *read_and_trace(void *unused)
{
	read_uris();
	return trace_an_error(unused);
}

static void read_in_threads(void)
{
	pthread_t threads[4];

	for (size_t i = 0; i < COUNT_OF(threads); i++)
		pthread_create(&threads[i], NULL, read_and_trace, NULL);
	for (size_t i = 0; i < COUNT_OF(threads); i++)
		pthread_join(threads[i], NULL);
}

static void set_up_a_trace(void)
{
	osip_trace_initialize(END_TRACE_LEVEL, stdout);
	read_uris();
}

static void the_trace_is_silenced(void **state UNUSED)
{
	assert_true(prints_after(nothing));
	assert_false(prints_after(read_uris));
	assert_false(prints_after(read_sdp));
	assert_false(prints_after(read_in_threads));
}

static void a_programs_own_trace_is_left(void **state UNUSED)
{
	assert_true(prints_after(set_up_a_trace));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_trace_is_silenced),
		cmocka_unit_test(a_programs_own_trace_is_left),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
