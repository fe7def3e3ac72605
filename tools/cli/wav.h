/* --play and --record. */
#ifndef TOOLS_CLI_WAV_H
#define TOOLS_CLI_WAV_H

#include <imsue/event.h>
#include <imsue/media.h>

#include "common/error.h"

#define WAV_PLAY_MAX_S 600
#define WAV_RECORD_MAX_S 3600

/* Sets the samples, which the caller frees, as mono. Fails with IMSUE_E_CONFIG or _NOMEM. */
imsue_status wav_read(struct imsue_audio *audio, const char *path, imsue_error *err);

struct recorder;

/* Makes the file, unless it is the one that is `played`, which may be NULL. */
imsue_status recorder_new(struct recorder **out, const char *path, const char *played,
			  const struct imsue_listener *listener, imsue_error *err);

/* The on_heard of struct imsue_audio. The file has the rate of the first samples. */
void recorder_add(void *recorder, const int16_t *samples, size_t count, uint32_t rate);

/* Completes the file. Fails if a part could not be written. */
imsue_status recorder_finish(struct recorder *recorder, imsue_error *err);

void recorder_free(struct recorder *recorder);

#endif
