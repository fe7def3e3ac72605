#include "tools/cli/expect.h"

#include <regex.h>
#include <stdlib.h>

#include "sip/message.h"

#define SHOWN_MAX 300 /* bytes of what came, so that the message has room for the rest */
#define SHOWN(s) (int)MIN((s).len, SHOWN_MAX), (s).p ? (s).p : "", (s).len > SHOWN_MAX ? "..." : ""

#define unmet(err, ...) error_set(err, IMSUE_E_REFUSED, NULL, "expected " __VA_ARGS__)

struct header_pattern {
	char name[128];
	const char *regex;
};

static bool read_status(struct str text, unsigned *lowest, unsigned *highest)
{
	bool is_class = str_is_nocase(str_skip(text, 1), "xx");
	uint64_t number;

	if (text.len != 3 || !str_to_number(str_bytes(text.p, is_class ? 1 : 3), 699, &number))
		return false;
	*lowest = is_class ? number * 100 : number;
	*highest = is_class ? *lowest + 99 : *lowest;
	return *lowest >= 200 && *highest <= 699;
}

/* A name alone matches any value. */
static bool read_header(struct header_pattern *out, const char *text)
{
	struct str rest = str_from(text), name = str_trim(str_cut(&rest, ':'));

	out->regex = rest.p ? rest.p + strspn(rest.p, " \t") : "";
	return sip_is_token(name) && str_copy(out->name, sizeof(out->name), sip_long_name(name));
}

static imsue_status match(enum option_id id, const char *regex, struct str text, bool *matches,
			  imsue_error *err)
{
	regex_t compiled;
	regmatch_t range = { 0, (regoff_t)text.len };
	char reason[128];
	int fault = regcomp(&compiled, regex, REG_EXTENDED | REG_NOSUB);

	*matches = false;
	if (fault) {
		regerror(fault, &compiled, reason, sizeof(reason));
		return error_set(err, IMSUE_E_CONFIG,
				 "it is read as by grep -E: write \\+ for a plus sign",
				 "--%s: '%s' is no regular expression: %s", option_table[id].name,
				 regex, reason);
	}

	char *terminated = str_dup(text);

	fault = terminated ? regexec(&compiled, terminated, 1, &range, REG_STARTEND) : REG_ESPACE;
	free(terminated);
	regfree(&compiled);
	*matches = !fault;
	return !fault || fault == REG_NOMATCH ? IMSUE_OK : error_nomem(err);
}

static imsue_status check_regex(enum option_id id, const char *regex, imsue_error *err)
{
	bool matches;

	return match(id, regex, str_from(""), &matches, err);
}

static imsue_status check_headers(const struct options *o, imsue_error *err)
{
	struct header_pattern pattern;

	for (const char *text = NULL; option_next(o, OPT_EXPECT_HEADER, &text);) {
		if (!read_header(&pattern, text))
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "--expect-header expects 'NAME: REGEX', not '%s'", text);

		imsue_status st = check_regex(OPT_EXPECT_HEADER, pattern.regex, err);

		if (st != IMSUE_OK)
			return st;
	}
	for (const char *text = NULL; option_next(o, OPT_EXPECT_NO_HEADER, &text);) {
		if (!read_header(&pattern, text) || *pattern.regex)
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "--expect-no-header expects a header's name, not '%s'",
					 text);
	}
	return IMSUE_OK;
}

imsue_status expect_check(const struct options *o, imsue_error *err)
{
	const char *status = option_text(o, OPT_EXPECT), *regex = option_text(o, OPT_EXPECT_TEXT);
	unsigned lowest, highest;

	if (status && !read_status(str_from(status), &lowest, &highest))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--expect expects a final status from 200 to 699, or a class "
				 "such as 4xx, not '%s'",
				 status);

	imsue_status st = regex ? check_regex(OPT_EXPECT_TEXT, regex, err) : IMSUE_OK;

	return st == IMSUE_OK ? check_headers(o, err) : st;
}

imsue_status expect_status(const struct options *o, unsigned status, imsue_error *err)
{
	const char *text = option_text(o, OPT_EXPECT);
	unsigned lowest, highest;

	if (!text || (read_status(str_from(text), &lowest, &highest) && status >= lowest &&
		      status <= highest))
		return IMSUE_OK;
	if (!status)
		return unmet(err, "status %s, got no final response", text);
	return unmet(err, "status %s, got %u", text, status);
}

