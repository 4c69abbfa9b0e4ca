#include "nn/spectral.h"

#include "base/numeric.h"
#include "nn/lane_fft.h"

enum {
    TILE_OUTPUTS = SLQ_VECTOR_REGISTERS / 8,
    WEIGHTS = 2 * SLQ_SPECTRAL_BLOCK,
    MOST_TAPS = SLQ_FFT_BINS
};
typedef float weight_row __attribute__((vector_size(4 * WEIGHTS), aligned(4)));

static ptrdiff_t weight_rows_before(const slq_spectral_plan *plan, int first_input) {
    return (ptrdiff_t)first_input * SLQ_FFT_BINS * plan->out_channels / SLQ_SPECTRAL_BLOCK;
}

static void transform_weights(const slq_spectral_plan *plan, int taps, const float *packed,
                              float *spectra) {
    weight_row turns[MOST_TAPS][SLQ_FFT_BINS];
    for (int i = 0; i < taps * SLQ_FFT_BINS; i++) {
        float c = slq_cosine_at(i / SLQ_FFT_BINS * (i % SLQ_FFT_BINS)) / SLQ_FFT_POINTS;
        float s = slq_sine_at(i / SLQ_FFT_BINS * (i % SLQ_FFT_BINS)) / SLQ_FFT_POINTS;
        turns[i / SLQ_FFT_BINS][i % SLQ_FFT_BINS] = (weight_row){c, s, c, s, c, s, c, s};
    }

    for (int out = 0; out < plan->out_channels; out += SLQ_SPECTRAL_BLOCK) {
        const float *from = packed +
                            (ptrdiff_t)(out - out % SLQ_CHANNEL_BLOCK) * plan->in_channels * taps +
                            out % SLQ_CHANNEL_BLOCK;
        for (int in = 0; in < plan->in_channels; in++) {
            enum { TOGETHER = SLQ_FFT_BINS / 3 };
            int first = in - in % plan->inputs_at_once;
            ptrdiff_t count = SLQ_MIN(plan->inputs_at_once, plan->in_channels - first);
            ptrdiff_t bin_step = count * plan->out_channels / SLQ_SPECTRAL_BLOCK;
            weight_row *to = (weight_row *)spectra + weight_rows_before(plan, first) +
                             out / SLQ_SPECTRAL_BLOCK * count + (in - first);
            weight_row doubled[MOST_TAPS];
            for (int j = 0; j < taps; j++, from += SLQ_CHANNEL_BLOCK) {
                doubled[j] = (weight_row){from[0], from[0], from[1], from[1],
                                          from[2], from[2], from[3], from[3]};
            }
            for (int bin = 0; bin < SLQ_FFT_BINS; bin += TOGETHER) {
                weight_row sums[TOGETHER] = {0};
                for (int j = 0; j < taps; j++) {
                    SLQ_UNROLL
                    for (int i = 0; i < TOGETHER; i++) {
                        sums[i] += doubled[j] * turns[j][bin + i];
                    }
                }
                SLQ_UNROLL
                for (int i = 0; i < TOGETHER; i++) {
                    to[(bin + i) * bin_step] = sums[i];
                }
            }
        }
    }
}

/* Spectra as [bin][pair][channel]. An odd step keeps the bins out of each other's cache sets. */
typedef struct {
    slq_cell *cells;
    int channels;
    ptrdiff_t bin_step;
} spectra;

static spectra spectra_at(void *memory, int pairs, int channels) {
    return (spectra){memory, channels, (ptrdiff_t)4 * pairs * channels + SLQ_BATCH / SLQ_LANES};
}

__attribute__((noinline)) static void
multiply_tile(const slq_cell *in, int count, const float *weights, bool fresh, slq_cell *out) {
    slq_cell sums[TILE_OUTPUTS];
    SLQ_UNROLL
    for (int i = 0; i < 2 * TILE_OUTPUTS; i++) {
        sums[i / 2].sides[i % 2].re = fresh ? slq_splat(0) : out[i / 2].sides[i % 2].re;
        sums[i / 2].sides[i % 2].im = fresh ? slq_splat(0) : out[i / 2].sides[i % 2].im;
    }
    for (const slq_cell *end = in + count; in < end; in++, weights += WEIGHTS) {
        __builtin_prefetch(weights + 64 * WEIGHTS);
        SLQ_UNROLL
        for (int i = 0; i < 2 * TILE_OUTPUTS; i++) {
            slq_lane_complex *sum = &sums[i / 2].sides[i % 2];
            sum->re += in->sides[i % 2].re * weights[i / 2 * 2];
            sum->im += in->sides[i % 2].im * weights[i / 2 * 2];
        }
        SLQ_UNROLL
        for (int i = 0; i < 2 * TILE_OUTPUTS; i++) {
            slq_lane_complex *sum = &sums[i / 2].sides[i % 2];
            sum->re -= in->sides[i % 2].im * weights[i / 2 * 2 + 1];
            sum->im += in->sides[i % 2].re * weights[i / 2 * 2 + 1];
        }
    }
    SLQ_UNROLL
    for (int i = 0; i < 2 * TILE_OUTPUTS; i++) {
        out[i / 2].sides[i % 2].re = sums[i / 2].sides[i % 2].re;
        out[i / 2].sides[i % 2].im = sums[i / 2].sides[i % 2].im;
    }
}

