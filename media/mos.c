#include "media/mos.h"

#include <math.h>

#define JITTER_BUFFER_MS 40 /* at least */

/*
 * Ie by mode, and Bpl, after ITU-T G.113 appendices I and IV. Of AMR it lists only the equals of
 * 12.2 and 7.4 kbit/s; the other modes are placed by their bit rates.
 */
static const struct {
	double scale, best_r, robustness;
	uint8_t impairment[9];
} factors[CODECS] = {
	[CODEC_AMR_WB] = { 1.29, 129, 4.5, { 41, 26, 13, 10, 7, 5, 3, 1, 8 } },
	[CODEC_AMR] = { 1, 93.2, 10, { 19, 17, 14, 12, 10, 9, 7, 5 } },
	[CODEC_PCMA] = { 1, 93.2, 25.1 },
	[CODEC_PCMU] = { 1, 93.2, 25.1 },
};

double mos_estimate(enum codec codec, unsigned mode, double loss_percent, double delay_ms)
{
	double ie = mode < codec_table[codec].modes ? factors[codec].impairment[mode] : 0;
	double ie_eff = ie + (95 - ie) * loss_percent / (loss_percent + factors[codec].robustness);
	double id = 0.024 * delay_ms + 0.11 * fmax(0, delay_ms - 177.3);
	double r = (factors[codec].best_r - ie_eff) / factors[codec].scale - id;

	r = fmin(100, fmax(0, r));
	return fmax(1, 1 + 0.035 * r + 7e-6 * r * (r - 60) * (100 - r));
}

double mos_delay_ms(double round_trip_ms, double jitter_ms)
{
	return round_trip_ms / 2 + FRAME_MS + fmax(JITTER_BUFFER_MS, 4 * jitter_ms);
}
