#include "common/state.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/buf.h"
#include "common/clock.h"
#include "common/crypto.h"

#define DEFAULT_SIZE_MAX ((size_t)1024 * 1024)
#define KEY_TEXT_MAX 160
#define DEFAULT_WAIT_MS 60000
#define LOCK_RETRY_MS 2

static const char access_hint[] = "check the directory's owner and free space, or try --state DIR";
static const char damage_hint[] = "restore the file, or remove it to start afresh";

static _Atomic uint32_t wait_ms;
static const volatile sig_atomic_t *_Atomic interruption;

struct state_file {
	struct state_format format;
	int dir, lock;
	bool replaceable; /* it was read, and is sound or absent */
	char *path;
	const char *name; /* the end of path */
};

static imsue_status failed(const char *verb, const char *path, imsue_error *err)
{
	return error_set(err, IMSUE_E_STATE, access_hint, "cannot %s %s: %s", verb, path,
			 strerror(errno));
}

static bool is_plain(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
	       strchr("+-.@_", c);
}

/* Other bytes become %xx. A long key is cut, and told from others by "~" and its hash. */
static void put_key(struct buf *b, const char *key)
{
	const struct str whole = str_from(key);
	size_t limit = b->len + KEY_TEXT_MAX;
	uint8_t sum[32];

	for (; *key && b->len < limit; key++) {
		if (is_plain(*key))
			buf_add(b, key, 1);
		else
			buf_printf(b, "%%%02x", (uint8_t)*key);
	}
	if (!*key)
		return;
	if (!crypto_hash(HASH_SHA256, &whole, 1, sum)) {
		b->failed = true;
		return;
	}
	buf_text(b, "~");
	buf_hex(b, sum, sizeof(sum) / 2);
}

/* The name of the lock or of the new content. If too long, it is empty and so cannot be opened. */
static const char *side_name(const struct state_file *file, const char *suffix,
			     char out[NAME_MAX + 1])
{
	if (snprintf(out, NAME_MAX + 1, ".%s.%s", file->name, suffix) > NAME_MAX)
		out[0] = '\0';
	return out;
}

/* Makes every directory that leads to the file. A failure shows when the last one is opened. */
static int open_directory(const char *dir, char *path)
{
	int cause = 0;

	for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		if (mkdir(path, 0700) != 0 && errno != EEXIST && cause == 0)
			cause = errno;
		*slash = '/';
	}

	int fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0 && cause != 0)
		errno = cause;
	return fd;
}

void state_limit_wait(uint32_t ms)
{
	wait_ms = ms;
}

void state_heed(const volatile sig_atomic_t *interrupted)
{
	interruption = interrupted;
}

/* flock() has no time limit, and the holder may be a process that is stopped. */
static imsue_status await_lock(const struct state_file *file, imsue_error *err)
{
	uint64_t deadline = clock_monotonic_ms() + (wait_ms ? wait_ms : DEFAULT_WAIT_MS);
	uint64_t cut = NEVER;

	while (flock(file->lock, LOCK_EX | LOCK_NB) != 0) {
		if (errno != EWOULDBLOCK)
			return failed("lock", file->path, err);
		if (clock_monotonic_ms() >= deadline)
			return error_set(
				err, IMSUE_E_STATE,
				"lslocks shows the process; wait longer with --timeout, or "
				"try --state DIR",
				"timed out waiting for %s: another process holds its lock",
				file->path);
		cut = clock_cut_short(cut, interruption);
		if (clock_monotonic_ms() >= cut)
			return error_set(err, IMSUE_E_INTERRUPTED, "lslocks shows the process",
					 "interrupted while another process held the lock of %s",
					 file->path);
		poll(NULL, 0, LOCK_RETRY_MS);
	}
	return IMSUE_OK;
}

