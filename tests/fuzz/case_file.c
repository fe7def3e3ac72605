/* A case file, in any encoding, through to the options of its lines. */
#include "tools/cli/case_file.h"

#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/scratch.h"

static void check_step(const struct case_file *file, const struct case_step *step)
{
	REQUIRE(step->line->party < file->script.party_count && step->line->text);
	REQUIRE((step->op == CASE_ACT) == (step->verb != NULL));
	REQUIRE(step->on_failure == VERDICT_FAIL || step->on_failure == VERDICT_INCONCLUSIVE);
	/* The runner takes the party of such a step for granted. */
	REQUIRE((step->op != CASE_ACT && step->op != CASE_HANGUP) ||
		file->needs[step->line->party]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char path[PATH_MAX];
	struct case_file *file;
	imsue_error err = { 0 };
	imsue_status st;

	scratch_write(path, "fuzz.case", str_bytes(data, size));
	st = case_file_read(&file, path, &err);
	REQUIRE(st == IMSUE_OK || (st == IMSUE_E_CONFIG && strstr(err.message, path)));
	REQUIRE(st != IMSUE_OK || (file->step_count && file->limit_ms && file->test.clause));
	for (size_t i = 0; st == IMSUE_OK && i < file->step_count; i++)
		check_step(file, &file->steps[i]);
	case_file_free(file);
	return 0;
}
