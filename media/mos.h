/* An estimate of listening quality by the E-model (ITU-T G.107 and G.107.1). No one listened. */
#ifndef MEDIA_MOS_H
#define MEDIA_MOS_H

#include "media/format.h"

/* From 1 to 4.5. `mode` is the AMR mode; the loss is taken as random; the delay is one way. */
double mos_estimate(enum codec codec, unsigned mode, double loss_percent, double delay_ms);

/* Half the round trip, a frame, and a jitter buffer that is deep enough for this jitter. */
double mos_delay_ms(double round_trip_ms, double jitter_ms);

#endif
