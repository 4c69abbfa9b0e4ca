#include "nn/kernels.h"

#include "base/numeric.h"
#include "base/simd.h"

/* A tile of sums fills the registers: output channels by positions. */
enum {
    WIDE_CHANNELS = SLQ_VECTOR_REGISTERS / 4,
    WIDE_POSITIONS = 3,
    NARROW_CHANNELS = 2, /* for the heads, which would waste most of a wide tile */
    MOST_POSITIONS = 4,
    /* Positions done for all output channels before moving on, while their input is in cache. */
    CHUNK = 24
};

typedef struct {
    int channel, t, lane;
    int first_tap, end_tap;
} tile_place;

SLQ_INLINE float *output_at(const slq_convolution *conv, tile_place at, int c, int p) {
    int position = conv->pass.out_first + (at.t + p) * conv->pass.out_step;
    return slq_activation_at(conv->output, at.channel + c, position) + at.lane;
}

SLQ_INLINE void sum_taps(const slq_convolution *conv, tile_place at, int channels, int positions,
                         slq_floats sums[][MOST_POSITIONS]) {
    const slq_pass *pass = &conv->pass;
    ptrdiff_t step = (ptrdiff_t)pass->in_step * SLQ_BATCH;
    ptrdiff_t row = (ptrdiff_t)pass->taps * SLQ_CHANNEL_BLOCK;
    ptrdiff_t used = (ptrdiff_t)(at.end_tap - at.first_tap) * SLQ_CHANNEL_BLOCK;
    const float *weights = conv->weights + at.channel % SLQ_CHANNEL_BLOCK +
                           at.first_tap * SLQ_CHANNEL_BLOCK +
                           at.channel / SLQ_CHANNEL_BLOCK * row *
                               (conv->inputs[0].channels + conv->inputs[1].channels);
    for (int source = 0; source < 2 && conv->inputs[source].channels > 0; source++) {
        slq_activation input = conv->inputs[source];
        int position = pass->in_first + at.t * pass->in_step + at.first_tap;
        const float *start = slq_activation_at(input, 0, position) + at.lane;
        for (int i = 0; i < input.channels; i++, weights += row) {
            const float *in = start + (ptrdiff_t)i * input.length * SLQ_BATCH;
            const float *weight = weights;
            do {
                slq_floats x[MOST_POSITIONS];
                SLQ_UNROLL
                for (int p = 0; p < positions; p++) {
                    x[p] = slq_load(in + p * step);
                }
                SLQ_UNROLL
                for (int c = 0; c < channels; c++) {
                    SLQ_UNROLL
                    for (int p = 0; p < positions; p++) {
                        sums[c][p] += x[p] * weight[c];
                    }
                }
                in += SLQ_BATCH;
                weight += SLQ_CHANNEL_BLOCK;
            } while (weight != weights + used);
        }
    }
}

/* `channels` and `positions` are constants, so the sums live in registers. */
SLQ_INLINE void tile(const slq_convolution *conv, tile_place at, int channels, int positions) {
    slq_floats sums[SLQ_CHANNEL_BLOCK][MOST_POSITIONS];
    SLQ_UNROLL
    for (int c = 0; c < channels; c++) {
        SLQ_UNROLL
        for (int p = 0; p < positions; p++) {
            sums[c][p] = slq_splat(conv->bias ? conv->bias[at.channel + c] : 0);
        }
    }
    if (at.first_tap < at.end_tap) {
        sum_taps(conv, at, channels, positions, sums);
    }
    int kept = conv->output.channels - at.channel;
    bool add = !conv->bias;
    slq_floats floor = slq_splat(conv->relu ? 0 : -__builtin_inff());
    float *out = output_at(conv, at, 0, 0);
    ptrdiff_t channel_step = (ptrdiff_t)conv->output.length * SLQ_BATCH;
    ptrdiff_t step = (ptrdiff_t)conv->pass.out_step * SLQ_BATCH;
    SLQ_UNROLL
    for (int c = 0; c < channels; c++) {
        SLQ_UNROLL
        for (int p = 0; p < positions; p++) {
            if (c < kept) {
                float *to = out + c * channel_step + p * step;
                slq_store(to, add ? slq_load(to) + sums[c][p] : slq_max(floor, sums[c][p]));
            }
        }
    }
}

/* Each shape is a function of its own, or the compiler would spill sums to keep its caller's
 * values in registers. */
#define DEFINE_TILE(name, channels, positions)                                                     \
    __attribute__((noinline)) static void name(const slq_convolution *conv,                        \
                                               const tile_place *at) {                             \
        tile(conv, *at, channels, positions);                                                      \
    }
DEFINE_TILE(wide_tile, WIDE_CHANNELS, WIDE_POSITIONS)
DEFINE_TILE(wide_edge_tile, SLQ_CHANNEL_BLOCK, 1)
DEFINE_TILE(narrow_tile, NARROW_CHANNELS, MOST_POSITIONS)
DEFINE_TILE(narrow_edge_tile, NARROW_CHANNELS, 1)

/* Tiles of several positions need every tap inside the input. Near its ends, single positions
 * skip the taps that would fall on padding. */
SLQ_INLINE void run_chunk(const slq_convolution *conv, int channel, int t, int end, bool narrow) {
    const slq_pass *pass = &conv->pass;
    int positions = narrow ? MOST_POSITIONS : WIDE_POSITIONS;
    int end_channel = SLQ_MIN(channel + SLQ_CHANNEL_BLOCK, conv->output.channels);
    while (t < end) {
        int first = pass->in_first + t * pass->in_step;
        bool inside = first >= 0 && t + positions <= end &&
                      first + (positions - 1) * pass->in_step + pass->taps <= pass->in_length;
        tile_place at = {channel, t, 0, SLQ_MAX(0, -first),
                         SLQ_MIN(pass->taps, pass->in_length - first)};
        for (at.lane = 0; at.lane < SLQ_BATCH; at.lane += SLQ_LANES) {
            at.channel = channel;
            if (narrow) {
                (inside ? narrow_tile : narrow_edge_tile)(conv, &at);
            } else if (!inside) {
                wide_edge_tile(conv, &at);
            } else {
                for (; at.channel < end_channel; at.channel += WIDE_CHANNELS) {
                    wide_tile(conv, &at);
                }
            }
        }
        t += inside ? positions : 1;
    }
}

void SLQ_SIMD(slq_convolve)(const slq_convolution *convolution) {
    const slq_pass *pass = &convolution->pass;
    int channels = convolution->output.channels;
    int left_edge = (int)slq_ceil_div(SLQ_MAX(0, -pass->in_first), pass->in_step);
    for (int t = 0, end = left_edge + CHUNK; t < pass->count; t = end, end += CHUNK) {
        end = SLQ_MIN(end, pass->count);
        for (int channel = 0; channel < channels; channel += SLQ_CHANNEL_BLOCK) {
            run_chunk(convolution, channel, t, end, channels <= NARROW_CHANNELS);
        }
    }
}
