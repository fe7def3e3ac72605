#include "tools/report/recording.h"

#include <stdlib.h>

#include "common/clock.h"
#include "tools/report/media_chart.h"

static struct recording *recording_of(struct sink *sink)
{
	return CONTAINER_OF(sink, struct recording, sink);
}

static void free_step(struct step *step)
{
	explicit_bzero(step, step->size);
	free(step);
}

/* The start shows how a run began and the end why it stopped, so the middle gives way. */
static void append(struct recording *r, struct step *step)
{
	*(r->last ? &r->last->next : &r->steps) = step;
	r->last = step;
	if (r->start_size < RECORDING_PART) {
		r->start_size += step->size;
		r->last_of_start = step;
		return;
	}
	r->end_size += step->size;
	while (r->end_size > RECORDING_PART && r->last_of_start->next != step) {
		struct step *oldest = r->last_of_start->next;

		r->last_of_start->next = oldest->next;
		oldest->next->missing = oldest->missing + 1;
		r->end_size -= oldest->size;
		free_step(oldest);
	}
}

/* Copies text to *at, where zeros follow it. */
static struct str keep(char **at, struct str text)
{
	struct str copy = { *at, text.len };

	if (text.len)
		memcpy(*at, text.p, text.len);
	*at += text.len + 1;
	return copy;
}

/* Keeps a copy of the draft, with the lines that the ladder has written since the last step. */
static void add(struct recording *r, const struct step *draft)
{
	size_t size = sizeof(*draft) + strlen(draft->label) + draft->content.len + r->lines.len + 3;
	struct step *step = calloc(1, size);
	char *at;

	r->failed |= !step || r->lines.failed;
	if (step) {
		*step = *draft;
		at = step->storage;
		step->size = size;
		step->case_record = r->current;
		str_copy(step->party, sizeof(step->party), str_from(r->sink.fanout->party));
		step->ms = ladder_elapsed_ms(&r->ladder);
		step->label = keep(&at, str_from(draft->label)).p;
		step->content = keep(&at, draft->content);
		step->lines = keep(&at, buf_view(&r->lines));
		append(r, step);
	}
	buf_wipe(&r->lines);
}

static void add_detailed(struct recording *r, struct step *draft, struct buf *details)
{
	draft->content = buf_view(details);
	add(r, draft);
	r->failed |= details->failed;
	buf_wipe(details);
}

static void add_message(struct recording *r, const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	struct step step = {
		.tone = tone_of_event(event),
		.label = event->text,
		.outgoing = m->outgoing,
		.retransmission = m->retransmission,
		.number = event->type == IMSUE_EVENT_IKE ? 0 : r->sink.fanout->messages,
		.sa = m->sa,
		.transport = label_of_transport(m),
		.local = m->local,
		.remote = m->remote,
	};
	struct buf content = { 0 };

	snprintf(step.peer, sizeof(step.peer), "%s", m->peer);
	label_put_content(&content, event);
	add_detailed(r, &step, &content);
}

static void add_apdu(struct recording *r, const struct imsue_event *event)
{
	struct apdu_label summary = label_of_apdu(&r->card, event->apdu);
	struct step command = { .peer = "card", .outgoing = true, .label = event->text };
	struct step answer = { .peer = "card", .tone = summary.tone, .label = summary.answer };
	struct buf details = { 0 };

	if (summary.authenticate) {
		command.label = "AUTHENTICATE";
		command.tone = TONE_REQUEST;
	}
	if (summary.authenticate || r->target->verbose) {
		ladder_put_apdu(&details, "", event->apdu);
		add_detailed(r, &command, &details);
	}
	if (summary.answer[0]) {
		ladder_put_apdu(&details, "", event->apdu);
		add_detailed(r, &answer, &details);
	}
}

static void add_sa(struct recording *r, const struct imsue_event *event)
{
	char label[SA_LABEL_SIZE];
	struct step step = { .kind = STEP_NOTE, .tone = TONE_SECURE, .label = label };
	struct buf details = { 0 };

	label_of_sa(label, event);
	ladder_put_sa(&details, "", event->sa, true);
	add_detailed(r, &step, &details);
}

static void add_discarded(struct recording *r, const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	char label[DISCARDED_LABEL_SIZE];

	label_of_discarded(label, event);
	add(r, &(struct step){ .kind = STEP_NOTE,
			       .tone = TONE_BAD,
			       .label = label,
			       .content = str_bytes(m->data, m->sa ? 0 : m->len) });
}

static void add_note(struct recording *r, enum tone tone, const char *text)
{
	add(r, &(struct step){ .kind = STEP_NOTE, .tone = tone, .label = text });
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct recording *r = recording_of(sink);

	r->ladder.sink.fanout = sink->fanout;
	r->ladder.sink.on_event(&r->ladder.sink, event);
	switch (event->type) {
	case IMSUE_EVENT_SIP:
	case IMSUE_EVENT_HTTP:
	case IMSUE_EVENT_IKE:
		add_message(r, event);
		break;
	case IMSUE_EVENT_DISCARDED:
		add_discarded(r, event);
		break;
	case IMSUE_EVENT_APDU:
		add_apdu(r, event);
		break;
	case IMSUE_EVENT_SA:
		add_sa(r, event);
		break;
	case IMSUE_EVENT_STATE:
		if (r->target->verbose)
			add_note(r, TONE_PLAIN, event->text);
		break;
	case IMSUE_EVENT_MEDIA:
		add_note(r, TONE_GOOD, event->text);
		media_chart_put(&r->charts, event);
		break;
	case IMSUE_EVENT_NOTE:
		add_note(r, TONE_PLAIN, event->text);
		break;
	case IMSUE_EVENT_WARNING:
		add_note(r, TONE_WARNING, event->text);
		break;
	default:
		break;
	}
}

