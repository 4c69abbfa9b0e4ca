#include "base/random.h"

#include "base/simd.h"

#include <math.h>

/* Each sample is the sum of four uniform numbers, from one draw. */
void SLQ_SIMD(slq_random_noise)(slq_random *random, float *samples, size_t count) {
    const float scale = sqrtf(3) / 65536;
    uint64_t state = random->state;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = slq_mix_bits(state + (i + 1) * SLQ_RANDOM_STEP);
        uint64_t pairs = (bits & 0xffff0000ffff) + (bits >> 16 & 0xffff0000ffff);
        samples[i] = scale * (float)((int32_t)(pairs + (pairs >> 32)) - 2 * 65535);
    }
    random->state += count * SLQ_RANDOM_STEP;
}
