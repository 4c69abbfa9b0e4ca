#include "nn/kernels.h"

#include "base/simd_math.h"
#include "nn/graph.h"

#include <math.h>

enum { VECTORS = SLQ_BATCH / SLQ_LANES };

SLQ_INLINE slq_floats *vectors(slq_activation activation, int channel, int position) {
    return (slq_floats *)slq_activation_at(activation, channel, position);
}

SLQ_INLINE slq_floats where_positive(slq_floats test, slq_floats value) {
    return (slq_floats)((test > 0) & (slq_ints)value);
}

static void into_lanes(const float *windows, slq_activation out) {
    ptrdiff_t size = (ptrdiff_t)out.channels * out.length;
    ptrdiff_t whole = size - size % SLQ_LANES;
    for (ptrdiff_t i = 0; i < whole; i += SLQ_LANES) {
        for (ptrdiff_t lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
            slq_transpose_tile(windows + lane * size + i, size, out.values + i * SLQ_BATCH + lane,
                               SLQ_BATCH);
        }
    }
    for (ptrdiff_t i = whole; i < size; i++) {
        for (ptrdiff_t lane = 0; lane < SLQ_BATCH; lane++) {
            out.values[i * SLQ_BATCH + lane] = windows[lane * size + i];
        }
    }
}

static void out_of_lanes(slq_activation in, float *windows) {
    ptrdiff_t size = (ptrdiff_t)in.channels * in.length;
    ptrdiff_t whole = size - size % SLQ_LANES;
    for (ptrdiff_t i = 0; i < whole; i += SLQ_LANES) {
        for (ptrdiff_t lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
            slq_transpose_tile(in.values + i * SLQ_BATCH + lane, SLQ_BATCH,
                               windows + lane * size + i, size);
        }
    }
    for (ptrdiff_t i = whole; i < size; i++) {
        for (ptrdiff_t lane = 0; lane < SLQ_BATCH; lane++) {
            windows[lane * size + i] = in.values[i * SLQ_BATCH + lane];
        }
    }
}

static void pool(slq_activation in, slq_activation out) {
    for (int c = 0; c < out.channels; c++) {
        for (int t = 0; t < out.length; t++) {
            const slq_floats *pair = vectors(in, c, 2 * t);
            for (int v = 0; v < VECTORS; v++) {
                vectors(out, c, t)[v] =
                    2 * t + 1 < in.length ? slq_max(pair[v], pair[VECTORS + v]) : slq_splat(0);
            }
        }
    }
}

static void pool_backward(slq_activation in, slq_activation out_gradient, slq_activation gradient) {
    for (int c = 0; c < in.channels; c++) {
        for (int t = 0; t < in.length / 2; t++) {
            const slq_floats *pair = vectors(in, c, 2 * t);
            slq_floats *to = vectors(gradient, c, 2 * t);
            for (int v = 0; v < VECTORS; v++) {
                slq_floats slope = vectors(out_gradient, c, t)[v];
                slq_floats second = where_positive(pair[VECTORS + v] - pair[v], slope);
                to[v] += slope - second;
                to[VECTORS + v] += second;
            }
        }
    }
}

static void repeat(slq_activation in, slq_activation out) {
    for (int c = 0; c < out.channels; c++) {
        for (int t = 0; t < out.length; t++) {
            memcpy(vectors(out, c, t), vectors(in, c, t / 2), SLQ_BATCH * sizeof(float));
        }
    }
}

static void repeat_backward(slq_activation out_gradient, slq_activation gradient) {
    for (int c = 0; c < out_gradient.channels; c++) {
        for (int t = 0; t < out_gradient.length; t++) {
            for (int v = 0; v < VECTORS; v++) {
                vectors(gradient, c, t / 2)[v] += vectors(out_gradient, c, t)[v];
            }
        }
    }
}

