#include "tools/subscribers/reader.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/event.h"

void reader_warn(struct reader *r, enum doubt doubt, const char *format, ...)
{
	char text[256];
	va_list args;

	if (r->warned & 1U << doubt)
		return;
	r->warned |= 1U << doubt;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	event_warning(r->listener, "%s, line %u: %s", r->path, r->line, text);
}

imsue_status reader_blame(const struct reader *r, imsue_status st)
{
	if (st == IMSUE_OK || !r->err)
		return st;
	if (r->line)
		error_prefix(r->err, "%s, line %u", r->path, r->line);
	else
		error_prefix(r->err, "%s", r->path);
	if (r->format)
		error_extend_hint(r->err, "%sthe file is read as %s", r->err->hint[0] ? "; " : "",
				  r->format);
	return st;
}
