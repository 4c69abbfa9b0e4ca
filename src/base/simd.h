/* The vector type of *.simd.c files. The build compiles each of those once for every instruction
 * set, and base/cpu.h picks one at run time. */
#ifndef SLQ_BASE_SIMD_H
#define SLQ_BASE_SIMD_H

#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define SLQ_LANES 16
#define SLQ_VECTOR_REGISTERS 32
#elif defined(__AVX2__)
#define SLQ_LANES 8
#define SLQ_VECTOR_REGISTERS 16
#elif defined(__aarch64__)
#define SLQ_LANES 4
#define SLQ_VECTOR_REGISTERS 32
#else
#define SLQ_LANES 4
#define SLQ_VECTOR_REGISTERS 16
#endif

#define SLQ_SIMD_JOIN(name, variant) name##_##variant
#define SLQ_SIMD_EXPAND(name, variant) SLQ_SIMD_JOIN(name, variant)
#define SLQ_SIMD(name) SLQ_SIMD_EXPAND(name, SLQ_SIMD_VARIANT)

#define SLQ_INLINE static inline __attribute__((always_inline))
#define SLQ_UNROLL _Pragma("GCC unroll 32")

typedef float slq_floats __attribute__((vector_size(4 * SLQ_LANES), may_alias));
typedef int32_t slq_ints __attribute__((vector_size(4 * SLQ_LANES), may_alias));

SLQ_INLINE slq_floats slq_splat(float value) {
    return value - (slq_floats){0};
}

/* Neither needs alignment. */
SLQ_INLINE slq_floats slq_load(const float *from) {
    slq_floats vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

SLQ_INLINE void slq_store(float *to, slq_floats vector) {
    memcpy(to, &vector, sizeof vector);
}

/* `mask` is the result of comparing vectors. */
SLQ_INLINE slq_floats slq_select(slq_ints mask, slq_floats if_set, slq_floats if_clear) {
    return (slq_floats)((mask & (slq_ints)if_set) | (~mask & (slq_ints)if_clear));
}

SLQ_INLINE slq_floats slq_max(slq_floats a, slq_floats b) {
    return slq_select(a > b, a, b);
}

SLQ_INLINE slq_floats slq_min(slq_floats a, slq_floats b) {
    return slq_select(a < b, a, b);
}

SLQ_INLINE slq_floats slq_abs(slq_floats a) {
    return (slq_floats)((slq_ints)a & INT32_MAX);
}

SLQ_INLINE float slq_sum_lanes(slq_floats vector) {
    float sum = 0;
    for (int lane = 0; lane < SLQ_LANES; lane++) {
        sum += vector[lane];
    }
    return sum;
}

#endif
