#include "tools/report/media_chart.h"

#include <imsue/media.h>
#include <stdio.h>

#include "tools/report/chart.h"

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

static void put_chart(struct buf *b, struct chart c, const struct imsue_event *event)
{
	char unit[256];

	snprintf(unit, sizeof(unit),
		 "%s of the RTP that came to %.128s, with a gap where none came", c.unit,
		 event->ue ? event->ue : "the UE");
	c.unit = unit;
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
	put_chart(charts, (struct chart){ "Loss", "Percent", &loss, 1, LOSS_TOP_PERCENT }, event);
	put_chart(charts, (struct chart){ "Jitter", "Milliseconds", &jitter, 1, JITTER_TOP_MS },
		  event);
}
