/* exp and log on vectors, to about 2e-7. */
#ifndef SLQ_BASE_SIMD_MATH_H
#define SLQ_BASE_SIMD_MATH_H

#include "base/simd.h"

#define SLQ_LN2 0.69314718056F

/* x = n ln 2 + r, and a Taylor series in r. Saturates at e^30 either way, so that gradients
 * made from it never become slow denormal numbers. */
SLQ_INLINE slq_floats slq_exp(slq_floats x) {
    const float round_to_whole = 0x1.8p23F;
    x = slq_min(slq_max(x, slq_splat(-30)), slq_splat(30));
    slq_floats n = x * (1 / SLQ_LN2) + round_to_whole - round_to_whole;
    slq_floats r = x - n * 0.693359375F + n * 2.12194440e-4F;
    slq_floats series = slq_splat(1.0F / 5040);
    static const float coefficients[] = {1.0F / 720, 1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1, 1};
    SLQ_UNROLL
    for (int i = 0; i < 7; i++) {
        series = series * r + coefficients[i];
    }
    return series * (slq_floats)((__builtin_convertvector(n, slq_ints) + 127) << 23);
}

/* x = m 2^n with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)). `x` is positive and normal. */
SLQ_INLINE slq_floats slq_log(slq_floats x) {
    const int32_t root_half = 0x3f3504f3;
    slq_ints above = (slq_ints)x - root_half;
    slq_floats m = (slq_floats)((above & 0x7fffff) + root_half);
    slq_floats s = (m - 1) / (m + 1);
    slq_floats s2 = s * s;
    slq_floats series = 2 + s2 * (2.0F / 3 + s2 * (2.0F / 5 + s2 * (2.0F / 7 + s2 * (2.0F / 9))));
    return s * series + __builtin_convertvector(above >> 23, slq_floats) * SLQ_LN2;
}

#endif
