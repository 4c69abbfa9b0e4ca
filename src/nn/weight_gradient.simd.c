#include "nn/kernels.h"

#include "base/numeric.h"
#include "base/simd.h"

enum {
    INS = 4,
    OUTS = SLQ_VECTOR_REGISTERS / 8,
    TAPS = 8,  /* whose sums are kept at a time */
    CHUNK = 32 /* positions, few enough to stay in the first cache from tap to tap */
};

/* Past the last channel, rows repeat it and their sums are dropped. */
typedef struct {
    const float *ins[INS], *outs[OUTS];
} rows;

SLQ_INLINE void add_products(const slq_pass *pass, const rows *block, int tap, int t, int end,
                             bool fresh, slq_floats kept[OUTS][INS]) {
    slq_floats sums[OUTS][INS];
    SLQ_UNROLL
    for (int i = 0; i < OUTS * INS; i++) {
        sums[i / INS][i % INS] = fresh ? slq_splat(0) : kept[i / INS][i % INS];
    }
    ptrdiff_t in = ((ptrdiff_t)pass->in_first + t * pass->in_step + tap) * SLQ_BATCH;
    ptrdiff_t out = ((ptrdiff_t)pass->out_first + t * pass->out_step) * SLQ_BATCH;
#pragma GCC unroll 2
    for (; t < end; t++, in += pass->in_step * SLQ_BATCH, out += pass->out_step * SLQ_BATCH) {
        for (int lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
            slq_floats x[INS];
            SLQ_UNROLL
            for (int i = 0; i < INS; i++) {
                x[i] = slq_load(block->ins[i] + in + lane);
            }
            SLQ_UNROLL
            for (int o = 0; o < OUTS; o++) {
                slq_floats slope = slq_load(block->outs[o] + out + lane);
                SLQ_UNROLL
                for (int i = 0; i < INS; i++) {
                    sums[o][i] += slope * x[i];
                }
            }
        }
    }
    SLQ_UNROLL
    for (int i = 0; i < OUTS * INS; i++) {
        kept[i / INS][i % INS] = sums[i / INS][i % INS];
    }
}

/* Taps that are taken together, and the positions at which each falls inside the input. */
typedef struct {
    int first, count;
    int first_t[TAPS], end_t[TAPS];
} tap_group;

static tap_group group_taps(const slq_pass *pass, int first) {
    tap_group group = {.first = first, .count = SLQ_MIN(TAPS, pass->taps - first)};
    for (int j = 0; j < group.count; j++) {
        int offset = pass->in_first + first + j;
        group.first_t[j] = (int)slq_ceil_div(-offset, pass->in_step);
        group.end_t[j] = (int)slq_ceil_div(pass->in_length - offset, pass->in_step);
    }
    return group;
}

/* The deep layers have few positions and many weights, so there the sums go straight from the
 * registers to their places. */
SLQ_INLINE void short_gradient(const slq_pass *pass, const rows *block, const tap_group *taps,
                               slq_weight_layout layout, float *gradient) {
    for (int j = 0; j < taps->count; j++) {
        slq_floats sums[OUTS][INS];
        add_products(pass, block, taps->first + j, SLQ_MAX(0, taps->first_t[j]),
                     SLQ_MIN(pass->count, taps->end_t[j]), true, sums);
        float *to = gradient + pass->tap_first + (taps->first + j) * pass->tap_step;
        SLQ_UNROLL
        for (int o = 0; o < OUTS; o++) {
            slq_floats4 totals = slq_sum_lanes_of_four(sums[o]);
            SLQ_UNROLL
            for (int i = 0; i < INS; i++) {
                to[o * layout.out_stride + i * layout.in_stride] = totals[i];
            }
        }
    }
}

