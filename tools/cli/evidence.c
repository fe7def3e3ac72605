#include "tools/cli/evidence.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/field.h"
#include "tools/cli/command_line.h"
#include "tools/file_timeout.h"
#include "tools/load/load_page.h"
#include "tools/report/events.h"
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
	{ OPT_EVENTS, &events_format },
};

static imsue_status cannot_write(const struct evidence_file *f, int cause, imsue_error *err)
{
	return error_set(err, cause == EINTR ? IMSUE_E_INTERRUPTED : IMSUE_E_HOST, NULL,
			 "--%s: cannot write %s: %s", option_table[f->option].name, f->target.path,
			 strerror(cause));
}

static bool is_standard_output(enum option_id option, const char *path)
{
	return option == OPT_EVENTS && str_is(str_from(path), "-");
}

/* Leaves the content alone, since the file may yet turn out to be one that another option names. */
static imsue_status open_file(struct evidence_file *f, imsue_error *err)
{
	int fd = is_standard_output(f->option, f->target.path)
			 ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
			 : file_timeout_create(f->target.path, f->target.show_keys ? 0600 : 0666);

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

static bool reads_arguments(const struct command *command)
{
	return !command || command->id == CMD_REPORT || command->id == CMD_XCAP;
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
	for (size_t i = 0; i < o->arg_count && reads_arguments(o->command); i++) {
		if (is_file(o->args[i], &ours))
			return error_set(err, IMSUE_E_CONFIG, "give each a file of its own",
					 "--%s names %s, which is to be read",
					 option_table[f->option].name, f->target.path);
	}
	return IMSUE_OK;
}

/* A file that is there already may have been made for a run without keys. */
static bool keep_private(int fd)
{
	struct stat file;

	return !fstat(fd, &file) && (!S_ISREG(file.st_mode) || !fchmod(fd, 0600));
}

static imsue_status start_report(struct evidence_file *f, struct fanout *fanout, imsue_error *err)
{
	imsue_status st;

	if (!is_standard_output(f->option, f->target.path) &&
	    ftruncate(fileno(f->target.file), 0) && errno != EINVAL) /* a pipe or a device */
		return cannot_write(f, errno, err);
	if (f->target.show_keys && !keep_private(fileno(f->target.file)))
		return error_set(err, IMSUE_E_HOST, "remove it, or name another file",
				 "--%s: cannot make %s private, for the keys: %s",
				 option_table[f->option].name, f->target.path, strerror(errno));
	st = f->format->start(&f->sink, &f->target, err);
	if (st == IMSUE_OK)
		fanout_add(fanout, f->sink);
	return st;
}

static struct evidence_file plan_report(const struct kind *kind, const struct options *o)
{
	bool charts = kind->option == OPT_HTML && o->command && o->command->charts;

	return (struct evidence_file){
		.option = kind->option,
		.format = charts ? &load_page_format : kind->format,
		.target = {
			.path = option_text(o, kind->option),
			.command = o->command ? o->command->name : "usage",
			.show_keys = option_on(o, OPT_SHOW_KEYS),
			.verbose = option_on(o, OPT_VERBOSE),
		},
	};
}

/* Goes on after a failure, so that the other reports show it and not the last run's result. */
static imsue_status open_reports(struct evidence *e, const struct options *o, const char *self,
				 struct fanout *fanout, imsue_error *err)
{
	imsue_status first = IMSUE_OK;

	*e = (struct evidence){ 0 };
	facts_init(&e->facts, buf_view(&o->at[OPT_LABEL].text));
	for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
		struct str path = buf_view(&o->at[kind->option].text);

		if (!path.len || !field_is_safe(path)) /* which may be what the run failed on */
			continue;

		struct evidence_file *f = &e->files[e->count++];
		imsue_error later, *problem = first == IMSUE_OK ? err : &later;
		imsue_status st;

		*f = plan_report(kind, o);
		f->target.self = self;
		f->target.facts = &e->facts;
		st = open_file(f, problem);
		if (st == IMSUE_OK)
			st = check_unique(f, o, problem);
		if (st == IMSUE_OK)
			st = start_report(f, fanout, problem);
		first = first == IMSUE_OK ? st : first;
	}
	return first;
}

static json_t *labels_to_json(struct str labels)
{
	json_t *object = json_object();

	for (struct str key, value; facts_next_label(&labels, &key, &value);) {
		char *name = str_dup(key);

		json_object_set_new(object, name, json_from_str(value));
		free(name);
	}
	return object;
}

imsue_status evidence_open(struct evidence *e, struct session *s, imsue_error *err)
{
	imsue_status st = open_reports(e, s->options, s->ladder.self, &s->fanout, err);

	if (is_standard_output(OPT_EVENTS, option_text(s->options, OPT_EVENTS)))
		result_give_way(s->result);
	if (e->count)
		fanout_add(&s->fanout, &e->facts.sink);
	if (e->facts.labels.len)
		result_set(s->result, "labels", labels_to_json(e->facts.labels));
	return st;
}

void evidence_describe(struct evidence *e, const struct session *s, imsue_status status)
{
	const struct options *o = s->options;
	struct buf *facts = e->facts.at;

	if (!facts[FACT_PCSCF].len)
		facts_add(&e->facts, FACT_PCSCF, str_from(option_text(o, OPT_PCSCF)));
	if (s->card && !o->command->charts)
		facts_add(&e->facts, FACT_SUBSCRIBER, str_from(imsue_card_identity(s->card)->impi));
	if (status == IMSUE_E_CONFIG) /* a slip can put a key anywhere */
		return;
	if (o->command->id == CMD_CHECK)
		policy_describe(&facts[FACT_POLICY], &s->policy);
	command_line_put(&facts[FACT_COMMAND], o, NULL);
}

static imsue_status finish_report(struct evidence_file *f, const imsue_error *failure,
				  imsue_error *err)
{
	if (!f->target.file)
		return IMSUE_OK;

	imsue_status st = f->sink ? f->format->finish(f->sink, failure, err) : IMSUE_OK;
	int cause = ferror(f->target.file) ? (errno ? errno : EIO) : 0;

	if (fclose(f->target.file))
		cause = errno;
	return st == IMSUE_OK && cause ? cannot_write(f, cause, err) : st;
}

imsue_status evidence_finish(struct evidence *e, imsue_status status, imsue_error *err)
{
	const imsue_error outcome = *err, *failure = status == IMSUE_OK ? NULL : &outcome;

	for (size_t i = 0; i < e->count; i++) {
		imsue_error problem;
		imsue_status st = finish_report(&e->files[i], failure, &problem);

		if (st != IMSUE_OK && status != IMSUE_OK) {
			error_prefix(err, "%s; besides", problem.message);
		} else if (st != IMSUE_OK) {
			*err = problem;
			status = st;
		}
	}
	facts_free(&e->facts);
	return status;
}

void evidence_of_failure(const struct options *o, const imsue_error *failure)
{
	imsue_error err = *failure, ignored;
	struct evidence e;
	struct fanout fanout;

	fanout_init(&fanout, false);
	open_reports(&e, o, "UE", &fanout, &ignored);
	evidence_finish(&e, failure->status, &err);
}
