#include "tools/load/record.h"

#include <stdio.h>
#include <stdlib.h>

#include "tools/report/result.h"

#define NUMBER_MAX ((json_int_t)1 << 53) /* what any reader of JSON keeps exactly */

static const struct field {
	const char *name;
	size_t offset;
} fields[] = {
	{ "planned", offsetof(struct stats, planned) },
	{ "attempted", offsetof(struct stats, attempted) },
	{ "interrupted", offsetof(struct stats, interrupted) },
	{ "threads", offsetof(struct stats, threads) },
	{ "started_us", offsetof(struct stats, started_us) },
	{ "last_success_us", offsetof(struct stats, last_success_us) },
	{ "ended_us", offsetof(struct stats, ended_us) },
};

static const char *const series_names[SERIES_COUNT] = {
	[SERIES_ATTEMPTS] = "attempts",
	[SERIES_SUCCESSES] = "successes",
	[SERIES_FAILURES] = "failures",
	[SERIES_LATENCY_SUM] = "latency_sum_us",
	[SERIES_LATENCY_MAX] = "latency_max_us",
	[SERIES_UP] = "up",
	[SERIES_DOWN] = "down",
};

/* Writing. A container that cannot take a value is freed, so NULL spreads to the root. */

static json_t *number(uint64_t value)
{
	return json_integer((json_int_t)MIN(value, (uint64_t)NUMBER_MAX));
}

static json_t *thousandths(double value)
{
	return json_real((double)(uint64_t)(MIN(value, 1e15) * 1e3 + 0.5) / 1e3);
}

/* Without a name, into an array. */
static void put(json_t **container, const char *name, json_t *value)
{
	if (name ? json_object_set_new(*container, name, value)
		 : json_array_append_new(*container, value)) {
		json_decref(*container);
		*container = NULL;
	}
}

/* Makes the objects that the dots in the name ask for. */
static void put_at(json_t **root, const char *name, json_t *value)
{
	json_t *object = *root;

	for (const char *dot; (dot = strchr(name, '.')); name = dot + 1) {
		if (!json_object_getn(object, name, dot - name))
			json_object_setn_new(object, name, dot - name, json_object());
		object = json_object_getn(object, name, dot - name);
	}
	if (json_object_set_new(object, name, value)) {
		json_decref(*root);
		*root = NULL;
	}
}

static json_t *write_percentiles(const struct histogram *h, double per_unit)
{
	static const struct {
		const char *name;
		unsigned percent;
	} ranks[] = { { "p50", 50 }, { "p90", 90 }, { "p99", 99 }, { "max", 100 } };
	json_t *object = json_object();

	for (size_t i = 0; i < COUNT_OF(ranks); i++)
		put(&object, ranks[i].name,
		    h->count ? json_real((double)histogram_percentile(h, ranks[i].percent) /
					 per_unit)
			     : json_null());
	return object;
}

static json_t *write_causes(const struct causes *causes)
{
	json_t *object = json_object();

	for (size_t i = 0; i < causes->count; i++)
		put(&object, causes->at[i].name, number(causes->at[i].count));
	return object;
}

static json_t *write_examples(const struct causes *causes)
{
	json_t *object = json_object();

	for (const struct cause *c = causes->at; c < causes->at + causes->count; c++)
		put(&object, c->name,
		    json_pack("{so so so so}", "impi", json_from_text(c->impi), "message",
			      json_from_text(c->error.message), "hint",
			      json_from_text(c->error.hint), "at_us", number(c->first_us)));
	return object;
}

static json_t *write_shards(const struct record *r)
{
	json_t *array = json_array();

	for (const struct shard *s = r->shards; s < r->shards + r->stats.processes; s++)
		put(&array, NULL,
		    json_pack("{so so so}", "index", number(s->index), "of", number(s->of),
			      "started_us", number(s->started_us)));
	return array;
}

static json_t *write_histogram(const struct histogram *h)
{
	json_t *buckets = json_array();

	for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
		if (h->buckets[i])
			put(&buckets, NULL,
			    json_pack("[oo]", number(histogram_floor(i)), number(h->buckets[i])));
	}
	return json_pack("{so so}", "max_us", number(h->max), "buckets", buckets);
}

static json_t *write_timeline(const struct timeline *t)
{
	json_t *object = json_pack("{so so}", "start_us", number(timeline_start_us(t, 0)),
				   "interval_us", number(timeline_interval_us(t)));

	for (enum series s = 0; s < SERIES_COUNT; s++) {
		json_t *values = json_array();

		for (size_t i = 0; i < t->count; i++)
			put(&values, NULL, number(t->at[i].of[s]));
		put(&object, series_names[s], values);
	}
	return object;
}

static void put_counters(json_t **root, const struct stats *s, bool only_live)
{
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++)
		if (stats_has(s, stats_counter_name(c)) &&
		    (!only_live || stats_counters[c].purpose))
			put_at(root, stats_counter_name(c), number(s->counters[c]));
}

json_t *record_live_counters(const struct stats *s)
{
	json_t *root = json_object();

	put_counters(&root, s, true);
	return root;
}