SLQ_INLINE void block_gradient(const slq_pass *pass, const rows *block, const tap_group *taps,
                               int ins, int outs, slq_weight_layout layout, float *gradient) {
    if (pass->count <= CHUNK && ins == INS && outs == OUTS) {
        short_gradient(pass, block, taps, layout, gradient);
        return;
    }
    slq_floats sums[TAPS][OUTS][INS];
    int t = 0;
    do {
        int end = SLQ_MIN(t + CHUNK, pass->count);
        for (int j = 0; j < taps->count; j++) {
            add_products(pass, block, taps->first + j, SLQ_MAX(t, taps->first_t[j]),
                         SLQ_MIN(end, taps->end_t[j]), t == 0, sums[j]);
        }
        t += CHUNK;
    } while (t < pass->count);
    for (int j = 0; j < taps->count; j++) {
        float *to = gradient + pass->tap_first + (taps->first + j) * pass->tap_step;
        for (int o = 0; o < outs; o++, to += layout.out_stride) {
            slq_floats4 totals = slq_sum_lanes_of_four(sums[j][o]);
            SLQ_UNROLL
            for (int i = 0; i < INS; i++) {
                if (i < ins) {
                    to[i * layout.in_stride] = totals[i];
                }
            }
        }
    }
}

/* With one position, a weight's gradient is only a sum over the windows. Turning the inputs so that
 * neighbouring weights share a vector spares a sum across lanes for each. */
static void dense_gradient(slq_activation input, slq_activation slopes, slq_weight_layout layout,
                           float *gradient) {
    enum { VECTORS = 8, SPAN = VECTORS * SLQ_LANES };
    ptrdiff_t count = (ptrdiff_t)input.channels * input.length;
    for (ptrdiff_t start = 0; start < count; start += SPAN) {
        ptrdiff_t first = SLQ_MIN(start, count - SPAN);
        float turned[SLQ_BATCH][SPAN];
        for (int i = 0; i < SPAN * SLQ_BATCH; i++) {
            turned[i % SLQ_BATCH][i / SLQ_BATCH] = input.values[first * SLQ_BATCH + i];
        }
        for (int out = 0; out < slopes.channels; out++) {
            slq_floats sums[VECTORS] = {0};
            for (int window = 0; window < SLQ_BATCH; window++) {
                float slope = slq_activation_at(slopes, out, 0)[window];
                SLQ_UNROLL
                for (int v = 0; v < VECTORS; v++) {
                    sums[v] += slope * slq_load(turned[window] + v * SLQ_LANES);
                }
            }
            SLQ_UNROLL
            for (int v = 0; v < VECTORS; v++) {
                slq_store(gradient + layout.first + out * layout.out_stride + first + v * SLQ_LANES,
                          sums[v]);
            }
        }
    }
}

void SLQ_SIMD(slq_weight_gradient)(const slq_pass *pass, slq_activation input,
                                   slq_activation output_gradient, slq_weight_layout layout,
                                   float *gradient) {
    if (pass->count == 1 && pass->in_first == 0 && pass->taps == input.length &&
        pass->taps >= 8 * SLQ_BATCH) {
        dense_gradient(input, output_gradient, layout, gradient);
        return;
    }
    const slq_pass local = *pass;
    tap_group first_taps = group_taps(&local, 0);
    for (int in = 0; in < input.channels; in += INS) {
        rows block;
        int ins = SLQ_MIN(INS, input.channels - in);
        for (int i = 0; i < INS; i++) {
            block.ins[i] = slq_activation_at(input, in + SLQ_MIN(i, ins - 1), 0);
        }
        for (int out = 0; out < output_gradient.channels; out += OUTS) {
            int outs = SLQ_MIN(OUTS, output_gradient.channels - out);
            for (int o = 0; o < OUTS; o++) {
                block.outs[o] = slq_activation_at(output_gradient, out + SLQ_MIN(o, outs - 1), 0);
            }
            float *to = gradient + layout.first + out * layout.out_stride + in * layout.in_stride;
            for (int tap = 0; tap < local.taps; tap += TAPS) {
                tap_group taps = tap ? group_taps(&local, tap) : first_taps;
                block_gradient(&local, &block, &taps, ins, outs, layout, to);
            }
        }
    }
}
