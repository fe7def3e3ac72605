#include "tools/cli/edits.h"

#include <stdlib.h>

#include "ue/edits.h"

/* With a NULL list, only counts. */
static size_t collect(const char **list, const struct options *o, enum option_id id)
{
	size_t count = 0;

	for (const char *text = NULL; option_next(o, id, &text); count++)
		if (list)
			list[count] = text;
	return count;
}

static imsue_status check(const struct option_edits *edits, imsue_card *card, imsue_error *err)
{
	struct edits rules;
	imsue_status st =
		ue_edits_read(&rules, &edits->sip, card ? imsue_card_identity(card) : NULL, err);

	edits_free(&rules);
	for (size_t i = 0; st == IMSUE_OK && i < edits->http_header_count; i++)
		st = edits_read_header(&rules, edits->http_headers[i], "--http-header", err);
	edits_free(&rules);
	return st;
}

imsue_status option_edits_read(struct option_edits *out, const struct options *o, imsue_card *card,
			       imsue_error *err)
{
	size_t headers = collect(NULL, o, OPT_HEADER), params = collect(NULL, o, OPT_CONTACT_PARAM);
	const char **texts =
		calloc(headers + params + collect(NULL, o, OPT_HTTP_HEADER) + 1, sizeof(*texts));

	*out = (struct option_edits){ .texts = texts };
	if (!texts)
		return error_nomem(err);
	out->sip = (struct imsue_edits){
		.size = sizeof(out->sip),
		.user_agent = option_text(o, OPT_USER_AGENT),
		.headers = texts,
		.header_count = collect(texts, o, OPT_HEADER),
		.contact_params = texts + headers,
		.contact_param_count = collect(texts + headers, o, OPT_CONTACT_PARAM),
	};
	out->http_headers = texts + headers + params;
	out->http_header_count = collect(texts + headers + params, o, OPT_HTTP_HEADER);
	return check(out, card, err);
}

imsue_status option_edits_check_parties(const struct option_edits *edits, const char *allow_short,
					const struct imsue_identity *card, imsue_error *err)
{
	struct edits rules;
	imsue_status st = ue_edits_read(&rules, &edits->sip, card, err);

	if (st == IMSUE_OK)
		st = ue_edits_check_parties(&rules, allow_short, card, err);
	edits_free(&rules);
	return st;
}

void option_edits_free(struct option_edits *edits)
{
	free(edits->texts);
	*edits = (struct option_edits){ 0 };
}
