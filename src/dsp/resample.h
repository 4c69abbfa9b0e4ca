/* Band-limited interpolation between any two rates and offsets, with the anti-alias filter of
 * SciPy's resample_poly: a sinc cut at the lower Nyquist frequency, ten zero crossings a side,
 * under a Kaiser window of beta 5. It is symmetric, so it moves no arrival. */
#ifndef SLQ_DSP_RESAMPLE_H
#define SLQ_DSP_RESAMPLE_H

#include "base/context.h"

#include <stddef.h>

enum { SLQ_RESAMPLE_ZERO_CROSSINGS = 10, SLQ_RESAMPLE_PHASES = 4096, SLQ_RESAMPLE_ALIGN = 16 };

/* Start from a zeroed struct. One thread uses it at a time. */
typedef struct {
    double step;                         /* input samples for each output sample */
    size_t reach;                        /* input samples read on either side of a position */
    size_t width;                        /* taps in a kernel, a multiple of SLQ_RESAMPLE_ALIGN */
    float *kernels[SLQ_RESAMPLE_PHASES]; /* by fraction of a sample, each made when first needed */
} slq_resampler;

void slq_resampler_set_step(slq_resampler *resampler, double step);
void slq_resampler_free(slq_resampler *resampler);

/* out[i] is the signal at input position `first + i * step`. The input must be readable and finite
 * for `reach` samples around every such position. */
bool slq_resample(slq_context *ctx, slq_resampler *resampler, const float *in, double first,
                  float *out, size_t count);

typedef struct {
    /* out[i] is the dot product of kernels[i] with the samples from starts[i]. */
    void (*dot_products)(const float *const *kernels, const float *const *starts, size_t width,
                         float *out, size_t count);
    /* The same, to the bit, for one kernel and starts that lie `step` apart. */
    void (*decimate)(const float *kernel, const float *start, size_t step, size_t width, float *out,
                     size_t count);
} slq_resample_kernels;
SLQ_SIMD_DECLARE(const slq_resample_kernels, slq_resampling);

#endif
