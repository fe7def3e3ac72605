/* From the public configuration of a call to the settings of the core, and on to its audio. */
#ifndef UE_HOST_CALL_CONFIG_H
#define UE_HOST_CALL_CONFIG_H

#include <imsue/call.h>

#include "media/format.h"
#include "ue/call/call.h"

/* Fails with IMSUE_E_CONFIG. */
imsue_status call_settings_from(struct call_settings *settings,
				const struct imsue_call_config *config, bool incoming,
				imsue_error *err);

struct media_format call_media_format(const struct call_stream *stream);

#endif
