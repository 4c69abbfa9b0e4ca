#include "subtract/similarity.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"

#include <string.h>

static const double SLIP_S = 0.1;
enum { FEWEST_SENSORS = 3 };

/* Fills `lags` correlations, from a lag of -(lags / 2). `padded` has room for the second. */
static void correlate(const slq_framing *framing, const slq_sensor_waveform *a,
                      const slq_sensor_waveform *b, int lags, float *padded, float *correlations) {
    int start = a->offset - lags / 2;
    int count = a->length + lags;
    int from = SLQ_MAX(b->offset, start);
    int to = SLQ_MIN(b->offset + b->length, start + count);
    double products = 1e-30;
    memset(correlations, 0, (size_t)lags * sizeof *correlations);
    for (int c = 0; c < SLQ_COMPONENTS && from < to; c++) {
        const float *own = slq_trace_of(a, SLQ_WHOLE_STACK, c);
        const float *other = slq_trace_of(b, SLQ_WHOLE_STACK, c);
        memset(padded, 0, (size_t)count * sizeof *padded);
        memcpy(padded + (from - start), other + (from - b->offset),
               (size_t)(to - from) * sizeof *padded);
        framing->kernels->add_filtered(own, (size_t)a->length, padded, (size_t)lags, correlations);
        products += sqrt(slq_energy(own, (size_t)a->length) * slq_energy(other, (size_t)b->length));
    }
    slq_scale(correlations, (size_t)lags, (float)(1 / products));
}

double slq_model_similarity(slq_context *ctx, const slq_framing *framing,
                            const slq_source_model *first, const slq_source_model *second,
                            int reach) {
    int slip = (int)lround(SLIP_S * framing->conditioning.rate_hz);
    int lags = 16 * (int)slq_ceil_div(2 * (reach + slip) + 1, 16);
    float *sums = slq_alloc(ctx, 3 * (size_t)lags + (size_t)framing->longest, sizeof *sums);
    if (!sums) {
        return 0;
    }
    float *correlations = sums + lags;
    double total = 0;
    size_t shared = 0;
    for (size_t i = 0; i < first->count; i++) {
        const slq_sensor_waveform *own = &first->waveforms[i];
        const slq_sensor_waveform *other = slq_waveform_at(second, own->sensor);
        if (!other) {
            continue;
        }
        correlate(framing, own, other, lags, correlations + lags, correlations);
        /* The root keeps one loud sensor from deciding alone. */
        double weight = pow(slq_waveform_energy(own) * slq_waveform_energy(other), 0.25);
        for (int lag = slip; lag < lags - slip; lag++) {
            float best = 0;
            for (int near = lag - slip; near <= lag + slip; near++) {
                best = SLQ_MAX(best, correlations[near]);
            }
            sums[lag] += (float)weight * best;
        }
        total += weight;
        shared++;
    }
    double best = slq_peak_size(sums, (size_t)lags);
    free(sums);
    size_t needed = SLQ_MIN(FEWEST_SENSORS, SLQ_MIN(first->count, second->count));
    return shared >= needed && total > 0 ? best / total : 0;
}
