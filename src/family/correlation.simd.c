#include "family/correlation.h"

#include "base/simd.h"

typedef uint64_t pairs __attribute__((vector_size(4 * SLQ_LANES)));

/* Complex numbers stay interleaved, and their parts are moved about as halves of 64-bit words. */
static void multiply(const float complex *a, const float complex *b, size_t count,
                     float complex *product) {
    const pairs low = (pairs){0} + UINT32_MAX;
    const pairs first_sign = (pairs){0} + ((uint64_t)1 << 31);
    for (size_t i = 0; i < 2 * count; i += SLQ_LANES) {
        /* The next transform's spectrum is on its way from memory while this one is inverted. */
        __builtin_prefetch((const float *)a + 2 * count + i, 0, 2);
        pairs x = (pairs)slq_load((const float *)a + i);
        pairs y = (pairs)slq_load((const float *)b + i);
        slq_floats reals = (slq_floats)((y & low) | y << 32);
        slq_floats imaginaries = (slq_floats)(((y & ~low) | y >> 32) ^ first_sign);
        slq_store((float *)product + i,
                  (slq_floats)x * reals + (slq_floats)(x << 32 | x >> 32) * imaginaries);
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
