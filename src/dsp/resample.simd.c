#include "dsp/resample.h"

#include "base/numeric.h"
#include "base/simd.h"

void SLQ_SIMD(slq_dot_products)(const float *const *kernels, const float *const *starts,
                                size_t width, float *out, size_t count) {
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
