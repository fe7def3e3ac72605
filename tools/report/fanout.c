#include "tools/report/fanout.h"

static void spread(struct fanout *fanout, const struct imsue_event *event)
{
	fanout->messages += event->type == IMSUE_EVENT_SIP || event->type == IMSUE_EVENT_HTTP;
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		sink->on_event(sink, event);
}

static void on_event(void *fanout, const struct imsue_event *event)
{
	fanout_pause(fanout);
	spread(fanout, event);
	fanout_resume(fanout);
}

void fanout_set_party(struct fanout *fanout, const char *party)
{
	fanout_pause(fanout);
	fanout->party = party;
	fanout_resume(fanout);
}

void fanout_emit_as(struct fanout *fanout, const char *party, const struct imsue_event *event)
{
	fanout_pause(fanout);

	const char *usual = fanout->party;

	fanout->party = party;
	spread(fanout, event);
	fanout->party = usual;
	fanout_resume(fanout);
}

void fanout_init(struct fanout *fanout, bool show_keys)
{
	*fanout = (struct fanout){
		.listener = { .on_event = on_event, .ctx = fanout, .show_keys = show_keys },
		.lock = PTHREAD_MUTEX_INITIALIZER,
	};
}

void fanout_add(struct fanout *fanout, struct sink *sink)
{
	sink->fanout = fanout;
	sink->next = fanout->first;
	fanout->first = sink;
}

void fanout_remove(struct fanout *fanout, struct sink *sink)
{
	struct sink **link = &fanout->first;

	fanout_pause(fanout);
	while (*link != sink)
		link = &(*link)->next;
	*link = sink->next;
	fanout_resume(fanout);
}

void fanout_heading(struct fanout *fanout, const char *title, const char *about)
{
	fanout_pause(fanout);
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		if (sink->on_heading)
			sink->on_heading(sink, title, about);
	fanout_resume(fanout);
}

void fanout_begin_case(struct fanout *fanout, const struct case_report *report)
{
	fanout_pause(fanout);
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		if (sink->on_case_begin)
			sink->on_case_begin(sink, report);
	fanout_resume(fanout);
}

void fanout_end_case(struct fanout *fanout, const struct case_report *report)
{
	fanout_pause(fanout);
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		if (sink->on_case_end)
			sink->on_case_end(sink, report);
	fanout_resume(fanout);
}

void fanout_news(struct fanout *fanout, const struct news *news)
{
	fanout_pause(fanout);
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		if (sink->on_news)
			sink->on_news(sink, news);
	fanout_resume(fanout);
}

void fanout_stats(struct fanout *fanout, const struct stats *stats)
{
	fanout_pause(fanout);
	for (struct sink *sink = fanout->first; sink; sink = sink->next)
		if (sink->on_stats)
			sink->on_stats(sink, stats);
	fanout_resume(fanout);
}

void fanout_pause(struct fanout *fanout)
{
	pthread_mutex_lock(&fanout->lock);
}

void fanout_resume(struct fanout *fanout)
{
	pthread_mutex_unlock(&fanout->lock);
}
