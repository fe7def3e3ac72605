#include <fcntl.h>
#include <imsue/version.h>
#include <malloc.h>
#include <signal.h>
#include <unistd.h>

#include "common/crypto.h"
#include "tools/cli/evidence.h"
#include "tools/cli/help.h"
#include "tools/cli/session.h"
#include "tools/cli/signals.h"

/* Else a socket or a state file would take a closed stream's number, and get its output. */
static void occupy_closed_streams(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDONLY);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

static imsue_status show_help(const struct command *command, struct result *result,
			      imsue_error *err)
{
	struct buf text = { 0 };

	help_put(&text, command);
	if (text.failed) {
		buf_free(&text);
		return error_nomem(err);
	}
	result_document(result, buf_view(&text));
	result_set(result, "help", json_from_str(buf_view(&text)));
	buf_free(&text);
	return IMSUE_OK;
}

static imsue_status run(const struct options *options, struct result *result, imsue_error *err)
{
	struct session session;
	struct evidence evidence;
	imsue_status st;

	if (option_on(options, OPT_HELP))
		return show_help(options->command, result, err);
	if (option_on(options, OPT_VERSION)) {
		result_document(result, str_from("imsue " IMSUE_VERSION "\n"));
		result_set(result, "version", json_string(IMSUE_VERSION));
		return IMSUE_OK;
	}
	if (!options->command) {
		error_fill(err, IMSUE_E_CONFIG,
			   "imsue demo shows it at work; imsue --help lists the commands",
			   "no command is given");
		evidence_of_failure(options, err);
		return IMSUE_E_CONFIG;
	}

	session_init(&session, options, result);
	st = evidence_open(&evidence, &session, err);
	if (st == IMSUE_OK) {
		options_check_environment(session.listener);
		st = options->command->run(&session, err);
	}
	evidence_describe(&evidence, &session, st);
	session_close(&session);
	return evidence_finish(&evidence, st, err);
}

/* Otherwise glibc grows a thread's heap by one system call for each page. Unused room is free. */
static void grow_heaps_in_strides(void)
{
#ifdef M_TOP_PAD
	mallopt(M_TOP_PAD, 64 << 20);
#endif
}

/* Jansson's strings and its parser's buffers hold the keys of state files and results. */
static void free_wiped(void *block)
{
	crypto_wipe(block, malloc_usable_size(block));
	free(block);
}

int main(int argc, char **argv)
{
	struct options options;
	struct result result;
	imsue_error err = { 0 };
	imsue_status st;

	occupy_closed_streams();
	grow_heaps_in_strides();
	json_set_alloc_funcs(malloc, free_wiped);
	signal(SIGPIPE, SIG_IGN); /* a reader that leaves must not prevent the de-registration */
	signal(SIGXFSZ, SIG_IGN); /* nor a report that outgrows ulimit -f */
	signals_catch();

	st = options_parse(&options, argc, argv, &err);
	result_init(&result, options.command ? options.command->name : NULL,
		    option_on(&options, OPT_JSON));
	if (st == IMSUE_OK)
		st = run(&options, &result, &err);
	else
		evidence_of_failure(&options, &err);
	st = result_finish(&result, st, &err);
	options_free(&options);
	crypto_forget();
	return (int)st / 10;
}