/* A list means the same on one line as on several (RFC 3261 7.3.1), so both forms are tried. */
static imsue_status judge_header(const struct sip_msg *msg, const struct header_pattern *pattern,
				 struct str joined, imsue_error *err)
{
	struct sip_cursor lines = { msg, pattern->name };
	struct str value = joined;
	bool matches;

	if (!sip_header(msg, pattern->name).p)
		return unmet(err, "%s: %s, got no such header", pattern->name, pattern->regex);
	do {
		imsue_status st = match(OPT_EXPECT_HEADER, pattern->regex, value, &matches, err);

		if (st != IMSUE_OK || matches)
			return st;
	} while (sip_next_line(&lines, &value));
	return unmet(err, "%s: %s, got %s: %.*s%s", pattern->name, pattern->regex, pattern->name,
		     SHOWN(joined));
}

static imsue_status judge_headers(const struct options *o, const struct sip_msg *msg,
				  imsue_error *err)
{
	struct header_pattern pattern;
	imsue_status st = check_headers(o, err);

	for (const char *text = NULL; st == IMSUE_OK && option_next(o, OPT_EXPECT_HEADER, &text);) {
		struct buf joined = { 0 };

		read_header(&pattern, text);
		sip_join(&joined, msg, pattern.name);
		st = joined.failed ? error_nomem(err)
				   : judge_header(msg, &pattern, buf_view(&joined), err);
		buf_free(&joined);
	}
	for (const char *text = NULL;
	     st == IMSUE_OK && option_next(o, OPT_EXPECT_NO_HEADER, &text);) {
		read_header(&pattern, text);

		struct str value = sip_header(msg, pattern.name);

		if (value.p)
			st = unmet(err, "no %s, got %s: %.*s%s", pattern.name, pattern.name,
				   SHOWN(value));
	}
	return st;
}

imsue_status expect_text(const struct options *o, struct str text, imsue_error *err)
{
	const char *regex = option_text(o, OPT_EXPECT_TEXT);
	bool matches = true;
	imsue_status st = regex ? match(OPT_EXPECT_TEXT, regex, text, &matches, err) : IMSUE_OK;

	if (st != IMSUE_OK || matches)
		return st;
	return unmet(err, "text that matches '%s', got '%.*s%s'", regex, SHOWN(text));
}

static imsue_status judge_all(const struct options *o, const struct sip_msg *msg, imsue_error *err)
{
	imsue_status st = msg->status ? expect_status(o, msg->status, err) : IMSUE_OK;

	if (st == IMSUE_OK)
		st = judge_headers(o, msg, err);
	return st == IMSUE_OK ? expect_text(o, msg->body, err) : st;
}

typedef imsue_status judge_fn(const struct options *o, const struct sip_msg *msg, imsue_error *err);

static imsue_status parse_and_judge(const struct options *o, struct str message, judge_fn *judge,
				    imsue_error *err)
{
	struct sip_msg msg;

	if (!message.len)
		return unmet(err, "a message to judge, got none");

	char *copy = str_dup(message);
	imsue_status st = copy ? sip_parse(&msg, copy, message.len, err) : error_nomem(err);

	if (st == IMSUE_OK)
		st = judge(o, &msg, err);
	free(copy);
	return st;
}

static bool expects_headers(const struct options *o)
{
	return option_given(o, OPT_EXPECT_HEADER) || option_given(o, OPT_EXPECT_NO_HEADER);
}

imsue_status expect_headers(const struct options *o, struct str message, imsue_error *err)
{
	return expects_headers(o) ? parse_and_judge(o, message, judge_headers, err) : IMSUE_OK;
}

imsue_status expect_message(const struct options *o, struct str message, imsue_error *err)
{
	if (!expects_headers(o) && !option_given(o, OPT_EXPECT) &&
	    !option_given(o, OPT_EXPECT_TEXT))
		return IMSUE_OK;
	return parse_and_judge(o, message, judge_all, err);
}

imsue_status expect_check_switch(const struct options *o, imsue_error *err)
{
	struct str text = str_from(option_text(o, OPT_EXPECT));

	if (!text.p || str_is_nocase(text, "on") || str_is_nocase(text, "off"))
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CONFIG, NULL, "--expect expects on or off here, not '%s'",
			 text.p);
}

imsue_status expect_switch(const struct options *o, const char *got, imsue_error *err)
{
	struct str text = str_from(option_text(o, OPT_EXPECT));

	return !text.p || str_is_nocase(text, got) ? IMSUE_OK
						   : unmet(err, "%s, got %s", text.p, got);
}
