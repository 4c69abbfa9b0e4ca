/* Long convolutions by overlap-save FFT (Mathieu, Henaff and LeCun 2014). A window stays in its own
 * lane, so a transform is plain scalar arithmetic on vectors. Two stretches of it go through as the
 * real and imaginary parts of one transform: a pair. */
#ifndef SLQ_NN_SPECTRAL_H
#define SLQ_NN_SPECTRAL_H

#include "nn/kernels.h"

/* Real weights treat the mirrored frequencies alike, so a bin holds both. */
enum { SLQ_FFT_POINTS = 64, SLQ_FFT_BINS = SLQ_FFT_POINTS / 2 + 1, SLQ_SPECTRAL_BLOCK = 4 };

/* How a pass is cut up to stay in cache. */
typedef struct {
    int in_channels, out_channels; /* the second in whole blocks */
    int hop, pairs;                /* outputs of one stretch; pairs in all */
    int pairs_at_once, inputs_at_once;
} slq_spectral_plan;

/* Whether it beats summing directly; if so, fills in the plan. */
bool slq_plan_spectral(const slq_pass *pass, int in_channels, int out_channels,
                       slq_spectral_plan *plan);

/* In floats. */
size_t slq_spectral_weight_size(const slq_spectral_plan *plan);
size_t slq_spectral_scratch_size(const slq_spectral_plan *plan);

typedef struct {
    /* From the direct kernel's order to [bin][block of outputs][input][output in the block][part].
     */
    void (*transform_weights)(const slq_spectral_plan *plan, int taps, const float *packed,
                              float *spectra);
    /* The convolution's weights are those spectra. */
    void (*convolve)(const slq_spectral_plan *plan, const slq_convolution *convolution,
                     float *scratch);
} slq_spectral_kernels;
SLQ_SIMD_DECLARE(const slq_spectral_kernels, slq_spectral);

#endif
