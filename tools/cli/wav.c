#include "tools/cli/wav.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sndfile.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/event.h"
#include "media/coder.h"
#include "media/resample.h"
#include "tools/file_timeout.h"

#define RATE_MIN 8000
#define RATE_MAX 96000
#define CHANNELS_MAX 8
#define BLOCK_FRAMES 256

static imsue_status unusable(const char *path, const char *why, imsue_error *err)
{
	return error_set(err, IMSUE_E_CONFIG, "give a WAV file of 8 to 96 kHz and up to 10 minutes",
			 "--play: cannot use %s: %s", path, why);
}

static const char *find_fault(const SF_INFO *info)
{
	int container = info->format & SF_FORMAT_TYPEMASK;

	if (container != SF_FORMAT_WAV && container != SF_FORMAT_WAVEX &&
	    container != SF_FORMAT_RF64)
		return "it is audio, but not WAV";
	if (info->samplerate < RATE_MIN || info->samplerate > RATE_MAX)
		return "its sample rate is out of range";
	if (info->channels > CHANNELS_MAX)
		return "it has more than 8 channels";
	if (info->frames > (sf_count_t)WAV_PLAY_MAX_S * info->samplerate)
		return "it is too long";
	return info->frames > 0 ? NULL : "it holds no sound";
}

static bool mix_down(SNDFILE *file, const SF_INFO *info, int16_t *out)
{
	float block[BLOCK_FRAMES * CHANNELS_MAX];

	for (sf_count_t left = info->frames, count; left > 0; left -= count) {
		count = sf_readf_float(file, block, MIN(left, BLOCK_FRAMES));
		if (count <= 0)
			return false;
		for (const float *in = block; in < block + count * info->channels;) {
			float sum = 0;

			for (int channel = 0; channel < info->channels; channel++)
				sum += *in++;
			sum *= 32768.0F / (float)info->channels;
			*out++ = (int16_t)lrintf(fmaxf(INT16_MIN, fminf(INT16_MAX, sum)));
		}
	}
	return true;
}

static imsue_status read_samples(struct imsue_audio *audio, int fd, const char *path,
				 imsue_error *err)
{
	SF_INFO info = { 0 };
	SNDFILE *file = sf_open_fd(fd, SFM_READ, &info, true);

	if (!file)
		return unusable(path,
				sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT
					? "it is not a WAV file"
					: sf_strerror(NULL),
				err);

	const char *fault = find_fault(&info);
	int16_t *samples = fault ? NULL : calloc(info.frames, sizeof(*samples));

	if (samples && !mix_down(file, &info, samples))
		fault = "it is damaged or cut short";
	sf_close(file);
	if (fault || !samples) {
		free(samples);
		return fault ? unusable(path, fault, err) : error_nomem(err);
	}
	audio->samples = samples;
	audio->sample_count = info.frames;
	audio->sample_rate = info.samplerate;
	return IMSUE_OK;
}

imsue_status wav_read(struct imsue_audio *audio, const char *path, imsue_error *err)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct stat file;

	if (fd < 0)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--play: cannot read %s: %s", path,
				 strerror(errno));
	if (fstat(fd, &file) == 0 && S_ISREG(file.st_mode))
		return read_samples(audio, fd, path, err);
	close(fd);
	return unusable(path, "it is not a regular file", err);
}

struct recorder {
	const char *path;
	const struct imsue_listener *listener;
	int fd; /* until `file` has taken it */
	SNDFILE *file;
	uint32_t rate;
	uint64_t count;
	imsue_error failure;
};

static bool same_file(const char *a, const char *b)
{
	struct stat one, other;

	return stat(a, &one) == 0 && stat(b, &other) == 0 && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}

imsue_status recorder_new(struct recorder **out, const char *path, const char *played,
			  const struct imsue_listener *listener, imsue_error *err)
{
	struct stat old;

	*out = NULL;
	if (played && same_file(path, played))
		return error_set(err, IMSUE_E_CONFIG, "choose another name",
				 "--record would overwrite %s, the file of --play", played);
	if (stat(path, &old) == 0 && S_ISFIFO(old.st_mode))
		return error_set(err, IMSUE_E_CONFIG, "a WAV file's header is written last",
				 "--record: %s is a pipe", path);

	int fd = file_timeout_create(path, 0666);

	if (fd < 0)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--record: cannot write %s: %s", path,
				 strerror(errno));
	*out = malloc(sizeof(**out));
	if (!*out) {
		close(fd);
		return error_nomem(err);
	}
	**out = (struct recorder){ path, listener, fd };
	return IMSUE_OK;
}

static void fail(struct recorder *r)
{
	error_fill(&r->failure, IMSUE_E_HOST, NULL, "--record: cannot write %s: %s", r->path,
		   sf_strerror(r->file));
}

/* The header is kept up to date, so that a run that is killed leaves a sound file. */
static void begin(struct recorder *r, uint32_t rate)
{
	SF_INFO info = { .samplerate = (int)rate,
			 .channels = 1,
			 .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16 };

	r->rate = rate;
	r->file = sf_open_fd(r->fd, SFM_WRITE, &info, true);
	r->fd = -1;
	if (r->file)
		sf_command(r->file, SFC_SET_UPDATE_HEADER_AUTO, NULL, true);
	else
		fail(r);
}

void recorder_add(void *recorder, const int16_t *samples, size_t count, uint32_t rate)
{
	struct recorder *r = recorder;
	int16_t converted[2 * CODER_SAMPLES_MAX];

	if (!r->rate)
		begin(r, rate);

	uint64_t limit = (uint64_t)WAV_RECORD_MAX_S * r->rate;

	if (r->failure.status != IMSUE_OK || r->count == limit || !count)
		return;
	if (rate != r->rate) {
		struct sample_loop in = { samples, count, rate };

		count = MIN(count * r->rate / rate, COUNT_OF(converted));
		resample(&in, converted, count, r->rate);
		samples = converted;
	}
	count = MIN(count, limit - r->count);
	r->count += count;
	if (sf_write_short(r->file, samples, (sf_count_t)count) != (sf_count_t)count)
		fail(r);
	else if (r->count == limit)
		event_warning(r->listener, "--record stops here: it keeps the first hour");
}

imsue_status recorder_finish(struct recorder *r, imsue_error *err)
{
	if (!r->rate)
		begin(r, RATE_MIN);
	if (r->file && sf_close(r->file) != 0 && r->failure.status == IMSUE_OK)
		error_fill(&r->failure, IMSUE_E_HOST, NULL, "--record: cannot close %s", r->path);
	r->file = NULL;
	if (err && r->failure.status != IMSUE_OK)
		*err = r->failure;
	return r->failure.status;
}

void recorder_free(struct recorder *r)
{
	if (r)
		recorder_finish(r, NULL);
	free(r);
}