static void put_measures(json_t **root, const struct stats *s)
{
	json_t *histograms = json_object();

	for (enum load_measure m = 0; m < LOAD_MEASURES; m++) {
		const struct stats_measure *measure = &stats_measures[m];

		if (!stats_has(s, measure->name))
			continue;
		put_at(root, measure->name, write_percentiles(&s->measures[m], measure->per_unit));
		put(&histograms, measure->key, write_histogram(&s->measures[m]));
	}
	put(root, "histograms", histograms);
}

static void put_recovery(json_t **root, const struct stats *s)
{
	put(root, "retried", write_causes(&s->retried));
	put(root, "retried_examples", write_examples(&s->retried));
	put(root, "storm_s", thousandths(stats_storm_seconds(s)));
	put(root, "storm_began_us", number(s->storm.began_us));
	put(root, "storm_ended_us", number(s->storm.ended_us));
}

json_t *record_to_json(const struct record *r)
{
	const struct stats *s = &r->stats;
	json_t *root = json_pack("{si ss}", "format", stats_traffic(s) ? RECORD_FORMAT : 1,
				 "scenario", s->scenario);

	for (const struct field *f = fields; f < fields + COUNT_OF(fields); f++)
		put(&root, f->name, number(*(const uint64_t *)((const char *)s + f->offset)));
	put(&root, "registered", number(s->latency.count));
	put(&root, "failed", number(s->failures.total));
	put(&root, "failures", write_causes(&s->failures));
	put(&root, "rate", json_real(s->rate));
	put(&root, "per_second", thousandths(stats_per_second(s)));
	put(&root, "duration_s", thousandths(stats_seconds(s)));
	put(&root, "latency_ms", write_percentiles(&s->latency, 1e3));
	put_counters(&root, s, false);
	put_recovery(&root, s);
	put_measures(&root, s);
	put(&root, "examples", write_examples(&s->failures));
	put(&root, "shards", write_shards(r));
	put(&root, "histogram", write_histogram(&s->latency));
	put(&root, "timeline", write_timeline(&s->timeline));
	if (stats_traffic(s))
		put(&root, "traffic_timeline", write_timeline(&s->traffic));
	return root;
}

/* Reading. The first field that is wrong sticks, and what is wrong reads as nothing. */

struct reader {
	const char *wrong;
};

static bool require(struct reader *in, const char *name, bool holds)
{
	if (!holds && !in->wrong)
		in->wrong = name;
	return holds;
}

static uint64_t as_number(struct reader *in, const char *name, const json_t *value)
{
	json_int_t n = json_integer_value(value);

	return require(in, name, json_is_integer(value) && n >= 0 && n <= NUMBER_MAX) ? (uint64_t)n
										      : 0;
}

static uint64_t get_number(struct reader *in, const json_t *object, const char *name)
{
	return as_number(in, name, json_object_get(object, name));
}

static const json_t *get_at(const json_t *object, const char *name)
{
	for (const char *dot; (dot = strchr(name, '.')); name = dot + 1)
		object = json_object_getn(object, name, dot - name);
	return json_object_get(object, name);
}

static void get_text(struct reader *in, const json_t *object, const char *name, char *out,
		     size_t size)
{
	const char *text = json_string_value(json_object_get(object, name));

	if (require(in, name, text))
		snprintf(out, size, "%s", text);
}

static void read_causes(struct reader *in, struct causes *causes, const json_t *root,
			const char *counts, const char *examples)
{
	json_t *failures = json_object_get(root, counts), *count;
	const char *name;

	json_object_foreach(failures, name, count)
	{
		const json_t *example = json_object_get(json_object_get(root, examples), name);
		struct cause c = { .count = as_number(in, counts, count) };

		require(in, counts, strlen(name) < sizeof(c.name));
		require(in, examples, example);
		snprintf(c.name, sizeof(c.name), "%s", name);
		c.first_us = get_number(in, example, "at_us");
		get_text(in, example, "impi", c.impi, sizeof(c.impi));
		get_text(in, example, "message", c.error.message, sizeof(c.error.message));
		get_text(in, example, "hint", c.error.hint, sizeof(c.error.hint));
		causes_add(causes, &c);
	}
}

static void read_histogram(struct reader *in, struct histogram *h, const json_t *object)
{
	const json_t *buckets = json_object_get(object, "buckets");

	require(in, "histogram", json_is_array(buckets));
	h->max = get_number(in, object, "max_us");
	for (size_t i = 0; i < json_array_size(buckets); i++) {
		const json_t *pair = json_array_get(buckets, i);

		histogram_add(h, as_number(in, "histogram", json_array_get(pair, 0)),
			      as_number(in, "histogram", json_array_get(pair, 1)));
	}
}

