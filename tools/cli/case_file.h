/* A case of `imsue check` whose lines are commands. */
#ifndef TOOLS_CLI_CASE_FILE_H
#define TOOLS_CLI_CASE_FILE_H

#include "tools/check/script.h"
#include "tools/cli/party_actions.h"

#define CASE_SUFFIX ".case"

enum case_op {
	CASE_ACT,
	CASE_SLEEP,
	CASE_WAIT,   /* for all that runs in the background */
	CASE_HANGUP, /* the party's calls there */
};

/* What a line that is an action does. */
struct case_verb {
	const char *name;
	enum command_id command; /* whose options it takes */
	const struct action_ops *ops;
	const char *method;   /* of the SIP request that it is about; NULL for HTTP */
	bool awaits;	      /* that request is to come in */
	const char *expected; /* if no option says more */
};

struct case_step {
	const struct script_line *line;
	enum case_op op;
	const struct case_verb *verb; /* for CASE_ACT */
	uint64_t sleep_ms;
	enum verdict on_failure;
	const char *meaning; /* of a failure; may be NULL */
};

struct case_file {
	struct check_case test;
	struct script script;
	struct case_step *steps;
	size_t step_count;
	uint64_t limit_ms;
	char id[128];

	/* By the script's index. */
	unsigned needs[PARTIES_MAX]; /* 0 for a party that has no part */
	bool acts[PARTIES_MAX];
	struct party *parties[PARTIES_MAX]; /* after case_file_cast() */

	struct parties *all;
	char lack[80];
};

/* Both check every line as far as that needs no card. Errors name the file and the line. */
imsue_status case_file_read(struct case_file **out, const char *path, imsue_error *err);
imsue_status case_file_builtin(struct case_file **out, const struct builtin_script *builtin,
			       imsue_error *err);
void case_file_free(struct case_file *file); /* accepts NULL */

/* NULL for a case that is written in C. */
struct case_file *case_file_of(const struct check_case *test);

/* Finds its parties. Once they are supplied, the second sets its lack, or checks the rest. */
imsue_status case_file_cast(struct case_file *file, struct parties *all, imsue_error *err);
imsue_status case_file_vet(struct case_file *file, struct parties *all, imsue_error *err);

/* A line, ready to start. */
struct case_task {
	const struct case_step *step;
	struct party *party;
	struct script_words words;
	struct options options;
	struct option_edits edits;
	struct result result;
	struct action *action;
};

/* With the parties' numbers, where they are known. Always free it. */
imsue_status case_task_prepare(struct case_task *task, const struct case_file *file,
			       const struct case_step *step, imsue_error *err);
void case_task_free(struct case_task *task);

/* case_run.c */
check_fn case_file_run;

#endif
