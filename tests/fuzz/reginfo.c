/* A script whose steps are reginfo documents for a registered UE. $c is the UE's contact. */
#include "ue/regevent/reginfo.h"
#include "common/field.h"
#include "tests/conformance/messages.h"
#include "tests/fuzz/script.h"

static void fill(void *ctx, char letter, struct buf *out)
{
	if (letter == 'c')
		buf_text(out, ue_contact(ctx));
}

/* What a document leaves in the binding goes into later requests. */
static void check_binding(const struct binding *binding)
{
	struct str rest = str_from(binding->associated);

	REQUIRE(rest.len <= SIP_MESSAGE_MAX + sizeof(",<>"));
	for (struct str item; field_next(&rest, ',', &item);)
		REQUIRE(sip_uri_is_plain(sip_address(item, NULL)));
	REQUIRE(field_is_safe(str_from(binding->pub_gruu)));
	REQUIRE(field_is_safe(str_from(binding->temp_gruu)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = script_open(data, size);
	struct reginfo_version version = { 0 };
	void *state;

	REQUIRE(ss_setup(&state) == 0);

	struct ss *ss = state;

	ss->fuzzed = true;
	ss_start(ss, (struct imsue_ue_config){ .persist = script_has(script.options, 'p') });
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_grant(ss, ss_expect(ss, "REGISTER"), 3600);
	ss_subscribe(ss, 3600);
	for (struct step step; script_next(&script, &step) && ue_registered(ss->ue, ss->now);) {
		size_t len;
		char *document = script_expand(step.text, fill, ss, &len);

		reginfo_apply(ss->ue, &version, str_bytes(document, len));
		free(document);
		check_binding(ue_status(ss->ue).binding);
		ss_advance(ss, SECOND);
	}
	script_trace("notes", buf_view(&ss->notes));
	script_trace("warnings", buf_view(&ss->warnings));
	REQUIRE(ss_teardown(&state) == 0);
	return 0;
}
