#include "family/correlation.h"

#include "base/simd.h"

static void multiply(const float complex *a, const float complex *b, size_t count,
                     float complex *product) {
    const float *restrict x = (const float *)a;
    const float *restrict y = (const float *)b;
    float *restrict z = (float *)product;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        z[2 * i] = x[2 * i] * y[2 * i] - x[2 * i + 1] * y[2 * i + 1];
        z[2 * i + 1] = x[2 * i] * y[2 * i + 1] + x[2 * i + 1] * y[2 * i];
    }
}

static void add_part(const float complex *values, bool imaginary, const float *scales, size_t count,
                     float *sums) {
    const float *parts = (const float *)values + imaginary;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        sums[i] += scales[i] * parts[2 * i];
    }
}

static void add_direct(const float *pattern, size_t length, const float *samples,
                       const float *scales, size_t count, float *sums) {
    enum { VECTORS = 4, TOGETHER = VECTORS * SLQ_LANES };
    size_t i = 0;
    for (; i + TOGETHER <= count; i += TOGETHER) {
        slq_floats dots[VECTORS] = {0};
        for (size_t k = 0; k < length; k++) {
            SLQ_UNROLL
            for (size_t v = 0; v < VECTORS; v++) {
                dots[v] += pattern[k] * slq_load(samples + i + k + v * SLQ_LANES);
            }
        }
        SLQ_UNROLL
        for (size_t v = 0; v < VECTORS; v++) {
            size_t at = i + v * SLQ_LANES;
            slq_store(sums + at, slq_load(sums + at) + slq_load(scales + at) * dots[v]);
        }
    }
    for (; i < count; i++) {
        float dot = 0;
#pragma omp simd reduction(+ : dot)
        for (size_t k = 0; k < length; k++) {
            dot += pattern[k] * samples[i + k];
        }
        sums[i] += scales[i] * dot;
    }
}

const slq_correlation_kernels SLQ_SIMD(slq_correlation) = {multiply, add_part, add_direct};