static void read_timeline(struct reader *in, struct timeline *t, const json_t *object)
{
	uint64_t interval_us;

	require(in, "timeline", object);
	interval_us = get_number(in, object, "interval_us");
	while (timeline_interval_us(t) < interval_us)
		t->doublings++;
	t->first = get_number(in, object, "start_us") / timeline_interval_us(t);
	t->count = json_array_size(json_object_get(object, series_names[0]));
	if (!require(in, "timeline",
		     timeline_interval_us(t) == interval_us && t->count <= TIMELINE_INTERVALS))
		return;
	for (enum series s = 0; s < SERIES_COUNT; s++) {
		const json_t *values = json_object_get(object, series_names[s]);

		for (size_t i = 0; i < t->count && (values || s < SERIES_UP); i++)
			t->at[i].of[s] = as_number(in, "timeline", json_array_get(values, i));
	}
}

static void read_shards(struct reader *in, struct record *r, const json_t *array)
{
	require(in, "shards", r->stats.processes > 0);
	for (size_t i = 0; i < r->stats.processes; i++) {
		const json_t *object = json_array_get(array, i);
		struct shard *s = &r->shards[i];

		s->index = get_number(in, object, "index");
		s->of = get_number(in, object, "of");
		s->started_us = get_number(in, object, "started_us");
		require(in, "shards", s->index < s->of);
	}
}

/* The first release had no counter beyond LOAD_BUSY_THREADS, nor any of the rest. */
static void read_figures(struct reader *in, struct stats *s, const json_t *root)
{
	const json_t *histograms = json_object_get(root, "histograms");

	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++) {
		const char *name = stats_counter_name(c);

		if (stats_has(s, name) &&
		    (c <= LOAD_BUSY_THREADS || stats_traffic(s) || get_at(root, name)))
			s->counters[c] = as_number(in, name, get_at(root, name));
	}
	if (stats_traffic(s))
		read_timeline(in, &s->traffic, json_object_get(root, "traffic_timeline"));
	else if (!histograms)
		return;
	for (enum load_measure m = 0; m < LOAD_MEASURES; m++)
		if (stats_has(s, stats_measures[m].name))
			read_histogram(in, &s->measures[m],
				       json_object_get(histograms, stats_measures[m].key));
	read_causes(in, &s->retried, root, "retried", "retried_examples");
	s->storm.began_us = get_number(in, root, "storm_began_us");
	s->storm.ended_us = get_number(in, root, "storm_ended_us");
	require(in, "storm_ended_us", s->storm.ended_us >= s->storm.began_us);
}

static void read_stats(struct reader *in, struct stats *s, const json_t *root)
{
	const json_t *rate = json_object_get(root, "rate");

	get_text(in, root, "scenario", s->scenario, sizeof(s->scenario));
	require(in, "scenario", !s->scenario[strspn(s->scenario, "abcdefghijklmnopqrstuvwxyz")]);
	for (const struct field *f = fields; f < fields + COUNT_OF(fields); f++)
		*(uint64_t *)((char *)s + f->offset) = get_number(in, root, f->name);
	require(in, "ended_us", s->ended_us >= s->started_us);
	s->rate = json_number_value(rate);
	require(in, "rate", json_is_number(rate) && s->rate >= 0 && s->rate <= (double)NUMBER_MAX);
	read_figures(in, s, root);
	read_causes(in, &s->failures, root, "failures", "examples");
	require(in, "failures", s->failures.total == get_number(in, root, "failed"));
	read_histogram(in, &s->latency, json_object_get(root, "histogram"));
	require(in, "histogram", s->latency.count == get_number(in, root, "registered"));
	read_timeline(in, &s->timeline, json_object_get(root, "timeline"));
}

static imsue_status check_format(const json_t *root, imsue_error *err)
{
	const json_t *format = json_object_get(root, "format");
	const char *command = json_string_value(json_object_get(root, "command"));
	const char *failure =
		json_string_value(json_object_get(json_object_get(root, "error"), "message"));

	if (!command)
		return error_set(err, IMSUE_E_CONFIG, NULL, "it has no \"command\"");
	if (strcmp(command, "load") != 0 && strcmp(command, "report") != 0)
		return error_set(err, IMSUE_E_CONFIG, NULL, "it comes from imsue %s", command);
	if (!format && failure)
		return error_set(err, IMSUE_E_CONFIG, "run it again, or leave the file out",
				 "its run ended without figures: %s", failure);
	if (json_integer_value(format) < 1 || json_integer_value(format) > RECORD_FORMAT)
		return error_set(err, IMSUE_E_CONFIG, "merge with the version that wrote it",
				 "its \"format\" is not from 1 to %d", RECORD_FORMAT);
	return IMSUE_OK;
}

imsue_status record_from_json(struct record *r, json_t *root, imsue_error *err)
{
	const json_t *shards = json_object_get(root, "shards");
	struct reader in = { 0 };
	imsue_status st = check_format(root, err);

	if (st != IMSUE_OK)
		return st;
	r->stats.processes = json_array_size(shards);
	r->shards = calloc(MAX(r->stats.processes, 1), sizeof(*r->shards));
	if (!r->shards)
		return error_nomem(err);
	read_stats(&in, &r->stats, root);
	read_shards(&in, r, shards);
	if (in.wrong)
		return error_set(err, IMSUE_E_CONFIG, NULL, "\"%s\" is missing or wrong", in.wrong);
	return IMSUE_OK;
}
