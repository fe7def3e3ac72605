#include "tools/cli/check_plan.h"

#include <fnmatch.h>
#include <stdlib.h>

#include "common/event.h"
#include "common/field.h"
#include "tools/check/run.h"
#include "tools/cli/case_file.h"
#include "tools/cli/suggest.h"

#define PATTERN_SIZE PATH_MAX

/* Walks the items of an option's lists. Starts as zeros. */
struct patterns {
	const char *list;
	struct str rest;
	char item[PATTERN_SIZE]; /* empty, and so fitting nothing, if it is too long */
};

static bool next_pattern(struct patterns *p, const struct options *o, enum option_id id)
{
	struct str item;

	while (!field_next(&p->rest, ',', &item)) {
		if (!option_next(o, id, &p->list))
			return false;
		p->rest = str_from(p->list);
	}
	str_copy(p->item, sizeof(p->item), item);
	return true;
}

static imsue_status append(struct planned_cases *cases, struct planned_case entry, imsue_error *err)
{
	struct planned_case *at = reallocarray(cases->at, cases->count + 1, sizeof(*at));

	if (!at)
		return error_nomem(err);
	cases->at = at;
	at[cases->count++] = entry;
	return IMSUE_OK;
}

/* Takes over the file, which may be NULL or half made after a failure. */
static imsue_status add_file(struct check_plan *plan, struct case_file *file, imsue_status st,
			     imsue_error *err)
{
	if (st == IMSUE_OK)
		st = append(&plan->known, (struct planned_case){ &file->test }, err);
	if (st != IMSUE_OK)
		case_file_free(file);
	return st;
}

imsue_status check_plan_init(struct check_plan *plan, imsue_error *err)
{
	const struct check_case *test;
	struct case_file *file;
	imsue_status st = IMSUE_OK;

	*plan = (struct check_plan){ 0 };
	for (size_t i = 0; st == IMSUE_OK && (test = check_case_at(i)); i++)
		st = append(&plan->known, (struct planned_case){ test }, err);
	for (const struct builtin_script *b = builtin_scripts; st == IMSUE_OK && b->id; b++) {
		st = case_file_builtin(&file, b, err);
		st = add_file(plan, file, st, err);
	}
	return st;
}

void check_plan_free(struct check_plan *plan)
{
	for (size_t i = 0; i < plan->known.count; i++)
		case_file_free(case_file_of(plan->known.at[i].test));
	free(plan->known.at);
	free(plan->chosen.at);
}

static bool names(const char *pattern, const struct check_case *test)
{
	return !strcmp(pattern, test->id) || (test->path && !strcmp(pattern, test->path));
}

static bool fits(const char *pattern, const struct check_case *test)
{
	return names(pattern, test) || !fnmatch(pattern, test->id, 0);
}

static imsue_status check_pattern(const struct check_plan *plan, const char *pattern,
				  imsue_error *err)
{
	struct suggestion nearest = { .typed = str_from(pattern) };

	for (size_t i = 0; i < plan->known.count; i++) {
		if (fits(pattern, plan->known.at[i].test))
			return IMSUE_OK;
		suggest(&nearest, plan->known.at[i].test->id);
	}
	return suggestion_error(&nearest, "case", "", "imsue check --list shows them", err);
}

static bool is_chosen(const struct check_plan *plan, const struct check_case *test)
{
	for (size_t i = 0; i < plan->chosen.count; i++) {
		if (plan->chosen.at[i].test == test)
			return true;
	}
	return false;
}

static bool is_path(const char *pattern)
{
	const char *suffix = strrchr(pattern, '.');

	return strchr(pattern, '/') || str_is_nocase(str_from(suffix), CASE_SUFFIX);
}

static imsue_status choose_file(struct check_plan *plan, const char *path, imsue_error *err)
{
	struct case_file *file;
	imsue_status st = case_file_read(&file, path, err);

	st = add_file(plan, file, st, err);
	return st == IMSUE_OK
		       ? append(&plan->chosen, (struct planned_case){ &file->test, true }, err)
		       : st;
}

/*
 * A case that is named twice runs twice, but globs may overlap. Only its path chooses a file, which
 * may be the copy of a built-in case.
 */
static imsue_status choose(struct check_plan *plan, const char *pattern, imsue_error *err)
{
	if (is_path(pattern))
		return choose_file(plan, pattern, err);

	imsue_status st = check_pattern(plan, pattern, err);

	for (size_t i = 0; st == IMSUE_OK && i < plan->known.count; i++) {
		const struct check_case *test = plan->known.at[i].test;
		bool named = names(pattern, test);

		if (test->path)
			continue;
		if (named || (fits(pattern, test) && !is_chosen(plan, test)))
			st = append(&plan->chosen, (struct planned_case){ test, named }, err);
	}
	return st;
}

static imsue_status choose_all(struct check_plan *plan, const struct options *o, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	if (!o->arg_count && !option_given(o, OPT_CASES))
		return choose(plan, "*", err);
	for (size_t i = 0; st == IMSUE_OK && i < o->arg_count; i++)
		st = choose(plan, o->args[i], err);
	for (struct patterns p = { 0 };
	     st == IMSUE_OK && !o->arg_count && next_pattern(&p, o, OPT_CASES);)
		st = choose(plan, p.item, err);
	return st;
}

/* A profile serves runs with other cases too. A slip in it can only make this run stricter. */
static imsue_status check_list(const struct check_plan *plan, const struct options *o,
			       enum option_id id, const struct imsue_listener *listener,
			       imsue_error *err)
{
	imsue_error problem;

	for (struct patterns p = { 0 }; next_pattern(&p, o, id);) {
		if (check_pattern(plan, p.item, &problem) == IMSUE_OK)
			continue;
		error_prefix(&problem, "--%s", option_table[id].name);
		if (o->at[id].source == SOURCE_FLAG) {
			*err = problem;
			return problem.status;
		}
		event_warning(listener, "%s; %s", problem.message, problem.hint);
	}
	return IMSUE_OK;
}

static bool lists(const struct options *o, enum option_id id, const struct check_case *test)
{
	for (struct patterns p = { 0 }; next_pattern(&p, o, id);) {
		if (fits(p.item, test))
			return true;
	}
	return false;
}

imsue_status check_plan_choose(struct check_plan *plan, const struct options *o,
			       const struct imsue_listener *listener, imsue_error *err)
{
	/* As with options, the command line wins over a profile and the environment. */
	bool names_win = o->arg_count && o->at[OPT_SKIP].source != SOURCE_FLAG;
	imsue_status st = choose_all(plan, o, err);

	if (st == IMSUE_OK)
		st = check_list(plan, o, OPT_SKIP, listener, err);
	if (st == IMSUE_OK)
		st = check_list(plan, o, OPT_EXPECT_FAIL, listener, err);
	for (size_t i = 0; i < plan->chosen.count; i++) {
		struct planned_case *entry = &plan->chosen.at[i];

		entry->skipped = !(entry->named && names_win) && lists(o, OPT_SKIP, entry->test);
		entry->expected_failure = lists(o, OPT_EXPECT_FAIL, entry->test);
	}
	return st;
}
