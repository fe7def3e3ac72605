#include "tools/load/progress.h"

#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/event.h"
#include "tools/load/metrics.h"
#include "tools/load/record.h"
#include "tools/report/result.h"

#define REDRAW_MS 250
#define RATE_REDRAWS 4 /* the rate is that of the last second */
#define LOG_EVERY_S 10
#define ERASE_REST "\033[K"

struct sample {
	uint64_t us, successes;
};

struct progress {
	struct collector *collector;
	struct fanout *fanout;
	struct exporter *exporter;
	bool redraw, export_failed;
	size_t total, causes_told;
	pthread_t thread;
	int stop_fd;
	struct sample recent[RATE_REDRAWS];
	size_t redraws;
	struct stats stats;
};

static void describe(struct buf *b, struct progress *p)
{
	const struct stats *s = &p->stats;
	const struct stats_traffic *traffic = stats_traffic(s);
	struct sample *old = &p->recent[p->redraws++ % RATE_REDRAWS];
	struct sample now = { s->ended_us - s->started_us, stats_main_latency(s)->count };
	double p99 = stats_ms(stats_main_latency(s), 99);

	buf_printf(b, "%.0f s  %" PRIu64 "/%zu started  %" PRIu64 " %s  %" PRIu64 " failed",
		   stats_seconds(s), s->attempted, p->total, s->latency.count,
		   stats_success_word(s), s->failures.total);
	if (s->counters[LOAD_OUTAGES])
		buf_printf(b, "  %" PRIu64 " up", timeline_level(&s->timeline, s->timeline.count));
	if (traffic)
		buf_printf(b, "  %" PRIu64 " %s  %" PRIu64 " %s", s->counters[traffic->attempted],
			   traffic->noun, now.successes, traffic->success_word);
	else if (s->counters[LOAD_DEREGISTERED])
		buf_printf(b, "  %" PRIu64 " de-registered", s->counters[LOAD_DEREGISTERED]);
	else if (s->counters[LOAD_REFRESHES])
		buf_printf(b, "  %" PRIu64 " refreshes", s->counters[LOAD_REFRESHES]);
	if (now.successes > old->successes)
		buf_printf(b, "  %.0f/s",
			   (double)(now.successes - old->successes) * 1e6 /
				   (double)(now.us - old->us));
	if (now.successes)
		buf_printf(b, "  p99 %.*f ms", stats_decimals(p99), p99);
	*old = now;
}

/* A line that wrapped could not be redrawn. */
static int usable_width(void)
{
	struct winsize size;

	return (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) || !size.ws_col ? 80 : size.ws_col) - 1;
}

static void tell_new_causes(struct progress *p)
{
	for (; p->causes_told < p->stats.failures.count; p->causes_told++) {
		const struct cause *c = &p->stats.failures.at[p->causes_told];
		struct buf line = { 0 };
		struct news news = {
			.type = "failure",
			.fields = json_pack("{so so so}", "cause", json_from_text(c->name), "ue",
					    json_from_text(c->impi), "error",
					    json_from_error(&c->error)),
		};

		buf_printf(&line, "first failure with \"%s\": %s: %s", c->name, c->impi,
			   c->error.message);
		news.text = p->redraw || line.failed ? NULL : line.p;
		fanout_news(p->fanout, &news);
		json_decref(news.fields);
		buf_free(&line);
	}
}

/* A log gets a line after 1, 2, 4 and 8 s, and then every 10 s. */
static void tell_figures(struct progress *p, const char *line, size_t second)
{
	const struct stats *s = &p->stats;
	bool logged = second < LOG_EVERY_S ? !(second & (second - 1)) : second % LOG_EVERY_S == 0;
	struct news news = {
		.type = "progress",
		.fields = json_pack("{sI sI sI sI sf sI}", "planned", (json_int_t)p->total,
				    "attempted", (json_int_t)s->attempted, "registered",
				    (json_int_t)s->latency.count, "failed",
				    (json_int_t)s->failures.total, "p99_ms",
				    stats_ms(stats_main_latency(s), 99), "up",
				    (json_int_t)timeline_level(&s->timeline, s->timeline.count)),
		.text = logged && !p->redraw ? line : NULL,
	};

	json_object_update_new(news.fields, record_live_counters(s));
	fanout_news(p->fanout, &news);
	json_decref(news.fields);
}

static imsue_status publish(struct progress *p, imsue_error *err)
{
	struct buf text = { 0 };

	if (!p->exporter)
		return IMSUE_OK;
	p->stats.planned = p->total;
	load_put_metrics(&text, &p->stats);

	imsue_status st = exporter_publish(p->exporter, &text, err);

	buf_free(&text);
	return st;
}

/* The run is worth more than its metrics, and goes on without them. */
static void republish(struct progress *p)
{
	imsue_error err;
	bool failed = publish(p, &err) != IMSUE_OK;

	if (failed && !p->export_failed)
		event_warning(&p->fanout->listener, "%s", err.message);
	p->export_failed = failed;
}

static void *tell_until_stopped(void *arg)
{
	struct progress *p = arg;
	struct pollfd stop = { .fd = p->stop_fd, .events = POLLIN };

	while (poll(&stop, 1, REDRAW_MS) <= 0) {
		char storage[256];
		struct buf line = BUF_OVER(storage);

		collector_read(p->collector, &p->stats);
		describe(&line, p);
		tell_new_causes(p);
		if (p->redraws % RATE_REDRAWS == 0) {
			tell_figures(p, line.p, p->redraws / RATE_REDRAWS);
			republish(p);
		}
		if (p->redraw)
			fprintf(stderr, "\r%.*s" ERASE_REST "\r", usable_width(), line.p);
		buf_free(&line);
	}
	collector_read(p->collector, &p->stats);
	tell_new_causes(p);
	republish(p);
	if (p->redraw && p->redraws)
		fputs("\r" ERASE_REST, stderr);
	return NULL;
}

/* Signals are for the threads that they should wake. */
static bool start_thread(struct progress *p)
{
	sigset_t all, before;
	bool started;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	started = !pthread_create(&p->thread, NULL, tell_until_stopped, p);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return started;
}

imsue_status progress_start(struct progress **out, const struct progress_config *config,
			    imsue_error *err)
{
	const char *term = getenv("TERM");
	struct progress *p = calloc(1, sizeof(*p));

	*out = NULL;
	if (!p)
		return error_nomem(err);
	p->collector = config->collector;
	p->fanout = config->fanout;
	p->exporter = config->exporter;
	p->redraw = config->may_redraw && isatty(STDERR_FILENO) && !str_is(str_from(term), "dumb");
	p->total = config->total;
	p->stop_fd = eventfd(0, EFD_CLOEXEC);
	collector_read(p->collector, &p->stats);

	imsue_status st = publish(p, err);

	if (st == IMSUE_OK && p->stop_fd >= 0 && start_thread(p)) {
		*out = p;
		return IMSUE_OK;
	}
	if (p->stop_fd >= 0)
		close(p->stop_fd);
	free(p);
	return st;
}

void progress_stop(struct progress *progress)
{
	if (!progress)
		return;
	eventfd_write(progress->stop_fd, 1);
	pthread_join(progress->thread, NULL);
	close(progress->stop_fd);
	free(progress);
}
