/* The networks' hot loops. They work on SLQ_BATCH windows at once, one in each vector lane, which
 * makes every layer, strided or transposed, the same dense loop. Activations are laid out as
 * [channel][position][window], on cache-line boundaries. */
#ifndef SLQ_NN_KERNELS_H
#define SLQ_NN_KERNELS_H

#include "base/cpu.h"

#include <stdbool.h>
#include <stddef.h>

enum { SLQ_BATCH = 16, SLQ_CHANNEL_BLOCK = 8 };

/* For long convolutions. Real weights treat the mirrored frequencies alike, so a bin holds both. */
enum { SLQ_FFT_POINTS = 64, SLQ_FFT_BINS = SLQ_FFT_POINTS / 2 + 1 };

typedef struct {
    float *values;
    int channels, length;
} slq_activation;

static inline float *slq_activation_at(slq_activation activation, int channel, int position) {
    return activation.values + ((ptrdiff_t)channel * activation.length + position) * SLQ_BATCH;
}

/* The first position from `first` to `last` at which one window's curve is highest. */
static inline int slq_highest_between(const float *curve, int first, int last) {
    int highest = first;
    for (int t = first + 1; t <= last; t++) {
        highest =
            curve[(ptrdiff_t)t * SLQ_BATCH] > curve[(ptrdiff_t)highest * SLQ_BATCH] ? t : highest;
    }
    return highest;
}

static inline size_t slq_activation_size(slq_activation activation) {
    return (size_t)activation.channels * (size_t)activation.length * SLQ_BATCH;
}

/* For t below `count`, out[out_first + t out_step] sums, over input channels and over j below
 * `taps`, weight[tap_first + j tap_step] in[in_first + t in_step + j]. Inputs before 0 and from
 * `in_length` on are zero. A convolution is one pass; a transposed one is a pass for each phase. */
typedef struct {
    int count, out_first, out_step;
    int in_first, in_step, in_length;
    int taps, tap_first, tap_step;
} slq_pass;

/* How a kernel may read an input, so that a layer between need not be written out. */
typedef enum { SLQ_READ_PLAIN, SLQ_READ_REPEATED, SLQ_READ_POOLED } slq_reading;

typedef struct {
    slq_pass pass;
    slq_activation inputs[2]; /* the second may have no channels */
    slq_activation output;
    const float *weights; /* [block of output channels][input channel][j][channel in the block] */
    const float *bias;    /* for whole blocks; NULL adds to the output instead */
    bool relu;
    slq_reading readings[2]; /* the direct kernel knows only the first kind */
} slq_convolution;

/* Where weight [output channel][input channel][tap] lies in a tensor. */
typedef struct {
    ptrdiff_t first, out_stride, in_stride;
} slq_weight_layout;

/* One channel's batch normalisation. */
typedef struct {
    float gain, shift, mean, variance;
} slq_norm;

typedef void slq_convolve_function(const slq_convolution *convolution);
SLQ_SIMD_DECLARE(slq_convolve_function, slq_convolve);

/* Writes the gradient of a plain convolution's weights, given that of its output. */
typedef void slq_weight_gradient_function(const slq_pass *pass, slq_activation input,
                                          slq_activation output_gradient, slq_weight_layout layout,
                                          float *gradient);
SLQ_SIMD_DECLARE(slq_weight_gradient_function, slq_weight_gradient);

/* `count` is in floats. The backward steps add to their input's gradient. */
typedef struct {
    /* To and from whole windows that lie one after another, as [window][channel][position]. */
    void (*into_lanes)(const float *windows, slq_activation out);
    void (*out_of_lanes)(slq_activation in, float *windows);

    void (*pool)(slq_activation in, slq_activation out);
    void (*pool_backward)(slq_activation in, slq_activation out_gradient, slq_activation gradient);
    void (*repeat)(slq_activation in, slq_activation out);
    void (*repeat_backward)(slq_activation out_gradient, slq_activation gradient);

    /* Normalises by the batch's own mean and variance, which it stores, and applies a ReLU. */
    void (*normalise)(const float *in, size_t count, slq_norm *norm, float *out);
    /* Turns the output's gradient into the input's, and gives those of the gain and shift. */
    void (*normalise_backward)(const float *in, size_t count, const slq_norm *norm, float *gradient,
                               slq_norm *norm_gradient);
    /* Passes the gradient back through a ReLU, unless `out` is NULL, and returns its sum. */
    float (*bias_backward)(const float *out, size_t count, float *gradient);

    /* Logits to probabilities, in place. */
    void (*activate)(slq_activation logits, bool softmax);
    /* Returns the summed cross-entropy, and writes its gradient by the logits times `scale`. */
    double (*cross_entropy)(slq_activation probabilities, const float *labels, bool softmax,
                            float scale, float *gradient);
} slq_pointwise_kernels;
SLQ_SIMD_DECLARE(const slq_pointwise_kernels, slq_pointwise);

#endif
