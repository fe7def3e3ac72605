#include "tools/check/run.h"

#include <stdlib.h>

const struct check_case *check_case_at(size_t index)
{
	static const struct check_case *const lists[] = { sip_cases, web_cases };

	for (size_t i = 0; i < COUNT_OF(lists); i++)
		for (const struct check_case *test = lists[i]; test->id; test++)
			if (index-- == 0)
				return test;
	return NULL;
}

const char *check_lack(const struct check_case *test, unsigned met)
{
	static const struct {
		enum check_need need;
		const char *reason;
	} lacks[] = {
		{ NEEDS_SIP, "The case needs --pcscf" },
		{ NEEDS_IPSEC, "The case needs IPsec" },
		{ NEEDS_BSF, "The case needs --bsf" },
		{ NEEDS_XCAP, "The case needs --xcap-root" },
		{ NEEDS_ORDER, "The case needs --policy-order" },
		{ NEEDS_ENCRYPTION, "The case needs --policy-encryption" },
	};

	for (size_t i = 0; i < COUNT_OF(lacks); i++)
		if (test->needs & ~met & lacks[i].need)
			return lacks[i].reason;
	return test->lack;
}

void check_init(struct check *c, const struct check_target *target, struct fanout *fanout)
{
	c->target = target;
	c->fanout = fanout;
	c->listener = &fanout->listener;
	c->fatal.status = IMSUE_OK;
	transcript_init(&c->transcript);
	fanout_add(fanout, &c->transcript.sink);
}

void check_close(struct check *c)
{
	free(c->registration);
	c->registration = NULL;
}

struct case_report check_run(struct check *c, const struct check_case *test, const char *lack)
{
	struct case_report report = { test->id, test->clause, test->purpose };

	check_begin(c, test);
	transcript_clear(&c->transcript);
	fanout_begin_case(c->fanout, &report);
	if (lack) {
		check_inconclusive(c, "%s", lack);
	} else {
		test->run(c);
		check_conclude(c);
	}
	transcript_clear(&c->transcript);
	report.verdict = c->verdict;
	report.reason = c->reason;
	report.variants = c->variants;
	report.variant_count = c->variant_count;
	return report;
}
