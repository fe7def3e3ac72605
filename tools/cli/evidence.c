#include "tools/cli/evidence.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/file_timeout.h"
#include "tools/load/load_page.h"
#include "tools/report/html.h"
#include "tools/report/junit.h"
#include "tools/report/pcap.h"

static const struct kind {
	enum option_id option;
	const struct report_format *format;
} kinds[EVIDENCE_MAX] = {
	{ OPT_PCAP, &pcap_format },
	{ OPT_JUNIT, &junit_format },
	{ OPT_HTML, &html_format },
};

static imsue_status cannot_write(const struct evidence_file *f, int cause, imsue_error *err)
{
	return error_set(err, IMSUE_E_HOST, NULL, "--%s: cannot write %s: %s",
			 option_table[f->option].name, f->target.path, strerror(cause));
}

/* Leaves the content alone, since the file may yet turn out to be one that another option names. */
static imsue_status open_file(struct evidence_file *f, imsue_error *err)
{
	int fd = file_timeout_create(f->target.path, f->target.show_keys ? 0600 : 0666);

	if (fd < 0)
		return cannot_write(f, errno, err);
	f->target.file = fdopen(fd, "w");
	if (f->target.file)
		return IMSUE_OK;
	close(fd);
	return error_nomem(err);
}

static bool is_file(const char *path, const struct stat *file)
{
	struct stat other;

	return !stat(path, &other) && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

/* A report must replace neither another report nor an input, such as the profile. */
static imsue_status check_unique(const struct evidence_file *f, const struct options *o,
				 imsue_error *err)
{
	struct stat ours;

	if (fstat(fileno(f->target.file), &ours))
		return cannot_write(f, errno, err);
	for (enum option_id id = 0; id < OPT_COUNT && !S_ISCHR(ours.st_mode); id++) {
		if (id == f->option || option_table[id].type != TYPE_PATH || !option_given(o, id))
			continue;
		if (is_file(option_text(o, id), &ours))
			return error_set(err, IMSUE_E_CONFIG, "give each a file of its own",
					 "--%s and --%s name the same file, %s",
					 option_table[f->option].name, option_table[id].name,
					 f->target.path);
	}
	for (size_t i = 0; i < o->arg_count && o->command->id == CMD_REPORT; i++) {
		if (is_file(o->args[i], &ours))
			return error_set(err, IMSUE_E_CONFIG, "give each a file of its own",
					 "--%s names %s, which is to be merged",
					 option_table[f->option].name, f->target.path);
	}
	return IMSUE_OK;
}

static imsue_status start_report(struct evidence_file *f, struct fanout *fanout, imsue_error *err)
{
	imsue_status st;

	if (ftruncate(fileno(f->target.file), 0) && errno != EINVAL) /* a pipe or a device */
		return cannot_write(f, errno, err);
	st = f->format->start(&f->sink, &f->target, err);
	if (st == IMSUE_OK)
		fanout_add(fanout, f->sink);
	return st;
}

imsue_status evidence_open(struct evidence *e, struct session *s, imsue_error *err)
{
	const struct options *o = s->options;
	imsue_status st = IMSUE_OK;

	*e = (struct evidence){ 0 };
	for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
		if (!option_given(o, kind->option))
			continue;
		e->files[e->count++] = (struct evidence_file){
			.option = kind->option,
			.format = kind->option == OPT_HTML && o->command->charts ? &load_page_format
										 : kind->format,
			.target = {
				.path = option_text(o, kind->option),
				.command = o->command->name,
				.self = s->ladder.self,
				.show_keys = option_on(o, OPT_SHOW_KEYS),
				.verbose = option_on(o, OPT_VERBOSE),
			},
		};
	}
	for (size_t i = 0; i < e->count && st == IMSUE_OK; i++) {
		st = open_file(&e->files[i], err);
		if (st == IMSUE_OK)
			st = check_unique(&e->files[i], o, err);
	}
	for (size_t i = 0; i < e->count && st == IMSUE_OK; i++)
		st = start_report(&e->files[i], &s->fanout, err);
	return st;
}

static imsue_status finish_report(struct evidence_file *f, const imsue_error *failure,
				  imsue_error *err)
{
	imsue_status st = f->sink ? f->format->finish(f->sink, failure, err) : IMSUE_OK;
	int cause = ferror(f->target.file) ? (errno ? errno : EIO) : 0;

	if (fclose(f->target.file))
		cause = errno;
	return st == IMSUE_OK && cause ? cannot_write(f, cause, err) : st;
}

imsue_status evidence_finish(struct evidence *e, imsue_status status, imsue_error *err)
{
	const imsue_error outcome = *err, *failure = status == IMSUE_OK ? NULL : &outcome;

	for (size_t i = 0; i < e->count && e->files[i].target.file; i++) {
		imsue_error problem;
		imsue_status st = finish_report(&e->files[i], failure, &problem);

		if (st != IMSUE_OK && status != IMSUE_OK) {
			error_prefix(err, "%s; besides", problem.message);
		} else if (st != IMSUE_OK) {
			*err = problem;
			status = st;
		}
	}
	return status;
}
