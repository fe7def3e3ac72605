#include <inttypes.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/event.h"
#include "tools/cli/exporter.h"
#include "tools/cli/probe_round.h"
#include "tools/cli/signals.h"
#include "tools/probe/captures.h"
#include "tools/probe/systemd.h"
#include "tools/report/metrics.h"

struct probe {
	struct session *session;
	struct probe_plan plan;
	struct figures figures;
	struct exporter *exporter;
	struct captures *captures;
	int systemd;
	imsue_error last_failure;
};

static imsue_status publish(struct probe *p, imsue_error *err)
{
	struct buf text = { 0 };
	imsue_status st;

	figures_put_metrics(&text, &p->figures);
	st = exporter_publish(p->exporter, &text, err);
	buf_free(&text);
	return st;
}

/* Before the round is added. The start and the end of an outage are told even under -q. */
static void tell(struct probe *p, const struct round *round)
{
	struct buf line = { 0 };
	char status[96];
	struct news news = {
		.type = "round",
		.fields = round_to_json(round),
		.urgent = round->error.status != p->figures.last.error.status,
	};

	round_put(&line, round);
	if (news.urgent && !round_ok(round) && round->error.hint[0])
		buf_printf(&line, " (%s)", round->error.hint);
	news.text = line.failed ? NULL : line.p;
	fanout_news(&p->session->fanout, &news);
	json_decref(news.fields);
	buf_free(&line);
	snprintf(status, sizeof(status), "STATUS=round %" PRIu64 ": %s", round->number,
		 round_ok(round) ? "passed" : status_name(round->error.status));
	systemd_notify(p->systemd, status);
}

/* A full disk must not end the probe. */
static void survive(struct probe *p, imsue_status st, const imsue_error *err)
{
	if (st != IMSUE_OK)
		event_warning(p->session->listener, "%s", err->message);
}

/* A refused PIN must not be tried again, and wrong options show in the first round. */
static bool is_fatal(const struct round *round)
{
	imsue_status status = round->error.status;

	return status == IMSUE_E_PIN || (status == IMSUE_E_CONFIG && round->number == 1) ||
	       (status == IMSUE_E_INTERRUPTED && round->failed_step == STEP_DEREGISTER);
}

/* A round that a signal cuts short says nothing of the network, and does not count. */
static imsue_status run_round(struct probe *p, imsue_error *err)
{
	struct round round = { .number = p->figures.rounds + 1 };
	imsue_error own;
	bool counts;

	survive(p, captures_begin(p->captures, &own), &own);
	probe_round_run(&p->plan, &round);
	counts = round.error.status != IMSUE_E_INTERRUPTED;
	survive(p,
		captures_end(p->captures, counts && !round_ok(&round) ? &round.error : NULL, &own),
		&own);
	if (counts) {
		tell(p, &round);
		figures_add(&p->figures, &round);
		survive(p, publish(p, &own), &own);
	}
	if (counts && !round_ok(&round))
		p->last_failure = round.error;
	if (!is_fatal(&round))
		return IMSUE_OK;
	*err = round.error;
	return err->status;
}

/* A round that takes longer than the interval is followed by the next at once. */
static imsue_status run_rounds(struct probe *p, imsue_error *err)
{
	const struct options *o = p->session->options;
	uint64_t rounds = option_given(o, OPT_ROUNDS) ? option_number(o, OPT_ROUNDS) : UINT64_MAX;
	imsue_status st = IMSUE_OK;

	for (uint64_t due = 0; st == IMSUE_OK && p->figures.rounds < rounds;) {
		uint64_t now = clock_monotonic_ms();

		due = MAX(due, now);
		signals_wait_until(due);
		if (signals_stop)
			break;
		st = run_round(p, err);
		due += option_number(o, OPT_EVERY);
	}
	return st;
}

static void show(const struct probe *p)
{
	struct result *result = p->session->result;

	result_set(result, "rounds", json_integer((json_int_t)p->figures.rounds));
	result_set(result, "failed", json_integer((json_int_t)p->figures.failed));
	result_row(result, "Rounds", "%" PRIu64, p->figures.rounds);
	result_row(result, "Failed", "%" PRIu64, p->figures.failed);
}

/* A counted run is a test. One that goes on until it is stopped is judged as a hold is. */
static imsue_status judge(const struct probe *p, imsue_error *err)
{
	const struct figures *f = &p->figures;

	if (!f->rounds)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted in the first round");
	if (option_given(p->session->options, OPT_ROUNDS) ? !f->failed : round_ok(&f->last))
		return IMSUE_OK;
	*err = p->last_failure;
	error_prefix(err, "%" PRIu64 " of %" PRIu64 " rounds failed, last with", f->failed,
		     f->rounds);
	return err->status;
}

/* The sockets to the outside come first: --lab moves the process to another network. */
static imsue_status start(struct probe *p, imsue_error *err)
{
	struct session *s = p->session;
	const char *dir = option_text(s->options, OPT_PCAP_ON_FAILURE);
	imsue_status st = option_exporter(&p->exporter, s->options, err);

	if (st == IMSUE_OK && dir)
		st = captures_new(&p->captures, dir, &s->fanout, err);
	if (st == IMSUE_OK)
		st = probe_plan_init(&p->plan, s, err);
	if (st == IMSUE_OK)
		st = publish(p, err);
	if (st != IMSUE_OK)
		return st;
	if (exporter_address(p->exporter))
		result_row(s->result, "Metrics", "http://%s/metrics",
			   ADDR_TEXT(exporter_address(p->exporter)));
	result_flush(s->result);
	systemd_notify(p->systemd, "READY=1");
	return IMSUE_OK;
}

imsue_status cmd_probe(struct session *s, imsue_error *err)
{
	struct probe p = { .session = s, .systemd = systemd_connect() };
	imsue_status st = start(&p, err);

	if (st == IMSUE_OK) {
		st = run_rounds(&p, err);
		show(&p);
	}
	if (st == IMSUE_OK)
		st = judge(&p, err);
	captures_free(p.captures);
	exporter_free(p.exporter);
	if (p.systemd >= 0)
		close(p.systemd);
	return st;
}
