/* imsue report: the results of several load runs as one. */
#include <inttypes.h>
#include <stdlib.h>

#include "common/event.h"
#include "tools/cli/session.h"
#include "tools/input.h"
#include "tools/load/summary.h"

#define FILE_MAX ((size_t)16 << 20)
#define MISSING_NAMED 10

struct merger {
	struct record sum;
	const char **origins; /* the file of each shard of the sum */
	struct record part;
};

static imsue_status parse(struct record *record, struct str text, imsue_error *err)
{
	json_error_t problem;
	json_t *root;
	imsue_status st;

	if (!str_trim(text).len)
		return error_set(err, IMSUE_E_CONFIG,
				 "its run may have been killed, or still go on", "it is empty");
	root = json_loadb(text.p, text.len, JSON_REJECT_DUPLICATES, &problem);
	if (!root)
		return error_set(err, IMSUE_E_CONFIG, NULL, "line %d: %s", problem.line,
				 problem.text);
	st = record_from_json(record, root, err);
	json_decref(root);
	return st;
}

static imsue_status read_record(struct record *record, const char *path, imsue_error *err)
{
	struct buf text = { 0 };
	imsue_status st = input_read(&text, path, FILE_MAX, "report", err);

	if (st == IMSUE_OK) {
		st = parse(record, buf_view(&text), err);
		if (st == IMSUE_E_CONFIG)
			error_prefix(err, "%s is not a load result", path);
		if (st == IMSUE_E_CONFIG && !err->hint[0])
			error_hint(err, "save the standard output of imsue load --json, one run in "
					"each file");
	}
	buf_free(&text);
	return st;
}

/* Runs that were not divided may be merged too, each once. */
static imsue_status check_shard(const struct merger *m, size_t index, imsue_error *err)
{
	const struct shard *s = &m->sum.shards[index];

	if (s->of != m->sum.shards[0].of)
		return error_set(err, IMSUE_E_CONFIG, "give the files of one run",
				 "%s has shard %" PRIu64 "/%" PRIu64 ", but %s has shard %" PRIu64
				 "/%" PRIu64,
				 m->origins[index], s->index, s->of, m->origins[0],
				 m->sum.shards[0].index, m->sum.shards[0].of);
	for (size_t i = 0; i < index; i++) {
		const struct shard *other = &m->sum.shards[i];

		if (s->index == other->index && (s->of > 1 || s->started_us == other->started_us))
			return error_set(err, IMSUE_E_CONFIG,
					 "give each once; a merged file counts as its shards",
					 "shard %" PRIu64 "/%" PRIu64 " is in both %s and %s",
					 s->index, s->of, m->origins[i], m->origins[index]);
	}
	return IMSUE_OK;
}

static bool make_room(struct merger *m, size_t count)
{
	struct shard *shards = reallocarray(m->sum.shards, count, sizeof(*shards));
	const char **origins = reallocarray(m->origins, count, sizeof(*origins));

	m->sum.shards = shards ? shards : m->sum.shards;
	m->origins = origins ? origins : m->origins;
	return shards && origins;
}

static imsue_status merge_part(struct merger *m, const char *path, imsue_error *err)
{
	size_t had = m->sum.stats.processes, count = had + m->part.stats.processes;
	imsue_status st = IMSUE_OK;

	if (!make_room(m, count))
		return error_nomem(err);
	if (had && strcmp(m->part.stats.scenario, m->sum.stats.scenario) != 0)
		return error_set(err, IMSUE_E_CONFIG, "merge each scenario by itself",
				 "%s has the scenario %s, but %s has %s", path,
				 m->part.stats.scenario, m->origins[0], m->sum.stats.scenario);
	for (size_t i = had; i < count && st == IMSUE_OK; i++) {
		m->sum.shards[i] = m->part.shards[i - had];
		m->origins[i] = path;
		st = check_shard(m, i, err);
	}
	if (st == IMSUE_OK)
		stats_merge(&m->sum.stats, &m->part.stats);
	return st;
}

static imsue_status merge_file(struct merger *m, const char *path, imsue_error *err)
{
	imsue_status st = read_record(&m->part, path, err);

	if (st == IMSUE_OK)
		st = merge_part(m, path, err);
	free(m->part.shards);
	memset(&m->part, 0, sizeof(m->part));
	return st;
}

static bool has_shard(const struct record *r, uint64_t index)
{
	for (size_t i = 0; i < r->stats.processes; i++) {
		if (r->shards[i].index == index)
			return true;
	}
	return false;
}

static void warn_of_missing(const struct record *r, const struct imsue_listener *listener)
{
	uint64_t of = r->shards[0].of, missing = of - MIN(of, r->stats.processes);
	char storage[256];
	struct buf list = BUF_OVER(storage);

	for (uint64_t i = 0, named = 0; named < MIN(missing, MISSING_NAMED); i++) {
		if (!has_shard(r, i))
			buf_printf(&list, "%s%" PRIu64, named++ ? ", " : "", i);
	}
	if (missing)
		event_warning(listener,
			      "the figures cover %" PRIu64 " of %" PRIu64 " shards; missing: %s%s",
			      of - missing, of, list.p, missing > MISSING_NAMED ? " and more" : "");
	buf_free(&list);
}

imsue_status cmd_report(struct session *s, imsue_error *err)
{
	const struct options *o = s->options;
	struct merger *m;
	imsue_status st = IMSUE_OK;

	if (!o->arg_count)
		return error_set(err, IMSUE_E_CONFIG, "name the files that imsue load --json wrote",
				 "report needs a FILE");
	m = calloc(1, sizeof(*m));
	if (!m)
		return error_nomem(err);
	for (size_t i = 0; i < o->arg_count && st == IMSUE_OK; i++)
		st = merge_file(m, o->args[i], err);
	if (st == IMSUE_OK) {
		struct load_limits limits = session_load_limits(s);

		limits.partial = m->sum.stats.processes < m->sum.shards->of;
		st = summary_show_record(&m->sum, &limits, s->result, &s->fanout, err);
		warn_of_missing(&m->sum, s->listener);
	}
	free(m->sum.shards);
	free(m->origins);
	free(m);
	return st;
}
