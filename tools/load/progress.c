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

#include "tools/load/stats.h"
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
	bool redraw;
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
	struct sample *old = &p->recent[p->redraws++ % RATE_REDRAWS];
	struct sample now = { s->ended_us - s->started_us, s->latency.count };
	double p99 = stats_latency_ms(s, 99);

	buf_printf(b, "%.0f s  %" PRIu64 "/%zu started  %" PRIu64 " %s  %" PRIu64 " failed",
		   stats_seconds(s), s->attempted, p->total, now.successes, stats_success_word(s),
		   s->failed);
	if (s->counters[LOAD_DEREGISTERED])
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
	for (; p->causes_told < p->stats.cause_count; p->causes_told++) {
		const struct cause *c = &p->stats.causes[p->causes_told];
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
		.fields = json_pack("{sI sI sI sI sf}", "planned", (json_int_t)p->total,
				    "attempted", (json_int_t)s->attempted, "registered",
				    (json_int_t)s->latency.count, "failed", (json_int_t)s->failed,
				    "p99_ms", stats_latency_ms(s, 99)),
		.text = logged && !p->redraw ? line : NULL,
	};

	fanout_news(p->fanout, &news);
	json_decref(news.fields);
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
		if (p->redraws % RATE_REDRAWS == 0)
			tell_figures(p, line.p, p->redraws / RATE_REDRAWS);
		if (p->redraw)
			fprintf(stderr, "\r%.*s" ERASE_REST "\r", usable_width(), line.p);
		buf_free(&line);
	}
	collector_read(p->collector, &p->stats);
	tell_new_causes(p);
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

struct progress *progress_start(struct collector *collector, size_t total, struct fanout *fanout,
				bool may_redraw)
{
	const char *term = getenv("TERM");
	struct progress *p = calloc(1, sizeof(*p));

	if (!p)
		return NULL;
	p->collector = collector;
	p->fanout = fanout;
	p->redraw = may_redraw && isatty(STDERR_FILENO) && !str_is(str_from(term), "dumb");
	p->total = total;
	p->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (p->stop_fd >= 0 && start_thread(p))
		return p;
	if (p->stop_fd >= 0)
		close(p->stop_fd);
	free(p);
	return NULL;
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
