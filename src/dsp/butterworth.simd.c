#include "dsp/butterworth.h"

#include "base/simd.h"

typedef double doubles __attribute__((vector_size(8 * SLQ_CASCADE)));

/* Transposed direct form II, with a section in each lane. A sample moves one lane on at each step,
 * so four sections cost the time of one. */
void SLQ_SIMD(slq_run_cascade)(const slq_biquad sections[SLQ_CASCADE], float *first, size_t count,
                               ptrdiff_t step) {
    doubles b0 = {0}, b1 = {0}, b2 = {0}, a1 = {0}, a2 = {0}, x = {0}, y = {0};
    double level = *first;
    for (int i = 0; i < SLQ_CASCADE; i++) {
        slq_biquad s = sections[i];
        b0[i] = s.b0, b1[i] = s.b1, b2[i] = s.b2, a1[i] = s.a1, a2[i] = s.a2;
        x[i] = level;
        level *= (s.b0 + s.b1 + s.b2) / (1 + s.a1 + s.a2);
        y[i] = level;
    }
    doubles s1 = y - b0 * x;
    doubles s2 = b2 * x - a2 * y;
    const ptrdiff_t delay = SLQ_CASCADE - 1;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)count + delay; i++) {
        double sample = i < (ptrdiff_t)count ? first[i * step] : 0;
#if defined(__AVX2__)
        x = _mm256_blend_pd(_mm256_permute4x64_pd(y, 0x90), _mm256_set1_pd(sample), 1);
#else
        x = (doubles){sample, y[0], y[1], y[2]};
#endif
        y = b0 * x + s1;
        s1 = (b1 * x + s2) - a1 * y;
        s2 = b2 * x - a2 * y;
        if (i >= delay) {
            first[(i - delay) * step] = (float)y[delay];
        }
    }
}