/* The inputs from `first` on, `count` of them. */
static void multiply(const slq_spectral_plan *plan, const float *weights, spectra in, int first,
                     int count, int pairs, spectra out) {
    for (int bin = 0; bin < SLQ_FFT_BINS; bin++) {
        for (int c = 0; c < plan->out_channels; c += TILE_OUTPUTS) {
            ptrdiff_t block = ((ptrdiff_t)bin * plan->out_channels + c) / SLQ_SPECTRAL_BLOCK;
            const float *own = weights + weight_rows_before(plan, first) * WEIGHTS +
                               block * count * WEIGHTS + 2 * (c % SLQ_SPECTRAL_BLOCK);
            for (ptrdiff_t pair = 0; pair < pairs; pair++) {
                multiply_tile(slq_cell_at(in.cells, in.bin_step, bin) + pair * in.channels, count,
                              own, first == 0,
                              slq_cell_at(out.cells, out.bin_step, bin) + pair * out.channels + c);
            }
        }
    }
}

__attribute__((noinline)) static void transform_input(const slq_convolution *conv, int channel,
                                                      int lane, int t, int hop, slq_cell *cells,
                                                      ptrdiff_t bin_step) {
    bool second = channel >= conv->inputs[0].channels;
    slq_activation input = conv->inputs[second];
    slq_reading reading = conv->readings[second];
    const float *values =
        slq_activation_at(input, channel - (second ? conv->inputs[0].channels : 0), 0) + lane;
    int end = reading == SLQ_READ_POOLED ? SLQ_MIN(conv->pass.in_length, input.length / 2)
                                         : conv->pass.in_length;
    slq_stretch_place real = {conv->pass.in_first + t, end};
    slq_stretch_place imaginary = {real.first + hop, end};
    int stored_first = reading == SLQ_READ_POOLED     ? 2 * real.first
                       : reading == SLQ_READ_REPEATED ? real.first / 2
                                                      : real.first;
    const float *next = values + (input.length + stored_first) * SLQ_BATCH;
    if (reading == SLQ_READ_PLAIN) {
        slq_transform_pair(values, SLQ_READ_PLAIN, real, imaginary, next, cells, bin_step);
    } else if (reading == SLQ_READ_REPEATED) {
        slq_transform_pair(values, SLQ_READ_REPEATED, real, imaginary, next, cells, bin_step);
    } else {
        slq_transform_pair(values, SLQ_READ_POOLED, real, imaginary, next, cells, bin_step);
    }
}

/* With real and imaginary parts exchanged on the way in and out, the transform is its own inverse.
 */
__attribute__((noinline)) static void restore_output(const slq_convolution *conv, int channel,
                                                     int lane, int t, int hop, slq_cell *cells,
                                                     ptrdiff_t bin_step) {
    float *out = slq_activation_at(conv->output, channel, conv->pass.out_first + t) + lane;
    slq_lane_complex rows[8][8];
    for (int column = 0; column < 8; column++) {
        slq_lane_complex x[8];
        slq_prefetch_eighth(out + conv->output.length * SLQ_BATCH, 104, column);
        SLQ_UNROLL
        for (int i = 0; i < 4; i++) {
            slq_lane_complex low = slq_cell_at(cells, bin_step, column + 8 * i)->sides[0];
            slq_lane_complex high = slq_cell_at(cells, bin_step, 32 - column - 8 * i)->sides[1];
            x[i] = (slq_lane_complex){low.im, low.re};
            x[4 + i] = (slq_lane_complex){-high.im, high.re};
        }
        slq_fft_column(x, column, rows);
    }
    const int counts[2] = {SLQ_MIN(hop, conv->pass.count - t),
                           SLQ_MIN(hop, conv->pass.count - t - hop)};
    bool add = !conv->bias;
    slq_floats bias = slq_splat(add ? 0 : conv->bias[channel]);
    slq_floats floor = slq_splat(conv->relu ? 0 : -__builtin_inff());
    for (int row = 0; row < 8; row++) {
        slq_lane_complex z[8];
        slq_fft_row(rows[row], z);
        SLQ_UNROLL
        for (int i = 0; i < 16; i++) {
            int point = row + i / 2 * 8;
            if (point < counts[i % 2]) {
                float *to = out + (ptrdiff_t)(point + i % 2 * hop) * SLQ_BATCH;
                slq_floats value = i % 2 ? z[i / 2].re : z[i / 2].im;
                slq_store(to, add ? slq_load(to) + value : slq_max(floor, value + bias));
            }
        }
    }
}

static void convolve_pairs(const slq_spectral_plan *plan, const slq_convolution *conv, int lane,
                           int t, int pairs, spectra in, spectra out) {
    int hop = plan->hop;
    for (int first = 0; first < plan->in_channels; first += in.channels) {
        int count = SLQ_MIN(in.channels, plan->in_channels - first);
        for (int i = 0; i < count * pairs; i++) {
            transform_input(conv, first + i % count, lane, t + 2 * hop * (i / count), hop,
                            in.cells + i / count * in.channels + i % count, in.bin_step);
        }
        multiply(plan, conv->weights, in, first, count, pairs, out);
    }
    int outputs = conv->output.channels;
    for (int i = 0; i < outputs * pairs; i++) {
        restore_output(conv, i % outputs, lane, t + 2 * hop * (i / outputs), hop,
                       out.cells + i / outputs * out.channels + i % outputs, out.bin_step);
    }
}

static void convolve(const slq_spectral_plan *plan, const slq_convolution *convolution,
                     float *scratch) {
    spectra in = spectra_at(scratch, plan->pairs_at_once, plan->inputs_at_once);
    spectra out = spectra_at(slq_cell_at(in.cells, in.bin_step, SLQ_FFT_BINS), plan->pairs_at_once,
                             plan->out_channels);
    for (int pair = 0; pair < plan->pairs; pair += plan->pairs_at_once) {
        for (int lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
            convolve_pairs(plan, convolution, lane, 2 * plan->hop * pair,
                           SLQ_MIN(plan->pairs_at_once, plan->pairs - pair), in, out);
        }
    }
}

const slq_spectral_kernels SLQ_SIMD(slq_spectral) = {transform_weights, convolve};
