#include "gba/http_edit.h"

#include "common/field.h"
#include "gba/http_options.h"

imsue_status http_edits_read(struct edits *edits, const struct imsue_http_config *config,
			     imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < config->header_count; i++)
		st = edits_read_header(edits, config->headers[i], "--http-header", err);
	return st;
}

imsue_status http_set_user_agent(CURL *easy, const char *own,
				 const struct imsue_http_config *config, imsue_error *err)
{
	char storage[128];
	struct buf text = BUF_OVER(storage);

	if (!field_is_safe(str_from(config->user_agent)))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--user-agent expects one line, without control characters");
	if (own && config->user_agent)
		buf_printf(&text, "%s%s", config->user_agent, own + strcspn(own, " "));

	bool set =
		!text.failed && !curl_easy_setopt(easy, CURLOPT_USERAGENT, text.len ? text.p : own);

	buf_free(&text);
	return set ? IMSUE_OK : error_nomem(err);
}

/* A name without a value tells libcurl to leave out a field of its own. */
static void put_removals(struct buf *b, const struct edits *edits, struct str method)
{
	for (size_t i = 0; i < edits->count; i++)
		if (!edits->at[i].value && edit_in_force(edits, &edits->at[i], method))
			buf_printf(b, "%s:\r\n", edits->at[i].header);
}

static bool add_lines(struct curl_slist **fields, struct buf *lines)
{
	char *rest;

	for (char *line = lines->p ? strtok_r(lines->p, "\r\n", &rest) : NULL; line;
	     line = strtok_r(NULL, "\r\n", &rest))
		if (!http_list_add(fields, line))
			return false;
	return true;
}

bool http_edit(struct curl_slist **fields, const struct edits *edits, const char *method)
{
	struct buf own = { 0 }, edited = { 0 };

	if (!edits->count)
		return true;
	for (const struct curl_slist *field = *fields; field; field = field->next)
		buf_printf(&own, "%s\r\n", field->data);
	edits_put_head(&edited, edits, str_from(method), buf_view(&own));
	put_removals(&edited, edits, str_from(method));
	curl_slist_free_all(*fields);
	*fields = NULL;

	bool done = !own.failed && !edited.failed && add_lines(fields, &edited);

	buf_free(&own);
	buf_free(&edited);
	return done;
}
