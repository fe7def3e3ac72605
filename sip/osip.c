#include "sip/osip.h"

#include <osipparser2/osip_port.h>
#include <pthread.h>

#include "common/util.h"

static void discard(UNUSED const char *file, UNUSED int line, UNUSED osip_trace_level_t level,
		    UNUSED const char *format, UNUSED va_list args)
{
}

/* With no function and no file, libosip2 turns its trace on at the first error. */
static void silence(void)
{
	if (!osip_is_trace_level_activate(OSIP_FATAL))
		osip_trace_initialize_func(TRACE_LEVEL0, discard);
}

void sip_silence_osip(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, silence);
}