/* The lock is a file of its own because each write replaces the data's inode. */
static imsue_status lock(struct state_file *file, const char *dir, imsue_error *err)
{
	char name[NAME_MAX + 1];

	file->dir = open_directory(dir, file->path);
	if (file->dir < 0)
		return failed("use the state directory", dir, err);
	file->lock = openat(file->dir, side_name(file, "lock", name),
			    O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
	return file->lock < 0 ? failed("lock", file->path, err) : await_lock(file, err);
}

imsue_status state_open(struct state_file **out, const char *dir, const struct state_format *format,
			const char *key, imsue_error *err)
{
	struct state_file *file = malloc(sizeof(*file));
	struct buf path = { 0 };

	*out = NULL;
	if (!file)
		return failed("use the state directory", dir, err);
	buf_printf(&path, "%s/%s-", dir, format->name);
	put_key(&path, key);
	buf_text(&path, ".json");
	*file = (struct state_file){ *format, .dir = -1, .lock = -1, .path = buf_take(&path) };
	if (!file->path) {
		free(file);
		return failed("use the state directory", dir, err);
	}
	file->name = file->path + strlen(dir) + 1;
	if (!format->size_max)
		file->format.size_max = DEFAULT_SIZE_MAX;

	imsue_status st = lock(file, dir, err);

	if (st == IMSUE_OK)
		*out = file;
	else
		state_close(file);
	return st;
}

imsue_status state_damaged(const struct state_file *file, const char *what, imsue_error *err)
{
	return error_set(err, IMSUE_E_STATE, damage_hint, "%s is damaged: bad or missing %s",
			 file->path, what);
}

static imsue_status too_large(const struct state_file *file, imsue_error *err)
{
	return error_set(err, IMSUE_E_STATE, damage_hint,
			 "%s is damaged: it is larger than %zu bytes", file->path,
			 file->format.size_max);
}

static imsue_status read_text(const struct state_file *file, int fd, struct buf *text,
			      imsue_error *err)
{
	char chunk[4096];
	struct stat about;
	ssize_t got;

	if (fstat(fd, &about) == 0 && (uint64_t)about.st_size > file->format.size_max)
		return too_large(file, err);
	do {
		got = TEMP_FAILURE_RETRY(read(fd, chunk, sizeof(chunk)));
		if (got > 0)
			buf_add(text, chunk, (size_t)got);
	} while (got > 0 && !text->failed && text->len <= file->format.size_max);
	crypto_wipe(chunk, sizeof(chunk));
	if (got < 0 || text->failed)
		return failed("read", file->path, err);
	return text->len > file->format.size_max ? too_large(file, err) : IMSUE_OK;
}

static imsue_status check_format(const struct state_file *file, const json_t *content,
				 imsue_error *err)
{
	const char *name = json_string_value(json_object_get(content, "format"));
	json_int_t version = json_integer_value(json_object_get(content, "version"));

	if (!name || strcmp(name, file->format.name) != 0)
		return state_damaged(file, "format", err);
	if (version < 1)
		return state_damaged(file, "version", err);
	if (version > file->format.version)
		return error_set(err, IMSUE_E_STATE, "use a newer imsue, or try --state DIR",
				 "%s has version %lld, and this imsue reads up to version %d",
				 file->path, (long long)version, file->format.version);
	return IMSUE_OK;
}

static imsue_status parse(const struct state_file *file, struct str text, json_t **out,
			  imsue_error *err)
{
	json_error_t cause;
	json_t *content =
		json_loadb(text.p ? text.p : "", text.len, JSON_REJECT_DUPLICATES, &cause);

	/* Jansson's own message quotes the file, which may hold keys. */
	if (!content)
		return error_set(err, IMSUE_E_STATE, damage_hint,
				 "%s is damaged: bad JSON in line %d", file->path, cause.line);

	imsue_status st = check_format(file, content, err);

	if (st == IMSUE_OK)
		*out = content;
	else
		json_decref(content);
	return st;
}

static imsue_status load(const struct state_file *file, json_t **content, imsue_error *err)
{
	/* O_NONBLOCK, so that a pipe in the file's place cannot hang the run. */
	int fd = openat(file->dir, file->name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct buf text = { 0 };

	*content = NULL;
	if (fd < 0)
		return errno == ENOENT ? IMSUE_OK : failed("read", file->path, err);

	imsue_status st = read_text(file, fd, &text, err);

	close(fd);
	if (st == IMSUE_OK)
		st = parse(file, buf_view(&text), content, err);
	buf_wipe(&text);
	return st;
}

imsue_status state_read(struct state_file *file, json_t **content, imsue_error *err)
{
	imsue_status st = load(file, content, err);

	file->replaceable = st == IMSUE_OK;
	return st;
}

static imsue_status check_replaceable(struct state_file *file, imsue_error *err)
{
	json_t *old = NULL;
	imsue_status st = file->replaceable ? IMSUE_OK : state_read(file, &old, err);

	json_decref(old);
	return st;
}

static int add_json(const char *data, size_t len, void *text)
{
	buf_add(text, data, len);
	return 0;
}

/* This and the next two leave the cause of a failure in errno. */
static bool serialise(const struct state_format *format, json_t *content, struct buf *text)
{
	json_t *whole = json_pack("{s:s, s:i}", "format", format->name, "version", format->version);
	bool ok = json_object_update_missing(whole, content) == 0 &&
		  json_dump_callback(whole, add_json, text, JSON_INDENT(2)) == 0;

	json_decref(whole);
	buf_text(text, "\n");
	errno = text->len > format->size_max ? EFBIG : ENOMEM;
	return ok && !text->failed && text->len <= format->size_max;
}

static bool write_to_disk(int fd, struct str text)
{
	while (text.len > 0) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, text.p, text.len));

		if (done < 0)
			return false;
		text = str_skip(text, (size_t)done);
	}
	return fsync(fd) == 0;
}

