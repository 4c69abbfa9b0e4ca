#include "nn/spectral.h"

#include "base/numeric.h"
#include "nn/lane_fft.h"

enum {
    PAIRS = SLQ_GRADIENT_PAIRS,
    OUTS = SLQ_GRADIENT_OUTPUTS,
    INS = SLQ_GRADIENT_INPUTS,
    TILE_INS = 4,
    TILE_OUTS = SLQ_VECTOR_REGISTERS / 16,
    /* As [bin][channel][pair], with the odd steps that keep bins out of each other's cache sets. */
    OUT_STEP = 4 * PAIRS * OUTS + SLQ_BATCH / SLQ_LANES,
    IN_STEP = 4 * PAIRS * INS + SLQ_BATCH / SLQ_LANES
};

/* The cross-spectrum of a block of outputs' gradients with a block of inputs. */
typedef struct {
    float parts[SLQ_FFT_BINS][2][OUTS * INS];
} cross_spectrum;

/* The pairs in hand. */
typedef struct {
    const slq_pass *pass;
    int hop, t, pairs, lane;
} stretch;

/* Past the last channel it repeats that one. The gradient's stretches do not overlap. */
static void transform_channels(slq_activation values, int first, int count, bool is_gradient,
                               const stretch *s, slq_cell *cells) {
    for (int i = 0; i < count * s->pairs; i++) {
        const float *channel =
            slq_activation_at(values, SLQ_MIN(first + i / s->pairs, values.channels - 1), 0) +
            s->lane;
        slq_stretch_place places[2];
        for (int half = 0; half < 2; half++) {
            int t = s->t + (2 * (i % s->pairs) + half) * s->hop;
            places[half] = is_gradient
                               ? (slq_stretch_place){t, SLQ_MIN(t + s->hop, s->pass->count)}
                               : (slq_stretch_place){s->pass->in_first + t, s->pass->in_length};
        }
        slq_transform_pair(channel, SLQ_READ_PLAIN, places[0], places[1],
                           channel + (places[1].first + s->hop) * SLQ_BATCH,
                           cells + i / s->pairs * PAIRS + i % s->pairs,
                           is_gradient ? OUT_STEP : IN_STEP);
    }
}

SLQ_INLINE void correlate_tile(const slq_lane_complex *slopes, const slq_lane_complex *inputs,
                               int sides, float *real, float *imaginary) {
    slq_floats re[TILE_OUTS][TILE_INS] = {0};
    slq_floats im[TILE_OUTS][TILE_INS] = {0};
    for (int side = 0; side < sides; side++) {
        SLQ_UNROLL
        for (int i = 0; i < TILE_INS * TILE_OUTS; i++) {
            const slq_lane_complex *d = &slopes[i % TILE_OUTS * 2 * PAIRS + side];
            const slq_lane_complex *x = &inputs[i / TILE_OUTS * 2 * PAIRS + side];
            re[i % TILE_OUTS][i / TILE_OUTS] =
                re[i % TILE_OUTS][i / TILE_OUTS] + d->re * x->re + d->im * x->im;
            im[i % TILE_OUTS][i / TILE_OUTS] =
                im[i % TILE_OUTS][i / TILE_OUTS] + d->re * x->im - d->im * x->re;
        }
    }
    SLQ_UNROLL
    for (int o = 0; o < TILE_OUTS; o++) {
        slq_floats4 totals[] = {slq_sum_lanes_of_four(re[o]), slq_sum_lanes_of_four(im[o])};
        memcpy(real + o * INS, &totals[0], sizeof *totals);
        memcpy(imaginary + o * INS, &totals[1], sizeof *totals);
    }
}

static void correlate(slq_cell *slopes, int outs, slq_cell *inputs, int pairs,
                      cross_spectrum *cross) {
    for (int bin = 0; bin < SLQ_FFT_BINS; bin++) {
        const slq_lane_complex *d = (const slq_lane_complex *)slq_cell_at(slopes, OUT_STEP, bin);
        const slq_lane_complex *x = (const slq_lane_complex *)slq_cell_at(inputs, IN_STEP, bin);
        for (int o = 0; o < outs; o += TILE_OUTS) {
            for (int i = 0; i < INS; i += TILE_INS) {
                correlate_tile(d + o * 2 * PAIRS, x + i * 2 * PAIRS, 2 * pairs,
                               cross->parts[bin][0] + o * INS + i,
                               cross->parts[bin][1] + o * INS + i);
            }
        }
    }
}

/* The inverse transform, at the lags that are taps. */
static void add_taps(const cross_spectrum *cross, const slq_pass *pass, int outs, int ins,
                     bool fresh, slq_weight_layout layout, float *gradient) {
    enum { TOGETHER = 4, SPAN = TOGETHER * SLQ_LANES };
    for (int first = 0; first < outs * INS; first += SPAN) {
        for (int j = 0; j < pass->taps; j++) {
            slq_floats sums[TOGETHER] = {0};
            for (int bin = 0; bin < SLQ_FFT_BINS; bin++) {
                SLQ_UNROLL
                for (int v = 0; v < TOGETHER; v++) {
                    sums[v] += slq_cosine_at(bin * j) *
                                   slq_load(cross->parts[bin][0] + first + v * SLQ_LANES) -
                               slq_sine_at(bin * j) *
                                   slq_load(cross->parts[bin][1] + first + v * SLQ_LANES);
                }
            }
            float values[SPAN];
            memcpy(values, sums, sizeof values);
            for (int i = first; i < SLQ_MIN(first + SPAN, outs * INS); i++) {
                if (i % INS < ins) {
                    float *to = gradient + i / INS * layout.out_stride +
                                i % INS * layout.in_stride + pass->tap_first + j * pass->tap_step;
                    *to = (fresh ? 0 : *to) + values[i - first] / SLQ_FFT_POINTS;
                }
            }
        }
    }
}

void SLQ_SIMD(slq_spectral_gradient)(const slq_spectral_plan *plan, const slq_pass *pass,
                                     slq_activation input, slq_activation output_gradient,
                                     slq_weight_layout layout, float *gradient, float *scratch) {
    enum { HALVES = SLQ_BATCH / SLQ_LANES };
    slq_cell *slopes = (slq_cell *)scratch;
    slq_cell *inputs = slq_cell_at(slopes, OUT_STEP, SLQ_FFT_BINS);
    cross_spectrum *cross = (cross_spectrum *)slq_cell_at(inputs, IN_STEP, SLQ_FFT_BINS);
    memset(cross, 0, sizeof *cross);
    for (int out = 0; out < output_gradient.channels; out += OUTS) {
        int outs = SLQ_MIN(OUTS, output_gradient.channels - out);
        for (int part = 0; part / HALVES * PAIRS < plan->pairs; part++) {
            int pair = part / HALVES * PAIRS;
            stretch s = {pass, plan->hop, 2 * plan->hop * pair, SLQ_MIN(PAIRS, plan->pairs - pair),
                         part % HALVES * SLQ_LANES};
            transform_channels(output_gradient, out, outs + outs % TILE_OUTS, true, &s, slopes);
            for (int in = 0; in < input.channels; in += INS) {
                transform_channels(input, in, INS, false, &s, inputs);
                correlate(slopes, outs, inputs, s.pairs, cross);
                add_taps(cross, pass, outs, SLQ_MIN(INS, input.channels - in), part == 0, layout,
                         gradient + layout.first + out * layout.out_stride + in * layout.in_stride);
            }
        }
    }
}
