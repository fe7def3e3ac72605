#include "tools/input.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/crypto.h"
#include "tools/file_timeout.h"

#define SNIFF_SIZE 128
#define ENCODING_SIZE 40
#define BOM "\xef\xbb\xbf"
#define REPLACEMENT "\xef\xbf\xbd" /* U+FFFD */
#define NO_BREAK_SPACE "\xc2\xa0"  /* comes with text copied from a web page */

static const char save_hint[] = "save it as text in UTF-8; in a spreadsheet, as CSV UTF-8";

static bool is_longer(int fd, size_t max)
{
	struct stat file;

	return fd >= 0 && fstat(fd, &file) == 0 && (uint64_t)file.st_size > max;
}

imsue_status input_read_bytes(struct buf *out, const char *path, size_t max, const char *option,
			      imsue_error *err)
{
	int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)
				   : dup(STDIN_FILENO);
	uint64_t deadline = file_timeout_deadline();
	bool too_long = is_longer(fd, max);
	char chunk[4096];
	ssize_t len = -1;
	int cause;

	while (fd >= 0 && !too_long && out->len <= max && !out->failed &&
	       (len = file_timeout_read(fd, chunk, sizeof(chunk), deadline)) > 0)
		buf_add(out, chunk, (size_t)len);
	cause = errno;
	crypto_wipe(chunk, sizeof(chunk));
	if (fd >= 0)
		close(fd);
	if (too_long || out->len > max)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s: %s is longer than %zu bytes",
				 option, path, max);
	if (len < 0)
		return error_set(err, cause == EINTR ? IMSUE_E_INTERRUPTED : IMSUE_E_CONFIG, NULL,
				 "%s: cannot read %s: %s", option, path, strerror(cause));
	return out->failed ? error_nomem(err) : IMSUE_OK;
}

/* Without a BOM, UTF-16 shows in the zero that is one half of each ASCII character. */
static const char *encoding_of(struct str bytes)
{
	size_t len = bytes.p ? MIN(bytes.len, SNIFF_SIZE) : 0, zeros[2] = { 0 };

	for (size_t i = 0; i < len; i++)
		zeros[i % 2] += !bytes.p[i];
	if (str_starts_nocase(bytes, "\xff\xfe") || zeros[1] > len / 4)
		return "UTF-16LE";
	return str_starts_nocase(bytes, "\xfe\xff") || zeros[0] > len / 4 ? "UTF-16BE" : "UTF-8";
}

static bool is_utf16(struct str encoding)
{
	return str_starts_nocase(encoding, "UTF-16");
}

/* Puts U+FFFD for each unit that is not of the encoding, and returns false if there was one. */
static bool convert(struct buf *out, iconv_t converter, struct buf *bytes, size_t unit)
{
	char chunk[4096], *from = bytes->p;
	size_t left = bytes->len;
	bool whole = true;

	while (left) {
		char *to = chunk;
		size_t room = sizeof(chunk);
		bool stuck =
			iconv(converter, &from, &left, &to, &room) == (size_t)-1 && errno != E2BIG;

		buf_add(out, chunk, (size_t)(to - chunk));
		if (stuck) {
			buf_text(out, REPLACEMENT);
			from += MIN(unit, left);
			left -= MIN(unit, left);
			whole = false;
		}
	}
	crypto_wipe(chunk, sizeof(chunk));
	return whole;
}

/* Drops the BOM, makes each line end an LF, and counts the lines. False if it meets a NUL. */
static bool tidy(struct buf *text, unsigned *lines)
{
	size_t at = str_starts_nocase(buf_view(text), BOM) ? strlen(BOM) : 0, len = 0;
	bool whole;

	for (*lines = 1; at < text->len && text->p[at]; at++) {
		if (text->p[at] == '\r' && text->p[at + 1] == '\n')
			continue;
		text->p[len] = (char)(text->p[at] == '\r' ? '\n' : text->p[at]);
		*lines += text->p[len++] == '\n';
	}
	whole = at == text->len;
	text->len = len;
	if (text->p)
		text->p[len] = '\0';
	return whole;
}

static imsue_status decode(struct buf *out, struct buf *bytes, const char *encoding,
			   const char *path, bool *whole, imsue_error *err)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	unsigned line;

	if ((intptr_t)converter == -1)
		return error_set(err, IMSUE_E_CONFIG, save_hint, "%s: this host cannot convert %s",
				 path, encoding);
	*whole = convert(out, converter, bytes, is_utf16(str_from(encoding)) ? 2 : 1);
	iconv_close(converter);
	if (out->failed)
		return error_nomem(err);
	if (!tidy(out, &line))
		return error_set(err, IMSUE_E_CONFIG, save_hint,
				 "%s, line %u: this is not plain text", path, line);
	return IMSUE_OK;
}

imsue_status input_read(struct buf *out, const char *path, size_t max, const char *option,
			imsue_error *err)
{
	struct buf bytes = { 0 };
	imsue_status st = input_read_bytes(&bytes, path, max, option, err);
	bool whole;

	if (st == IMSUE_OK)
		st = decode(out, &bytes, encoding_of(buf_view(&bytes)), path, &whole, err);
	buf_wipe(&bytes);
	return st;
}

