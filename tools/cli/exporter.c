#include "tools/cli/exporter.h"

#include <sys/stat.h>

/* It is replaced, so it must not be an input, such as the profile. */
static imsue_status check_metrics_file(const struct options *o, imsue_error *err)
{
	struct stat ours, other;

	if (!option_given(o, OPT_METRICS_FILE) || stat(option_text(o, OPT_METRICS_FILE), &ours))
		return IMSUE_OK;
	for (enum option_id id = 0; id < OPT_COUNT; id++)
		if (id != OPT_METRICS_FILE && option_table[id].type == TYPE_PATH &&
		    option_given(o, id) && !stat(option_text(o, id), &other) &&
		    other.st_dev == ours.st_dev && other.st_ino == ours.st_ino)
			return error_set(err, IMSUE_E_CONFIG, "give each a file of its own",
					 "--metrics-file and --%s name the same file, %s",
					 option_table[id].name, option_text(o, id));
	return IMSUE_OK;
}

imsue_status option_exporter(struct exporter **out, const struct options *o, imsue_error *err)
{
	imsue_status st = exporter_new(out, option_text(o, OPT_METRICS),
				       option_text(o, OPT_METRICS_FILE), err);

	return st == IMSUE_OK ? check_metrics_file(o, err) : st;
}