static void on_heading(struct sink *sink, const char *title, const char *about)
{
	struct recording *r = recording_of(sink);

	ladder_heading(&r->ladder, title, about);
	add(r, &(struct step){ .kind = STEP_HEADING, .label = title, .content = str_from(about) });
}

static void on_case_begin(struct sink *sink, UNUSED const struct case_report *report)
{
	struct recording *r = recording_of(sink);

	r->ladder.numbered = true;
	r->current = calloc(1, sizeof(*r->current));
	if (!r->current) {
		r->failed = true;
		return;
	}
	r->current->start_ms = ladder_elapsed_ms(&r->ladder);
	*r->next_case_record = r->current;
	r->next_case_record = &r->current->next;
}

static void copy_report(struct recording *r, struct case_report *copy,
			const struct case_report *report)
{
	const char **texts[] = { &copy->id, &copy->clause, &copy->purpose, &copy->reason,
				 &copy->repeat };

	*copy = *report;
	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		*texts[i] = str_dup(str_from(*texts[i] ? *texts[i] : ""));
		r->failed |= !*texts[i];
	}

	struct case_variant *variants = calloc(report->variant_count + 1, sizeof(*variants));

	for (size_t i = 0; variants && i < report->variant_count; i++)
		variants[i] = report->variants[i];
	copy->variants = variants;
	r->failed |= !variants;
}

static void free_report(struct case_report *report)
{
	free((char *)report->id);
	free((char *)report->clause);
	free((char *)report->purpose);
	free((char *)report->reason);
	free((char *)report->repeat);
	free((struct case_variant *)report->variants);
}

static void on_case_end(struct sink *sink, const struct case_report *report)
{
	struct recording *r = recording_of(sink);
	struct case_record *case_record = r->current;

	if (!case_record)
		return;
	case_record->ms =
		report->ms > 0 ? report->ms : ladder_elapsed_ms(&r->ladder) - case_record->start_ms;
	copy_report(r, &case_record->report, report);
	r->cases++;
	r->current = NULL;
}

static ssize_t collect_lines(void *lines, const char *text, size_t len)
{
	buf_add(lines, text, len);
	return (ssize_t)len;
}

imsue_status recording_start(struct sink **out, const struct report_target *target,
			     imsue_error *err)
{
	static const cookie_io_functions_t collector = { .write = collect_lines };
	struct recording *r = calloc(1, sizeof(*r));
	FILE *lines = r ? fopencookie(&r->lines, "w", collector) : NULL;

	if (!lines) {
		free(r);
		return error_nomem(err);
	}
	setvbuf(lines, NULL, _IONBF, 0);
	ladder_init(&r->ladder, lines, target->self, target->verbose);
	r->sink = (struct sink){
		.on_event = on_event,
		.on_heading = on_heading,
		.on_case_begin = on_case_begin,
		.on_case_end = on_case_end,
	};
	r->target = target;
	r->started_us = clock_us(CLOCK_REALTIME);
	r->next_case_record = &r->case_records;
	*out = &r->sink;
	return IMSUE_OK;
}

static void free_recording(struct recording *r)
{
	for (struct step *step = r->steps, *next; step; step = next) {
		next = step->next;
		free_step(step);
	}
	for (struct case_record *case_record = r->case_records, *next; case_record;
	     case_record = next) {
		next = case_record->next;
		free_report(&case_record->report);
		free(case_record);
	}
	fclose(r->ladder.stream);
	buf_wipe(&r->lines);
	buf_free(&r->charts);
	free(r);
}

imsue_status recording_finish(struct sink *sink, recording_writer *writer,
			      const imsue_error *failure, imsue_error *err)
{
	struct recording *r = recording_of(sink);
	struct buf document = { 0 };
	imsue_status st = IMSUE_OK;

	r->ms = ladder_elapsed_ms(&r->ladder);
	if (!r->failed)
		writer(&document, r, failure);
	if (r->failed || document.failed)
		st = error_set(err, IMSUE_E_NOMEM, NULL, "cannot write %s: out of memory",
			       r->target->path);
	else
		fwrite(document.p, 1, document.len, r->target->file);
	buf_wipe(&document);
	free_recording(r);
	return st;
}

const char *recording_wall_time(const struct recording *r, double ms, char out[WALL_TIME_SIZE])
{
	uint64_t us = r->started_us + (uint64_t)(ms * 1e3);
	time_t seconds = (time_t)(us / 1000000);
	struct tm utc;
	size_t len = strftime(out, WALL_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));

	snprintf(out + len, WALL_TIME_SIZE - len, ".%03uZ", (unsigned)(us / 1000 % 1000));
	return out;
}

const struct step *recording_next(const struct recording *r, const struct case_record *case_record,
				  const struct step *step)
{
	step = step ? step->next : r->steps;
	while (step && step->case_record != case_record)
		step = step->next;
	return step;
}
