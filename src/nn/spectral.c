#include "nn/spectral.h"

#include "base/numeric.h"

bool slq_plan_spectral(const slq_pass *pass, int in_channels, int out_channels,
                       slq_spectral_plan *plan) {
    /* In the time of one multiply-add of the direct kernel, as measured. */
    const double transform_cost = 1900;
    const double product_cost = 1.3 * 8 * SLQ_FFT_BINS;
    int hop = SLQ_FFT_POINTS + 1 - pass->taps;
    if (pass->in_step != 1 || pass->out_step != 1 || hop < SLQ_FFT_POINTS / 2) {
        return false;
    }
    int outputs = (int)slq_ceil_div(out_channels, SLQ_SPECTRAL_BLOCK) * SLQ_SPECTRAL_BLOCK;
    *plan = (slq_spectral_plan){in_channels, outputs, hop, (int)slq_ceil_div(pass->count, 2 * hop)};
    plan->pairs_at_once = SLQ_MIN(plan->pairs, outputs > 32 ? 2 : 1);
    plan->inputs_at_once = SLQ_MIN(in_channels, 32);
    double direct = (double)pass->count * pass->taps * in_channels * SLQ_MAX(out_channels, 2);
    return plan->pairs * (transform_cost * (in_channels + out_channels) +
                          product_cost * in_channels * outputs) <
           direct;
}

size_t slq_spectral_weight_size(const slq_spectral_plan *plan) {
    return (size_t)2 * SLQ_FFT_BINS * (size_t)plan->in_channels * (size_t)plan->out_channels;
}

size_t slq_spectral_scratch_size(const slq_spectral_plan *plan) {
    size_t cells =
        (size_t)plan->pairs_at_once * (size_t)(plan->inputs_at_once + plan->out_channels);
    return SLQ_FFT_BINS * (4 * cells + 2) * SLQ_BATCH;
}
