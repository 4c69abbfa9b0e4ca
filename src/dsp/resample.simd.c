#include "dsp/resample.h"

#include "base/numeric.h"
#include "base/simd.h"

static void dot_products(const float *const *kernels, const float *const *starts, size_t width,
                         float *out, size_t count) {
    enum { TOGETHER = 4 };
    for (size_t first = 0; first < count; first += TOGETHER) {
        size_t rows[TOGETHER];
        slq_floats sums[TOGETHER] = {0};
        SLQ_UNROLL
        for (size_t i = 0; i < TOGETHER; i++) {
            rows[i] = SLQ_MIN(first + i, count - 1);
        }
        for (size_t tap = 0; tap < width; tap += SLQ_LANES) {
            SLQ_UNROLL
            for (size_t i = 0; i < TOGETHER; i++) {
                sums[i] += slq_load(kernels[rows[i]] + tap) * slq_load(starts[rows[i]] + tap);
            }
        }
        slq_floats4 totals = slq_sum_lanes_of_four(sums);
        SLQ_UNROLL
        for (size_t i = 0; i < TOGETHER; i++) {
            out[rows[i]] = totals[i];
        }
    }
}

static void decimate(const float *kernel, const float *start, size_t step, size_t width, float *out,
                     size_t count) {
    enum { TOGETHER = 8 };
    size_t done = 0;
    for (; done + TOGETHER <= count; done += TOGETHER) {
        slq_floats sums[TOGETHER] = {0};
        for (size_t tap = 0; tap < width; tap += SLQ_LANES) {
            slq_floats weights = slq_load(kernel + tap);
            SLQ_UNROLL
            for (size_t i = 0; i < TOGETHER; i++) {
                sums[i] += weights * slq_load(start + (done + i) * step + tap);
            }
        }
        slq_floats4 totals[] = {slq_sum_lanes_of_four(sums), slq_sum_lanes_of_four(sums + 4)};
        memcpy(out + done, totals, sizeof totals);
    }
    for (; done < count; done++) {
        const float *from = start + done * step;
        dot_products(&kernel, &from, width, out + done, 1);
    }
}

const slq_resample_kernels SLQ_SIMD(slq_resampling) = {dot_products, decimate};