imsue_status input_check(struct str text, imsue_error *err)
{
	if (text.len && memmem(text.p, text.len, REPLACEMENT, strlen(REPLACEMENT)))
		return error_set(err, IMSUE_E_CONFIG, save_hint,
				 "the encoding is neither UTF-8 nor UTF-16");
	return IMSUE_OK;
}

/* The EncName in the declaration that starts the text (XML 1.0, 4.3.3), if there is one. */
static struct str declared_encoding(const struct buf *xml)
{
	const char *name;
	size_t len = 0;

	if (!xml->p || !str_starts_nocase(buf_view(xml), "<?xml "))
		return (struct str){ 0 };
	name = strstr(xml->p, "encoding");
	if (!name || name > strchrnul(xml->p, '>'))
		return (struct str){ 0 };
	name += strlen("encoding");
	name += strspn(name, " \t\r\n=\"'");
	while (isalnum((uint8_t)name[len]) || (name[len] && strchr("._-", name[len])))
		len++;
	return str_bytes(name, len);
}

/* A BOM wins over the declaration, which an editor leaves alone when it saves in another way. */
static const char *xml_encoding_of(const struct buf *bytes, char room[ENCODING_SIZE])
{
	struct str name = declared_encoding(bytes);

	if (name.len && !is_utf16(name) && str_copy(room, ENCODING_SIZE, name))
		return room;
	return encoding_of(buf_view(bytes));
}

static imsue_status check_outside_comments(const char *xml, const char *path, imsue_error *err)
{
	bool in_comment = false;
	unsigned line = 1;

	for (const char *c = xml; *c; c++) {
		struct str ahead = str_bytes(c, strnlen(c, strlen(REPLACEMENT)));

		line += *c == '\n';
		in_comment = in_comment ? strncmp(c, "-->", 3) != 0 : strncmp(c, "<!--", 4) == 0;
		if (!in_comment && input_check(ahead, err) != IMSUE_OK) {
			error_prefix(err, "%s, line %u", path, line);
			return IMSUE_E_CONFIG;
		}
	}
	return IMSUE_OK;
}

static void put_declaring_utf8(struct buf *out, const struct buf *xml)
{
	struct str rest = buf_view(xml), name = declared_encoding(xml);

	if (name.len && !str_is_nocase(name, "UTF-8")) {
		buf_add(out, xml->p, (size_t)(name.p - xml->p));
		buf_text(out, "UTF-8");
		rest = str_from(name.p + name.len);
	}
	buf_str(out, rest);
}

imsue_status input_read_xml(struct buf *out, const char *path, size_t max, const char *option,
			    imsue_error *err)
{
	struct buf bytes = { 0 }, xml = { 0 };
	imsue_status st = input_read_bytes(&bytes, path, max, option, err);
	char room[ENCODING_SIZE];
	bool whole = true;

	if (st == IMSUE_OK)
		st = decode(&xml, &bytes, xml_encoding_of(&bytes, room), path, &whole, err);
	if (st == IMSUE_OK && xml.p && !whole)
		st = check_outside_comments(xml.p, path, err);
	if (st == IMSUE_OK && xml.p) {
		/* Nothing may stand before a declaration, but pasting leaves an empty line. */
		if (str_starts_nocase(str_trim(buf_view(&xml)), "<?xml"))
			buf_consume(&xml, strcspn(xml.p, "<"));
		put_declaring_utf8(out, &xml);
	}
	buf_free(&bytes);
	buf_free(&xml);
	return st == IMSUE_OK && out->failed ? error_nomem(err) : st;
}

void input_fold(char *word, size_t len)
{
	for (size_t i = 0; i < len; i++)
		word[i] = (char)(word[i] == '_' ? '-' : tolower((uint8_t)word[i]));
}

struct str input_trim(struct str text)
{
	const size_t wide = strlen(NO_BREAK_SPACE);

	for (;;) {
		text = str_trim(text);
		if (str_starts_nocase(text, NO_BREAK_SPACE))
			text = str_skip(text, wide);
		else if (text.len > wide && str_is(str_skip(text, text.len - wide), NO_BREAK_SPACE))
			text.len -= wide;
		else
			return text;
	}
}

size_t input_hex(struct str text, uint8_t *out, size_t max, size_t *digits)
{
	*digits = 0;
	for (size_t i = str_starts_nocase(text, "0x") ? 2 : 0; i < text.len; i++) {
		int c = tolower((uint8_t)text.p[i]);
		size_t at = *digits / 2;

		if (c > 0x7f && str_starts_nocase(str_skip(text, i), NO_BREAK_SPACE)) {
			i++;
			continue;
		}
		if (c == ' ' || c == '\t' || c == ':')
			continue;
		if (!isxdigit(c))
			return i + 1;
		if (at < max)
			out[at] = (*digits % 2 ? out[at] << 4 : 0) |
				  (isdigit(c) ? c - '0' : c - 'a' + 10);
		++*digits;
	}
	return 0;
}
