#include "common/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const names[] = {
	[IMSUE_OK] = "ok",
	[IMSUE_E_REFUSED] = "refused",
	[IMSUE_E_PROTOCOL] = "protocol",
	[IMSUE_E_SEC_AGREE] = "sec-agree",
	[IMSUE_E_RESYNC] = "sync-failure",
	[IMSUE_E_NO_AUDIO] = "no-audio",
	[IMSUE_E_CONFIG] = "usage",
	[IMSUE_E_READER] = "reader",
	[IMSUE_E_CARD] = "card",
	[IMSUE_E_PIN] = "pin",
	[IMSUE_E_TIMEOUT] = "timeout",
	[IMSUE_E_UNREACHABLE] = "unreachable",
	[IMSUE_E_RESOLVE] = "resolve",
	[IMSUE_E_INTERRUPTED] = "interrupted",
	[IMSUE_E_MAC] = "mac-failure",
	[IMSUE_E_RSPAUTH] = "rspauth",
	[IMSUE_E_CERTIFICATE] = "certificate",
	[IMSUE_E_REALM] = "realm",
	[IMSUE_E_HOST] = "host",
	[IMSUE_E_PRIVILEGE] = "privilege",
	[IMSUE_E_STATE] = "state",
	[IMSUE_E_NOMEM] = "out-of-memory",
};

const char *imsue_status_name(imsue_status status)
{
	return (size_t)status < COUNT_OF(names) && names[status] ? names[status] : "unknown";
}

void error_fill(imsue_error *err, imsue_status status, const char *hint, const char *format, ...)
{
	va_list args;

	if (!err)
		return;
	err->status = status;
	memset(err->reserved, 0, sizeof(err->reserved));
	va_start(args, format);
	vsnprintf(err->message, sizeof(err->message), format, args);
	va_end(args);
	snprintf(err->hint, sizeof(err->hint), "%s", hint ? hint : "");
}

void error_hint(imsue_error *err, const char *format, ...)
{
	va_list args;

	if (!err)
		return;
	va_start(args, format);
	vsnprintf(err->hint, sizeof(err->hint), format, args);
	va_end(args);
}

void error_extend_hint(imsue_error *err, const char *format, ...)
{
	va_list args;

	if (!err)
		return;

	size_t used = strlen(err->hint);

	va_start(args, format);
	vsnprintf(err->hint + used, sizeof(err->hint) - used, format, args);
	va_end(args);
}

void error_prefix(imsue_error *err, const char *format, ...)
{
	char cause[sizeof(err->message)];
	va_list args;

	if (!err)
		return;
	memcpy(cause, err->message, sizeof(cause));
	va_start(args, format);
	vsnprintf(err->message, sizeof(err->message), format, args);
	va_end(args);

	size_t used = strlen(err->message);

	if (snprintf(err->message + used, sizeof(err->message) - used, ": %s", cause) < 0)
		err->message[used] = '\0';
}
