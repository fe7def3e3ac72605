#include "ue/deviation.h"

#include "common/field.h"
#include "ue/state.h"

void ue_deviate(struct ue *ue, const struct deviation *deviation)
{
	ue->deviation = deviation;
}

struct sa_set *deviation_route(const struct ue *ue, struct sa_set *established)
{
	return ue->deviation && ue->deviation->unprotected ? NULL : established;
}

static const struct deviation_edit *find_edit(const struct deviation *deviation, struct str header,
					      struct str param)
{
	for (const struct deviation_edit *edit = deviation->edits; edit->header; edit++)
		if (str_is(header, edit->header) && str_is(param, edit->param))
			return edit;
	return NULL;
}

/* Copies a header's value, but for the parameters with an edit. None of those comes first. */
static void put_edited(struct buf *b, const struct deviation *deviation, struct str header,
		       struct str list)
{
	const char *copied = list.p, *end = list.p + list.len;

	for (struct str entry; field_next(&list, ',', &entry);) {
		for (struct str item, name, value; field_next(&entry, ';', &item);) {
			field_split(item, &name, &value);

			const struct deviation_edit *edit = find_edit(deviation, header, name);

			if (!edit || !value.p)
				continue;
			buf_add(b, copied, (edit->value ? value.p : item.p - 1) - copied);
			buf_str(b, str_from(edit->value));
			copied = edit->value ? value.p + value.len : item.p + item.len;
		}
	}
	buf_add(b, copied, end - copied);
}

void deviation_edit(const struct ue *ue, struct buf *request, bool answer)
{
	const struct deviation *deviation = ue->deviation;
	struct buf edited = { 0 };

	if (!deviation || request->failed || (deviation->answer_only && !answer))
		return;
	for (struct str rest = buf_view(request); rest.len;) {
		struct str value = str_cut(&rest, '\n');
		struct str header = str_cut(&value, ':');

		buf_str(&edited, header);
		if (value.p) {
			buf_text(&edited, ":");
			put_edited(&edited, deviation, header, value);
		}
		buf_text(&edited, "\n");
	}
	buf_free(request);
	*request = edited;
}

bool deviation_withholds_challenge(const struct ue *ue)
{
	return ue->deviation && ue->deviation->card == CARD_NEVER;
}

bool deviation_repeats_challenge(const struct ue *ue)
{
	return ue->deviation && ue->deviation->card == CARD_TWICE;
}

/* The set is spoilt for the time of one send, so the ESP code needs no way to go wrong. */
imsue_status deviation_send(struct ue *ue, const struct flow *flow, struct str message,
			    imsue_error *err)
{
	struct sa_set *set = flow->sa;

	if (!set || !ue->deviation || ue->deviation->esp == ESP_AS_USUAL)
		return ue->host->send(ue->ctx, flow, message, err);

	bool replay = ue->deviation->esp == ESP_REPLAY;
	uint32_t *sequence = &set->out[SA_CLIENT].sequence, highest = *sequence;

	set->auth_key[0] ^= !replay;
	*sequence = replay ? 0 : highest;

	imsue_status st = ue->host->send(ue->ctx, flow, message, err);

	set->auth_key[0] ^= !replay;
	*sequence = MAX(*sequence, highest);
	return st;
}
