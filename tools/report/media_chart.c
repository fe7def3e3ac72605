#include "tools/report/media_chart.h"

#include <imsue/media.h>

#include "tools/report/chart.h"
#include "tools/report/markup.h"

#define LOSS_TOP_PERCENT 5
#define JITTER_TOP_MS 5

static double loss_percent(const void *intervals, size_t index, unsigned series UNUSED)
{
	const struct imsue_media_interval *at =
		(const struct imsue_media_interval *)intervals + index;

	return at->received ? 100.0 * at->lost / (at->received + at->lost) : -1;
}

static double jitter_ms(const void *intervals, size_t index, unsigned series UNUSED)
{
	const struct imsue_media_interval *at =
		(const struct imsue_media_interval *)intervals + index;

	return at->received ? at->jitter_ms : -1;
}

static void put_figures(struct buf *b, const struct imsue_event *event)
{
	const struct imsue_media *m = event->media;

	markup(b,
	       "<section class=\"card\"><header><h2>Audio</h2><p class=\"dim\">At %s. The charts "
	       "have a gap where no RTP came.</p></header>\n<dl class=\"facts\">"
	       "<dt>Packets</dt><dd>%u sent, %u received, %u lost</dd>",
	       event->ue ? event->ue : "the UE", m->sent, m->received, m->lost);
	if (m->round_trip_ms >= 0)
		markup(b, "<dt>Round trip</dt><dd>%.1f ms</dd>", m->round_trip_ms);
	if (m->tone_hz)
		markup(b, "<dt>Heard</dt><dd>a tone of %u Hz</dd>", m->tone_hz);
	if (m->mos >= 0)
		markup(b, "<dt>MOS</dt><dd>%.2f, an estimate</dd>", m->mos);
	markup(b, "</dl></section>\n");
}

static void put_chart(struct buf *b, struct chart c, const struct imsue_event *event)
{
	c.data = event->media->intervals;
	c.intervals = event->media->interval_count;
	c.interval_s = event->media->interval_ms / 1e3;
	chart_put(b, &c);
}

void media_chart_put(struct buf *charts, const struct imsue_event *event)
{
	static const struct curve loss = { "lost", "bad", loss_percent };
	static const struct curve jitter = { "highest", "secure", jitter_ms };

	if (!event->media || !event->media->received || charts->len >= MEDIA_CHARTS_SIZE)
		return;
	put_figures(charts, event);
	put_chart(charts, (struct chart){ "Loss", "Percent", &loss, 1, LOSS_TOP_PERCENT }, event);
	put_chart(charts, (struct chart){ "Jitter", "Milliseconds", &jitter, 1, JITTER_TOP_MS },
		  event);
}