/* Ioffe and Szegedy (2015), algorithm 1. */
static void normalise(const float *in, size_t count, slq_norm *norm, float *out) {
    /* Moments about a value of the channel's own, so that a large mean does not cancel. */
    float origin = in[count / 2];
    slq_floats sum = {0};
    slq_floats squares = {0};
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_floats x = slq_load(in + i) - origin;
        sum += x;
        squares += x * x;
    }
    float mean = slq_sum_lanes(sum) / (float)count;
    norm->variance = fmaxf(slq_sum_lanes(squares) / (float)count - mean * mean, 0);
    norm->mean = origin + mean;
    float scale = norm->gain / sqrtf(norm->variance + SLQ_NORM_EPSILON);
    float centre = norm->mean;
    float shift = norm->shift;
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_store(out + i, slq_max(slq_splat(0), (slq_load(in + i) - centre) * scale + shift));
    }
}

static void normalise_backward(const float *in, size_t count, const slq_norm *norm, float *gradient,
                               slq_norm *norm_gradient) {
    const slq_norm n = *norm;
    float deviation = sqrtf(n.variance + SLQ_NORM_EPSILON);
    float scale = n.gain / deviation;
    slq_floats sum = {0};
    slq_floats moment = {0};
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_floats x = slq_load(in + i) - n.mean;
        slq_floats slope = where_positive(x * scale + n.shift, slq_load(gradient + i));
        sum += slope;
        moment += slope * x;
    }
    norm_gradient->shift = slq_sum_lanes(sum);
    norm_gradient->gain = slq_sum_lanes(moment) / deviation;
    float through_mean = norm_gradient->shift / (float)count;
    float through_variance = norm_gradient->gain / deviation / (float)count;
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_floats x = slq_load(in + i) - n.mean;
        slq_floats slope = where_positive(x * scale + n.shift, slq_load(gradient + i));
        slq_store(gradient + i, scale * (slope - through_mean - x * through_variance));
    }
}

static float bias_backward(const float *out, size_t count, float *gradient) {
    slq_floats sum = {0};
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_floats slope = slq_load(gradient + i);
        if (out) {
            slope = where_positive(slq_load(out + i), slope);
            slq_store(gradient + i, slope);
        }
        sum += slope;
    }
    return slq_sum_lanes(sum);
}

static void activate(slq_activation logits, bool softmax) {
    slq_floats *x = vectors(logits, 0, 0);
    size_t row = (size_t)logits.length * VECTORS;
    size_t end = row * (size_t)logits.channels;
    for (size_t i = 0; !softmax && i < end; i++) {
        x[i] = 1 / (1 + slq_exp(-x[i]));
    }
    for (size_t first = 0; softmax && first < row; first++) {
        slq_floats largest = x[first];
        slq_floats sum = {0};
        for (size_t i = first; i < end; i += row) {
            largest = slq_max(largest, x[i]);
        }
        for (size_t i = first; i < end; i += row) {
            x[i] = slq_exp(x[i] - largest);
            sum += x[i];
        }
        for (size_t i = first; i < end; i += row) {
            x[i] /= sum;
        }
    }
}

static double cross_entropy(slq_activation probabilities, const float *labels, bool softmax,
                            float scale, float *gradient) {
    const float never_zero = 1e-12F;
    size_t count = slq_activation_size(probabilities);
    slq_floats sum = {0};
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_floats p = slq_load(probabilities.values + i);
        slq_floats label = slq_load(labels + i);
        sum -= label * slq_log(p + never_zero);
        if (!softmax) {
            sum -= (1 - label) * slq_log(1 - p + never_zero);
        }
        slq_store(gradient + i, scale * (p - label));
    }
    return slq_sum_lanes(sum);
}

const slq_pointwise_kernels SLQ_SIMD(slq_pointwise) = {.into_lanes = into_lanes,
                                                       .out_of_lanes = out_of_lanes,
                                                       .pool = pool,
                                                       .pool_backward = pool_backward,
                                                       .repeat = repeat,
                                                       .repeat_backward = repeat_backward,
                                                       .normalise = normalise,
                                                       .normalise_backward = normalise_backward,
                                                       .bias_backward = bias_backward,
                                                       .activate = activate,
                                                       .cross_entropy = cross_entropy};
