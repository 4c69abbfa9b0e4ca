/* The vector type of *.simd.c files. The build compiles each of those once for every instruction
 * set, and base/cpu.h picks one at run time. */
#ifndef SLQ_BASE_SIMD_H
#define SLQ_BASE_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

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

typedef float slq_floats __attribute__((vector_size(4 * SLQ_LANES)));
typedef float slq_floats4 __attribute__((vector_size(16)));
typedef int32_t slq_ints __attribute__((vector_size(4 * SLQ_LANES)));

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

SLQ_INLINE slq_floats slq_gather(const float *values, slq_ints places) {
#if defined(__AVX512F__)
    return _mm512_i32gather_ps((__m512i)places, values, sizeof *values);
#elif defined(__AVX2__)
    return _mm256_i32gather_ps(values, (__m256i)places, sizeof *values);
#else
    return (slq_floats){values[places[0]], values[places[1]], values[places[2]], values[places[3]]};
#endif
}

/* `mask` is the result of comparing vectors. */
SLQ_INLINE slq_floats slq_select(slq_ints mask, slq_floats if_set, slq_floats if_clear) {
    return (slq_floats)((mask & (slq_ints)if_set) | (~mask & (slq_ints)if_clear));
}

SLQ_INLINE slq_floats slq_max(slq_floats a, slq_floats b) {
#if defined(__AVX512F__)
    return _mm512_max_ps(a, b);
#elif defined(__AVX2__)
    return _mm256_max_ps(a, b);
#else
    return slq_select(a > b, a, b);
#endif
}

SLQ_INLINE slq_floats slq_min(slq_floats a, slq_floats b) {
#if defined(__AVX512F__)
    return _mm512_min_ps(a, b);
#elif defined(__AVX2__)
    return _mm256_min_ps(a, b);
#else
    return slq_select(a < b, a, b);
#endif
}

SLQ_INLINE slq_floats slq_sqrt(slq_floats a) {
#if defined(__AVX512F__)
    return _mm512_sqrt_ps(a);
#elif defined(__AVX2__)
    return _mm256_sqrt_ps(a);
#else
    return (slq_floats){__builtin_sqrtf(a[0]), __builtin_sqrtf(a[1]), __builtin_sqrtf(a[2]),
                        __builtin_sqrtf(a[3])};
#endif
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

/* A bit for each of 16 values that is at most `limit`. */
SLQ_INLINE uint32_t slq_lanes_at_most(const float values[16], float limit) {
    uint32_t mask = 0;
    for (int first = 0; first < 16; first += SLQ_LANES) {
#if defined(__AVX512F__)
        mask = _mm512_cmp_ps_mask(slq_load(values), slq_splat(limit), _CMP_LE_OQ);
#elif defined(__AVX2__)
        mask |= (uint32_t)_mm256_movemask_ps((__m256)(slq_load(values + first) <= limit)) << first;
#else
        for (int lane = first; lane < first + SLQ_LANES; lane++) {
            mask |= (uint32_t)(values[lane] <= limit) << lane;
        }
#endif
    }
    return mask;
}

/* Of the values whose bits are set in `lanes`, the first of the lowest. */
SLQ_INLINE int slq_lowest_lane(const float values[16], uint32_t lanes) {
    int lowest = __builtin_ctz(lanes);
    for (lanes &= lanes - 1; lanes; lanes &= lanes - 1) {
        lowest = values[__builtin_ctz(lanes)] < values[lowest] ? __builtin_ctz(lanes) : lowest;
    }
    return lowest;
}

/* Four sums for little more than the price of one. Each is added up in the same order. */
SLQ_INLINE slq_floats4 slq_sum_lanes_of_four(const slq_floats v[4]) {
#if defined(__AVX512F__)
    __m512 low = _mm512_unpacklo_ps(v[0], v[1]) + _mm512_unpackhi_ps(v[0], v[1]);
    __m512 high = _mm512_unpacklo_ps(v[2], v[3]) + _mm512_unpackhi_ps(v[2], v[3]);
    __m512 fours = _mm512_shuffle_ps(low, high, 0x44) + _mm512_shuffle_ps(low, high, 0xee);
    __m256 halves = _mm512_castps512_ps256(fours) + _mm512_extractf32x8_ps(fours, 1);
    return _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1);
#elif defined(__AVX2__)
    __m256 halves = _mm256_hadd_ps(_mm256_hadd_ps(v[0], v[1]), _mm256_hadd_ps(v[2], v[3]));
    return _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1);
#else
    return (slq_floats4){slq_sum_lanes(v[0]), slq_sum_lanes(v[1]), slq_sum_lanes(v[2]),
                         slq_sum_lanes(v[3])};
#endif
}

/* The lanes of the first halves of `a` and `b` in turns, and then those of the second halves. */
SLQ_INLINE void slq_interleave(slq_floats a, slq_floats b, slq_floats out[2]) {
#if defined(__AVX512F__)
    const slq_ints order = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
    out[0] = _mm512_permutex2var_ps(a, (__m512i)order, b);
    out[1] = _mm512_permutex2var_ps(a, (__m512i)(order + 8), b);
#elif defined(__AVX2__)
    out[0] = _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x20);
    out[1] = _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x31);
#else
    out[0] = (slq_floats){a[0], b[0], a[1], b[1]};
    out[1] = (slq_floats){a[2], b[2], a[3], b[3]};
#endif
}

SLQ_INLINE void slq_transpose(slq_floats rows[SLQ_LANES]) {
    SLQ_UNROLL
    for (int round = 0; round < __builtin_ctz(SLQ_LANES); round++) {
        slq_floats mixed[SLQ_LANES];
        SLQ_UNROLL
        for (int i = 0; i < SLQ_LANES / 2; i++) {
            slq_interleave(rows[i], rows[i + SLQ_LANES / 2], mixed + 2 * i);
        }
        SLQ_UNROLL
        for (int i = 0; i < SLQ_LANES; i++) {
            rows[i] = mixed[i];
        }
    }
}

/* A square of SLQ_LANES rows, which lie `from_step` floats apart and come to lie `to_step` apart.
 */
SLQ_INLINE void slq_transpose_tile(const float *from, ptrdiff_t from_step, float *to,
                                   ptrdiff_t to_step) {
    slq_floats rows[SLQ_LANES];
    SLQ_UNROLL
    for (int i = 0; i < SLQ_LANES; i++) {
        rows[i] = slq_load(from + i * from_step);
    }
    slq_transpose(rows);
    SLQ_UNROLL
    for (int i = 0; i < SLQ_LANES; i++) {
        slq_store(to + i * to_step, rows[i]);
    }
}

#endif
