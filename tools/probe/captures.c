#include "tools/probe/captures.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "tools/file_replace.h"
#include "tools/report/pcap.h"

/* The names sort by time. */
#define NAME_PATTERN "failed-????????T??????.??????Z.pcapng"

struct captures {
	struct sink sink;
	struct fanout *fanout;
	const char *dir;
	struct report_target target;
	struct sink *round; /* NULL between rounds */
};

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct sink *round = CONTAINER_OF(sink, struct captures, sink)->round;

	if (round)
		round->on_event(round, event);
}

static imsue_status cannot_write(const char *path, imsue_error *err)
{
	return error_set(err, IMSUE_E_HOST, NULL, "--pcap-on-failure: cannot write %s: %s", path,
			 strerror(errno));
}

static bool is_usable(const char *dir)
{
	DIR *listing = !mkdir(dir, 0777) || errno == EEXIST ? opendir(dir) : NULL;

	return listing && !closedir(listing) && !access(dir, W_OK);
}

imsue_status captures_new(struct captures **out, const char *dir, struct fanout *fanout,
			  imsue_error *err)
{
	*out = NULL;
	if (!is_usable(dir))
		return cannot_write(dir, err);
	*out = malloc(sizeof(**out));
	if (!*out)
		return error_nomem(err);
	/* A path in /dev has no file of keys beside it. */
	**out = (struct captures){
		.sink.on_event = on_event,
		.fanout = fanout,
		.dir = dir,
		.target = { .path = "/dev/fd",
			    .command = "probe",
			    .self = "UE",
			    .show_keys = fanout->listener.show_keys },
	};
	fanout_add(fanout, &(*out)->sink);
	return IMSUE_OK;
}

static void listen_with(struct captures *c, struct sink *round)
{
	fanout_pause(c->fanout);
	c->round = round;
	if (round)
		round->fanout = c->fanout;
	fanout_resume(c->fanout);
}

imsue_status captures_begin(struct captures *c, imsue_error *err)
{
	struct sink *round;
	imsue_status st;
	int fd;

	if (!c)
		return IMSUE_OK;
	fd = memfd_create("round", MFD_CLOEXEC);
	if (fd < 0)
		return cannot_write("to memory", err);
	c->target.file = fdopen(fd, "w");
	if (!c->target.file) {
		close(fd);
		return error_nomem(err);
	}
	st = pcap_format.start(&round, &c->target, err);
	if (st == IMSUE_OK)
		listen_with(c, round);
	else
		fclose(c->target.file);
	return st;
}

static int is_capture(const struct dirent *entry)
{
	return !fnmatch(NAME_PATTERN, entry->d_name, 0);
}

/* Those of earlier runs count too. */
static void make_room(const struct captures *c)
{
	struct dirent **entries = NULL;
	int count = scandir(c->dir, &entries, is_capture, alphasort);
	char path[PATH_MAX];

	for (int i = 0; i < count; i++) {
		if (count - i >= CAPTURES_KEPT &&
		    snprintf(path, sizeof(path), "%s/%s", c->dir, entries[i]->d_name) < PATH_MAX)
			unlink(path);
		free(entries[i]);
	}
	free(entries);
}

static imsue_status keep(const struct captures *c, imsue_error *err)
{
	uint64_t now = clock_us(CLOCK_REALTIME);
	int fd = fileno(c->target.file);
	size_t len = (size_t)lseek(fd, 0, SEEK_END);
	void *data = mmap(NULL, len, PROT_READ, MAP_SHARED, fd, 0);
	char time[32], path[PATH_MAX];
	imsue_status st = IMSUE_OK;
	struct tm utc;

	strftime(time, sizeof(time), "%Y%m%dT%H%M%S",
		 gmtime_r(&(time_t){ (time_t)(now / 1000000) }, &utc));
	snprintf(path, sizeof(path), "%s/failed-%s.%06uZ.pcapng", c->dir, time,
		 (unsigned)(now % 1000000));
	if (data == MAP_FAILED)
		return cannot_write(path, err);
	make_room(c);
	if (!is_usable(c->dir) ||
	    !file_replace(path, str_bytes(data, len), c->target.show_keys ? 0600 : 0666))
		st = cannot_write(path, err);
	munmap(data, len);
	return st;
}

imsue_status captures_end(struct captures *c, const imsue_error *failure, imsue_error *err)
{
	struct sink *round = c ? c->round : NULL;
	imsue_status st;

	if (!round)
		return IMSUE_OK;
	listen_with(c, NULL);
	st = pcap_format.finish(round, failure, err);
	if (st == IMSUE_OK && failure)
		st = keep(c, err);
	fclose(c->target.file);
	return st;
}

void captures_free(struct captures *c)
{
	if (c)
		fanout_remove(c->fanout, &c->sink);
	free(c);
}
