#include "train/prominence.h"

#include "base/numeric.h"
#include "dsp/series.h"

/* Shorter than the least S - P of a simulated LFE. */
static const double ONSET_S = 2;

/* Between these levels over the other signals, a label grows from nothing to whole. */
static const double OVER_SIGNALS_DB[2] = {-4, 2};

/* The same for P over the noise. Below it, P could only be guessed from S. */
static const double P_OVER_NOISE_DB[2] = {-13, -6};

/* Of the part of the onset that lies in both the window and the clip. */
static double power_from(const slq_signals *signals, const float *samples, size_t length,
                         int64_t shift, double arrival) {
    int64_t count = llround(ONSET_S * signals->rate_hz);
    int64_t first = llround(arrival);
    int64_t end =
        SLQ_MIN(first + count, SLQ_MIN((int64_t)signals->length, shift + (int64_t)length));
    first = SLQ_MAX(first, SLQ_MAX(shift, 0));
    double energy = 0;
    double values = 0;
    for (size_t c = 0; c < 3; c++) {
        if (signals->live[c] && first < end) {
            energy += slq_energy(samples + c * length + (first - shift), (size_t)(end - first));
            values += (double)(end - first);
        }
    }
    return values > 0 ? energy / values : 0;
}

double slq_onset_power(const slq_signals *signals, const slq_clip *clip, slq_phase phase,
                       int64_t shift) {
    return power_from(signals, clip->samples, clip->length, shift,
                      clip->arrivals[phase] + (double)shift);
}

static double ramp(double ratio, const double range_db[2]) {
    double share = (10 * log10(ratio) - range_db[0]) / (range_db[1] - range_db[0]);
    return SLQ_CLAMP(share, 0, 1);
}

double slq_prominence(const slq_signals *signals, slq_phase phase, double arrival, double power) {
    if (power <= 0) {
        return 0;
    }
    double others = power_from(signals, signals->samples, signals->length, 0, arrival) - power;
    double prominence = others > 0 ? ramp(power / others, OVER_SIGNALS_DB) : 1;
    return phase == SLQ_P ? prominence * ramp(power, P_OVER_NOISE_DB) : prominence;
}
