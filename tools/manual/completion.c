/* The tables of the bash completion. */
#include <imsue/xcap.h>

#include "tools/cli/check_plan.h"
#include "tools/lab/fault.h"
#include "tools/manual/manual.h"
#include "tools/policy.h"

/* Without a command, those that some command takes. */
static void put_options(struct buf *b, const struct command *command)
{
	buf_printf(b, "\toptions['imsue%s%s']='", command ? " " : "", command ? command->name : "");
	for (const struct option *o = option_table; o < option_table + OPT_COUNT; o++) {
		if (!command || option_applies(o, command))
			buf_printf(b, " --%s", o->name);
	}
	buf_text(b, "'\n");
}

static void put_command(struct buf *b, const struct command *command)
{
	struct str second = str_from(command->name), first = str_cut(&second, ' ');

	if (command->id == CMD_SMS_SEND)
		buf_text(b, "\tnext['imsue']+=' sms'\n");
	if (second.len)
		buf_printf(b, "\tnext['imsue %.*s']+=' %s'\n", STR_ARG(first), second.p);
	else
		buf_printf(b, "\tnext['imsue']+=' %s'\n", command->name);
	put_options(b, command);
}

static void put_pairs(struct buf *b, bool algorithms)
{
	for (size_t i = 0; i < policy_every_pair.count; i++) {
		const char *alg = sec_alg_name(policy_every_pair.at[i].alg);
		const char *ealg = sec_ealg_name(policy_every_pair.at[i].ealg);

		buf_printf(b, " %s/%s", alg, ealg);
		if (algorithms)
			buf_printf(b, " %s %s", alg, ealg);
	}
}

static void put_values(struct buf *b, const struct option *option)
{
	buf_printf(b, "\tvalues['--%s']='", option->name);
	switch (option->type) {
	case TYPE_PATH:
		buf_text(b, strcmp(option->placeholder, "DIR") == 0 ? "directory" : "file");
		break;
	case TYPE_CHOICE:
	case TYPE_CHOICES:
		buf_text(b, option->type == TYPE_CHOICE ? "one " : "list ");
		option_put_choices(b, option, " ");
		break;
	case TYPE_FAULTS:
		buf_text(b, "list");
		for (enum fault fault = 0; fault < FAULT_COUNT; fault++)
			buf_printf(b, " %s", fault_table[fault].name);
		break;
	case TYPE_PAIRS:
	case TYPE_ALGORITHMS:
		buf_text(b, "list");
		put_pairs(b, option->type == TYPE_ALGORITHMS);
		break;
	default:
		buf_text(b, option->type == TYPE_SECONDS && option->max == NEVER ? "one forever"
										 : "one");
	}
	buf_text(b, "'\n");
}

void completion_put_tables(struct buf *b)
{
	const struct imsue_service_info *service;
	struct check_plan plan;

	put_options(b, NULL);
	for (const struct command *c = commands; c < commands + CMD_COUNT; c++)
		put_command(b, c);
	for (const struct option *o = option_table; o < option_table + OPT_COUNT; o++) {
		if (o->type != TYPE_SWITCH)
			put_values(b, o);
	}
	for (size_t i = 0; (service = imsue_xcap_service_info(i)); i++)
		buf_printf(b, "\tservices+=' %s'\n", service->name);
	b->failed |= check_plan_init(&plan, &(imsue_error){ 0 }) != IMSUE_OK;
	for (size_t i = 0; i < plan.known.count; i++)
		buf_printf(b, "\tcases+=' %s'\n", plan.known.at[i].test->id);
	check_plan_free(&plan);
}
