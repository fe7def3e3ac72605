#include "tests/conformance/transcript.h"

#include <imsue/version.h>
#include <inttypes.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/addr.h"
#include "common/table.h"
#include "tests/conformance/ss.h"

static void put_escaped(struct buf *b, struct str message)
{
	for (size_t i = 0; i < message.len; i++) {
		unsigned char c = message.p[i];
		bool last = i + 1 == message.len;

		if (str_starts_nocase(str_skip(message, i), "imsue/" IMSUE_VERSION)) {
			buf_text(b, "imsue/VERSION");
			i += strlen("imsue/" IMSUE_VERSION) - 1;
			continue;
		}
		if (c == '\r' && !last && message.p[i + 1] == '\n') {
			buf_text(b, "\n");
			i++;
			continue;
		}
		if (c == '\n')
			buf_text(b, "\\n");
		else if (c == '\\')
			buf_text(b, "\\\\");
		else
			buf_printf(b, c < ' ' || c > '~' ? "\\x%02x" : "%c", c);
		if (c == '\n' || last)
			buf_text(b, "\\\n");
	}
}

static void put_time(struct buf *b, uint64_t now)
{
	buf_printf(b, "== %" PRIu64 ".%03u ", now / 1000, (unsigned)(now % 1000));
}

/* From 1, in the order of first sending. */
static size_t number_of(struct transcript *transcript, struct str message, bool *copy)
{
	uint64_t hash = table_hash(message);
	size_t count = transcript->hashes.len / sizeof(hash), i = 0;

	while (i < count &&
	       memcmp(transcript->hashes.p + i * sizeof(hash), &hash, sizeof(hash)) != 0)
		i++;
	*copy = i < count;
	if (!*copy)
		buf_str(&transcript->hashes, str_bytes(&hash, sizeof(hash)));
	return i + 1;
}

void transcript_add(struct transcript *transcript, uint64_t now, const char *sender,
		    const struct flow *flow, struct str message)
{
	if (!transcript)
		return;

	struct buf *b = &transcript->text;
	bool copy;
	size_t number = number_of(transcript, message, &copy);

	put_time(b, now);
	buf_printf(b, "%s %s %s > %s ", sender,
		   flow->transport == IMSUE_TRANSPORT_TCP ? "TCP" : "UDP", ADDR_TEXT(&flow->local),
		   ADDR_TEXT(&flow->remote));
	if (flow->sa)
		buf_printf(b, "SA %u", flow->sa->number);
	else
		buf_text(b, "clear");
	buf_printf(b, ", message %zu%s\n", number, copy ? " again" : "");
	if (!copy)
		put_escaped(b, message);
}

void transcript_add_scripted(struct transcript *transcript, uint64_t now, struct str message)
{
	if (!transcript)
		return;

	struct str line = str_cut(&message, '\r');

	put_time(&transcript->text, now);
	buf_printf(&transcript->text, "script: %.*s\n", STR_ARG(line));
}

static void write_file(FILE *file, struct str text)
{
	assert_non_null(file);
	assert_int_equal(fwrite(text.p, 1, text.len, file), text.len);
	assert_int_equal(fflush(file), 0);
}

/* diff(1) shows where they differ. */
static bool same_as_file(const char *path, struct str text)
{
	char *argv[] = { "diff", "-u", "-F", "^==", (char *)path, "-", NULL };
	posix_spawn_file_actions_t actions;
	FILE *file = tmpfile();
	int status;
	pid_t pid;

	write_file(file, text);
	rewind(file);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fileno(file), STDIN_FILENO);
	assert_int_equal(posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ), 0);
	assert_int_equal(waitpid(pid, &status, 0), pid);
	posix_spawn_file_actions_destroy(&actions);
	fclose(file);
	return status == 0;
}

void transcript_check(struct transcript *transcript, const char *directory, const char *name)
{
	const char *path = text_of("%s/%s.txt", directory, name);
	bool same = true;

	assert_false(transcript->text.failed || transcript->hashes.failed);
	if (getenv("IMSUE_REWRITE_TRANSCRIPTS")) {
		FILE *file = fopen(path, "w");

		write_file(file, buf_view(&transcript->text));
		fclose(file);
	} else {
		same = same_as_file(path, buf_view(&transcript->text));
	}
	buf_free(&transcript->text);
	buf_free(&transcript->hashes);
	if (!same)
		fail_msg("the wire has changed; if rightly, run with IMSUE_REWRITE_TRANSCRIPTS=1");
}
