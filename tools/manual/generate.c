/*
 * Run by the build: fills the templates of the man pages and the bash completion. The target
 * update-manual also has it rewrite the generated lists of docs/reference.md.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/input.h"
#include "tools/manual/manual.h"

#define TEMPLATE_SIZE_MAX (64 * 1024)
#define LIST_END "<!-- end -->"

struct marker {
	const char *line;
	void (*put)(struct buf *b);
};

/* In a template, the text takes the place of the line. */
static const struct marker markers[] = {
	{ "@TITLE@", man_put_title },
	{ "@COMMANDS@", man_put_commands },
	{ "@OPTIONS@", man_put_options },
	{ "@TABLES@", completion_put_tables },
};

/* In a page of the manual, it takes the place of what stands between the line and LIST_END. */
static const struct marker lists[] = {
	{ "<!-- generated:commands -->", markdown_put_commands },
	{ "<!-- generated:options -->", markdown_put_options },
	{ "<!-- generated:timers -->", markdown_put_timers },
};

/* Frees the text. */
static void save(const char *path, struct buf *text)
{
	FILE *file = text->failed ? NULL : fopen(path, "w");

	if (!file || fputs(text->p, file) == EOF || fclose(file) != 0)
		err(EXIT_FAILURE, "cannot write %s", path);
	buf_free(text);
}

static void put_line(struct buf *b, struct str line)
{
	for (size_t i = 0; i < COUNT_OF(markers); i++) {
		if (str_is(str_trim(line), markers[i].line)) {
			markers[i].put(b);
			return;
		}
	}
	buf_printf(b, "%.*s\n", STR_ARG(line));
}

static void copy_template(struct buf *b, struct str rest)
{
	while (rest.len)
		put_line(b, str_cut(&rest, '\n'));
}

static void skip_list(struct str *rest, const struct marker *list)
{
	while (rest->len) {
		if (str_is(str_cut(rest, '\n'), LIST_END))
			return;
	}
	errx(EXIT_FAILURE, "no " LIST_END " follows %s", list->line);
}

static void copy_page(struct buf *b, struct str rest)
{
	while (rest.len) {
		struct str line = str_cut(&rest, '\n');

		buf_printf(b, "%.*s\n", STR_ARG(line));
		for (const struct marker *list = lists; list < lists + COUNT_OF(lists); list++) {
			if (!str_is(line, list->line))
				continue;
			skip_list(&rest, list);
			list->put(b);
			buf_text(b, LIST_END "\n");
		}
	}
}

static void fill(const char *template_path, const char *path,
		 void (*copy)(struct buf *b, struct str template))
{
	struct buf template = { 0 }, text = { 0 };
	imsue_error error;

	if (input_read(&template, template_path, TEMPLATE_SIZE_MAX, "template", &error) != IMSUE_OK)
		errx(EXIT_FAILURE, "%s", error.message);
	copy(&text, buf_view(&template));
	buf_free(&template);
	save(path, &text);
}

static void write_page(const struct command *command, char **paths)
{
	struct buf name = { 0 }, text = { 0 };

	man_put_name(&name, command);
	buf_text(&name, ".1");
	while (*paths && !str_is(buf_view(&name), basename(*paths)))
		paths++;
	if (!*paths)
		errx(EXIT_FAILURE, "tools/manual/meson.build lacks the page of %s", command->name);
	buf_free(&name);
	man_put_page(&text, command);
	save(*paths, &text);
}

int main(int argc, char **argv)
{
	if (argc < 4)
		errx(EXIT_FAILURE,
		     "usage: generate man|bash|markdown TEMPLATE OUTPUT [COMMAND-PAGE...]");
	fill(argv[2], argv[3], strcmp(argv[1], "markdown") == 0 ? copy_page : copy_template);
	if (strcmp(argv[1], "man") == 0) {
		for (const struct command *c = commands; c < commands + CMD_COUNT; c++)
			write_page(c, argv + 4);
	}
	return EXIT_SUCCESS;
}