static bool replace(const struct state_file *file, struct str text)
{
	char name[NAME_MAX + 1];

	/* The lock makes this name ours; a crash may have left it behind. */
	unlinkat(file->dir, side_name(file, "new", name), 0);

	int fd = openat(file->dir, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0)
		return false;

	bool ok = write_to_disk(fd, text) && renameat(file->dir, name, file->dir, file->name) == 0;
	int cause = errno;

	close(fd);
	if (!ok)
		unlinkat(file->dir, name, 0);
	errno = cause;
	/* EINVAL: this file system cannot sync a directory. */
	return ok && (fsync(file->dir) == 0 || errno == EINVAL);
}

imsue_status state_write(struct state_file *file, json_t *content, imsue_error *err)
{
	struct buf text = { 0 };
	imsue_status st = check_replaceable(file, err);

	if (st != IMSUE_OK)
		return st;
	if (!serialise(&file->format, content, &text) || !replace(file, buf_view(&text)))
		st = failed("write", file->path, err);
	buf_wipe(&text);
	return st;
}

imsue_status state_clear(struct state_file *file, imsue_error *err)
{
	if (unlinkat(file->dir, file->name, 0) != 0 && errno != ENOENT)
		return failed("remove", file->path, err);
	fsync(file->dir);
	return IMSUE_OK;
}

const char *state_path(const struct state_file *file)
{
	return file->path;
}

void state_remove(struct state_file *file)
{
	char name[NAME_MAX + 1];

	unlinkat(file->dir, file->name, 0);
	unlinkat(file->dir, side_name(file, "lock", name), 0);
}

void state_close(struct state_file *file)
{
	if (!file)
		return;
	if (file->lock >= 0) {
		/* Closing is not enough if a child has inherited the descriptor. */
		flock(file->lock, LOCK_UN);
		close(file->lock);
	}
	if (file->dir >= 0)
		close(file->dir);
	free(file->path);
	free(file);
}
