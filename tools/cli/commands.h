/* The commands: their names, their words in --help, and the functions that run them. */
#ifndef TOOLS_CLI_COMMANDS_H
#define TOOLS_CLI_COMMANDS_H

#include <stdbool.h>

#include "common/error.h"

enum command_id {
	CMD_DEMO,
	CMD_CARD,
	CMD_CARD_READERS,
	CMD_CARD_AUTH,
	CMD_CARD_SERVE,
	CMD_REGISTER,
	CMD_CALL,
	CMD_ANSWER,
	CMD_SEND,
	CMD_SMS_SEND,
	CMD_SMS_RECEIVE,
	CMD_TUNNEL,
	CMD_BOOTSTRAP,
	CMD_XCAP,
	CMD_CHECK,
	CMD_PROBE,
	CMD_LOAD,
	CMD_REPORT,
	CMD_LAB,
	CMD_COUNT,
};

struct session;

typedef imsue_status command_fn(struct session *s, imsue_error *err);

command_fn cmd_demo, cmd_card, cmd_card_readers, cmd_card_auth, cmd_card_serve, cmd_register,
	cmd_send, cmd_tunnel, cmd_bootstrap, cmd_xcap, cmd_check, cmd_probe, cmd_load, cmd_report,
	cmd_lab;
command_fn cmd_call, cmd_answer, cmd_sms_send, cmd_sms_receive;

struct command {
	enum command_id id;
	const char *name; /* one word, or two */
	command_fn *run;
	size_t args_max;
	const char *usage[2]; /* what follows the name, in each form */
	const char *summary, *about, *example;
	bool charts; /* its --html shows the figures of a load run, in place of a ladder */
};

extern const struct command commands[CMD_COUNT];

/* The command that the first of the words name; *used is how many of them that takes. */
imsue_status command_find(const struct command **out, const char *const *words, size_t count,
			  size_t *used, imsue_error *err);

#endif
