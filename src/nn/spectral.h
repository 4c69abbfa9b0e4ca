/* Long convolutions by overlap-save FFT (Mathieu, Henaff and LeCun 2014). A window stays in its own
 * lane, so a transform is plain scalar arithmetic on vectors. Two stretches of it go through as the
 * real and imaginary parts of one transform: a pair. */
#ifndef SLQ_NN_SPECTRAL_H
#define SLQ_NN_SPECTRAL_H

#include "nn/kernels.h"

enum { SLQ_SPECTRAL_BLOCK = 4 }; /* of output channels */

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
    /* From the direct kernel's order to that in which they are used: [inputs at once][bin][block of
     * outputs][input][output][part]. */
    void (*transform_weights)(const slq_spectral_plan *plan, int taps, const float *packed,
                              float *spectra);
    /* The convolution's weights are those spectra. */
    void (*convolve)(const slq_spectral_plan *plan, const slq_convolution *convolution,
                     float *scratch);
} slq_spectral_kernels;
SLQ_SIMD_DECLARE(const slq_spectral_kernels, slq_spectral);

/* As slq_weight_gradient, for a pass that has a plan; faster from so many taps on. */
enum { SLQ_GRADIENT_LEAST_TAPS = 9 };
/* It takes so many of each at a time. */
enum { SLQ_GRADIENT_PAIRS = 4, SLQ_GRADIENT_OUTPUTS = 32, SLQ_GRADIENT_INPUTS = 8 };
enum {
    SLQ_GRADIENT_SCRATCH_SIZE =
        SLQ_FFT_BINS *
        ((4 * SLQ_GRADIENT_PAIRS * (SLQ_GRADIENT_OUTPUTS + SLQ_GRADIENT_INPUTS) + 2) * SLQ_BATCH +
         2 * SLQ_GRADIENT_OUTPUTS * SLQ_GRADIENT_INPUTS)
};
typedef void slq_spectral_gradient_function(const slq_spectral_plan *plan, const slq_pass *pass,
                                            slq_activation input, slq_activation output_gradient,
                                            slq_weight_layout layout, float *gradient,
                                            float *scratch);
SLQ_SIMD_DECLARE(slq_spectral_gradient_function, slq_spectral_gradient);

#endif
