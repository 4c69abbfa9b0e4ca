#include "nn/kernels.h"

#include "base/numeric.h"
#include "base/simd.h"

/* With few output channels, each weight has a vector of sums, which is added up at the end. */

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

/* `ahead` is fetched into the cache meanwhile. */
SLQ_INLINE void add_products(const slq_pass *pass, const rows *block, int tap, int t, int end,
                             const float *ahead, slq_floats kept[OUTS][INS]) {
    slq_floats sums[OUTS][INS];
    SLQ_UNROLL
    for (int i = 0; i < OUTS * INS; i++) {
        sums[i / INS][i % INS] = kept[i / INS][i % INS];
    }
    ptrdiff_t in = ((ptrdiff_t)pass->in_first + t * pass->in_step + tap) * SLQ_BATCH;
    for (; t < end; t++, in += pass->in_step * SLQ_BATCH, ahead += SLQ_BATCH) {
        __builtin_prefetch(ahead, 0, 2);
        for (int lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
            slq_floats x[INS];
            SLQ_UNROLL
            for (int i = 0; i < INS; i++) {
                x[i] = slq_load(block->ins[i] + in + lane);
            }
            SLQ_UNROLL
            for (int o = 0; o < OUTS; o++) {
                slq_floats slope = slq_load(block->outs[o] + (ptrdiff_t)t * SLQ_BATCH + lane);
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

static void block_gradient(const slq_pass *pass, const rows *block, int first_tap, int ins,
                           int outs, slq_weight_layout layout, float *gradient) {
    int taps = SLQ_MIN(TAPS, pass->taps - first_tap);
    int first_t[TAPS];
    int end_t[TAPS];
    for (int j = 0; j < taps; j++) {
        int offset = pass->in_first + first_tap + j;
        first_t[j] = (int)slq_ceil_div(-offset, pass->in_step);
        end_t[j] = SLQ_MIN(pass->count, (int)slq_ceil_div(pass->in_length - offset, pass->in_step));
    }
    slq_floats sums[TAPS][OUTS][INS] = {0};
    for (int t = 0; t < pass->count; t += CHUNK) {
        for (int j = 0; j < taps; j++) {
            const float *row = j < INS ? block->ins[j] : block->outs[j % OUTS];
            add_products(pass, block, first_tap + j, SLQ_MAX(t, first_t[j]),
                         SLQ_MIN(t + CHUNK, end_t[j]), row + (t + CHUNK) * SLQ_BATCH, sums[j]);
        }
    }
    for (int j = 0; j < taps; j++) {
        for (int o = 0; o < outs; o++) {
            slq_floats4 totals = slq_sum_lanes_of_four(sums[j][o]);
            for (int i = 0; i < ins; i++) {
                gradient[o * layout.out_stride + i * layout.in_stride + first_tap + j] = totals[i];
            }
        }
    }
}

static void gradient_by_lanes(const slq_pass *pass, slq_activation input, slq_activation slopes,
                              slq_weight_layout layout, float *gradient) {
    for (int in = 0; in < input.channels; in += INS) {
        rows block;
        int ins = SLQ_MIN(INS, input.channels - in);
        for (int i = 0; i < INS; i++) {
            block.ins[i] = slq_activation_at(input, in + SLQ_MIN(i, ins - 1), 0);
        }
        for (int out = 0; out < slopes.channels; out += OUTS) {
            int outs = SLQ_MIN(OUTS, slopes.channels - out);
            for (int o = 0; o < OUTS; o++) {
                block.outs[o] = slq_activation_at(slopes, out + SLQ_MIN(o, outs - 1), 0);
            }
            float *to = gradient + out * layout.out_stride + in * layout.in_stride;
            for (int tap = 0; tap < pass->taps; tap += TAPS) {
                block_gradient(pass, &block, tap, ins, outs, layout, to);
            }
        }
    }
}

/* With many, it is a matrix product (Chellapilla, Puri and Simard 2006). The input is turned so
 * that neighbouring weights share a vector, which spares the sum across lanes. */

enum {
    ROWS = SLQ_VECTOR_REGISTERS / 4,
    VECTORS = 3,
    COLUMNS = VECTORS * SLQ_LANES,
    POSITIONS = 6 /* in a panel, which stays in the first cache */
};

/* What COLUMNS weights meet, as [position][window][weight]. */
typedef struct {
    slq_floats values[POSITIONS * SLQ_BATCH][VECTORS];
} panel;

/* Weights are numbered by input channel and then by tap. */
static void fill_panel(const slq_pass *pass, slq_activation input, int first_weight, int first_t,
                       int positions, panel *to) {
    static const float zeros[SLQ_BATCH];
    const float *starts[COLUMNS];
    int taps[COLUMNS];
    int channel = first_weight / pass->taps;
    for (int i = 0, tap = first_weight % pass->taps; i < COLUMNS; i++) {
        starts[i] = slq_activation_at(input, channel, tap);
        taps[i] = tap++;
        channel += tap == pass->taps;
        tap = tap == pass->taps ? 0 : tap;
    }
    for (int t = 0; t < positions; t++) {
        int position = pass->in_first + (first_t + t) * pass->in_step;
        bool inside = position >= 0 && position + pass->taps <= pass->in_length;
        for (int v = 0; v < VECTORS; v++) {
            for (int lane = 0; lane < SLQ_BATCH; lane += SLQ_LANES) {
                slq_floats square[SLQ_LANES];
                ptrdiff_t offset = (ptrdiff_t)position * SLQ_BATCH + lane;
                if (inside) {
                    SLQ_UNROLL
                    for (int i = 0; i < SLQ_LANES; i++) {
                        square[i] = slq_load(starts[v * SLQ_LANES + i] + offset);
                    }
                } else {
                    SLQ_UNROLL
                    for (int i = 0; i < SLQ_LANES; i++) {
                        unsigned at = (unsigned)(position + taps[v * SLQ_LANES + i]);
                        square[i] = slq_load(at < (unsigned)pass->in_length
                                                 ? starts[v * SLQ_LANES + i] + offset
                                                 : zeros);
                    }
                }
                slq_transpose(square);
                SLQ_UNROLL
                for (int i = 0; i < SLQ_LANES; i++) {
                    to->values[t * SLQ_BATCH + lane + i][v] = square[i];
                }
            }
        }
    }
}

__attribute__((noinline)) static void multiply_panel(const panel *inputs, int terms,
                                                     const float *slopes, ptrdiff_t slope_step,
                                                     bool fresh, int first_row, float *out,
                                                     ptrdiff_t out_step) {
    slq_floats sums[ROWS][VECTORS] = {0};
    for (int n = 0; n < terms; n++) {
        SLQ_UNROLL
        for (int i = 0; i < ROWS * VECTORS; i++) {
            sums[i / VECTORS][i % VECTORS] +=
                inputs->values[n][i % VECTORS] * slopes[i / VECTORS * slope_step + n];
        }
    }
    SLQ_UNROLL
    for (int i = 0; i < ROWS * VECTORS; i++) {
        float *to = out + i / VECTORS * out_step + i % VECTORS * SLQ_LANES;
        if (i / VECTORS >= first_row) {
            slq_store(to, sums[i / VECTORS][i % VECTORS] + (fresh ? slq_splat(0) : slq_load(to)));
        }
    }
}

/* The last rows and columns overlap those before. Such columns start afresh, and such rows are
 * dropped. */
static void gradient_by_panels(const slq_pass *pass, slq_activation input, slq_activation slopes,
                               slq_weight_layout layout, float *gradient) {
    int weights = input.channels * pass->taps;
    panel inputs;
    for (int next = 0; next < weights; next += COLUMNS) {
        int first = SLQ_MIN(next, weights - COLUMNS);
        for (int t = 0; t < pass->count; t += POSITIONS) {
            int positions = SLQ_MIN(POSITIONS, pass->count - t);
            fill_panel(pass, input, first, t, positions, &inputs);
            for (int done = 0; done < slopes.channels; done += ROWS) {
                int out = SLQ_MIN(done, slopes.channels - ROWS);
                multiply_panel(&inputs, positions * SLQ_BATCH, slq_activation_at(slopes, out, t),
                               (ptrdiff_t)slopes.length * SLQ_BATCH, t == 0, done - out,
                               gradient + out * layout.out_stride + first, layout.out_stride);
            }
        }
    }
}

void SLQ_SIMD(slq_weight_gradient)(const slq_pass *pass, slq_activation input,
                                   slq_activation output_gradient, slq_weight_layout layout,
                                   float *gradient) {
    const slq_pass local = *pass;
    bool many = output_gradient.channels >= (pass->in_step > 1 ? 16 : 64) &&
                input.channels * pass->taps >= COLUMNS;
    (many ? gradient_by_panels : gradient_by_lanes)(&local, input, output_gradient, layout,
                                                    gradient + layout.first);
}
