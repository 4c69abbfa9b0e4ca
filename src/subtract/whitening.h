/* A short zero-phase filter for each channel that makes its quiet noise white within the band, and
 * of unit variance. Channels are numbered three to each of the recordings' sensors. */
#ifndef SLQ_SUBTRACT_WHITENING_H
#define SLQ_SUBTRACT_WHITENING_H

#include "dsp/conditioning.h"
#include "subtract/kernels.h"
#include "waveform/sensors.h"

/* Taps on each side of the middle one. */
enum { SLQ_WHITENING_REACH = 16, SLQ_UNWHITENING_REACH = 48 };

typedef struct {
    bool has_data;
    float taps[2 * SLQ_WHITENING_REACH + 1];
    float inverse_taps[2 * SLQ_UNWHITENING_REACH + 1];
} slq_whitener;

/* One for each channel, from a sample of `span`; for free(). Only sensors marked in `wanted` are
 * read, or all if it is NULL. */
slq_whitener *slq_design_whiteners(slq_context *ctx, const slq_recordings *recordings,
                                   const slq_conditioning *conditioning, slq_span span,
                                   const bool *wanted);

/* Both take the input to be zero outside its `count` samples. `out` is another array. */
void slq_whiten(const slq_subtraction_kernels *kernels, const slq_whitener *whitener,
                const float *in, size_t count, float *out);
void slq_unwhiten(const slq_subtraction_kernels *kernels, const slq_whitener *whitener,
                  const float *in, size_t count, float *out);

#endif
