#include "tests/conformance/allocations.h"

#include <errno.h>
#include <libxml/parser.h>
#include <osipparser2/osip_port.h>
#include <stdlib.h>

#include "tests/conformance/ss.h"

static struct {
	enum shortage shortage;
	unsigned count, doomed;
	bool on;
} run;

static bool fails(void)
{
	if (!run.on || ss_sparing || ++run.count < run.doomed)
		return false;
	if (run.count > run.doomed && run.shortage == ONE_FAILS)
		return false;
	errno = ENOMEM;
	return true;
}

/* NOLINTBEGIN: ld's --wrap and LeakSanitizer dictate the names */
#define WRAP(type, name, parameters, arguments)                  \
	type __real_##name parameters;                           \
	type __wrap_##name parameters;                           \
	type __wrap_##name parameters                            \
	{                                                        \
		return fails() ? NULL : __real_##name arguments; \
	}

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *old, size_t size), (old, size))
WRAP(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size))
WRAP(char *, strdup, (const char *text), (text))
WRAP(char *, strndup, (const char *text, size_t len), (text, len))

/* Where the libraries themselves lose a block when the next allocation fails. */
const char *__lsan_default_suppressions(void);

const char *__lsan_default_suppressions(void)
{
	return "leak:xmlTextWriterStartElement\nleak:osip_uri_param_init\n"
	       "leak:sdp_attribute_init\nleak:sdp_bandwidth_init\nleak:sdp_media_init\n"
	       "leak:sdp_time_descr_init\nleak:__osip_set_next_token\n";
}
/* NOLINTEND */

void shortage_begin(void)
{
	run.on = true;
}

void shortage_end(void)
{
	run.on = false;
}

unsigned failed_allocation(void)
{
	return run.count >= run.doomed ? run.doomed : 0;
}

static void ignore(void *ctx UNUSED, const char *format UNUSED, ...)
{
}

unsigned fail_each_allocation(void (*scenario)(void), enum shortage shortage)
{
	osip_set_allocators(__wrap_malloc, __wrap_realloc, free);
	xmlMemSetup(free, __wrap_malloc, __wrap_realloc, __wrap_strdup);
	xmlInitParser();
	xmlSetGenericErrorFunc(NULL, ignore);
	run.shortage = shortage;
	run.doomed = 0;
	do {
		run.doomed++;
		run.count = 0;
		scenario();
		shortage_end();
	} while (failed_allocation());
	return run.count;
}
