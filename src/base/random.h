/* Seeded random numbers. Work that threads share takes one stream for each item, numbered by the
 * item, so that results do not depend on who did what. */
#ifndef SLQ_BASE_RANDOM_H
#define SLQ_BASE_RANDOM_H

#include "base/cpu.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} slq_random;

/* Folds `value` into `seed`, to key a stream by several numbers or by a name. */
uint64_t slq_hash(uint64_t seed, uint64_t value);
uint64_t slq_hash_text(uint64_t seed, const char *text);

slq_random slq_random_stream(uint64_t seed, uint64_t stream);

/* SplitMix64: Steele, Lea and Flood (2014). The state only counts, so draws can run side by side.
 */
#define SLQ_RANDOM_STEP UINT64_C(0x9e3779b97f4a7c15)
static inline uint64_t slq_mix_bits(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

static inline uint64_t slq_random_bits(slq_random *random) {
    random->state += SLQ_RANDOM_STEP;
    return slq_mix_bits(random->state);
}

size_t slq_random_below(slq_random *random, size_t limit);
bool slq_random_chance(slq_random *random, double probability);
double slq_random_uniform(slq_random *random, double low, double high);
double slq_random_log_uniform(slq_random *random, double low, double high);
double slq_random_exponential(slq_random *random, double mean);
double slq_random_normal(slq_random *random);

/* White noise of unit variance: ten times as fast as the above, but with tails cut at 3.5. */
typedef void slq_random_noise_function(slq_random *random, float *samples, size_t count);
SLQ_SIMD_DECLARE(slq_random_noise_function, slq_random_noise);

/* Every variant gives the same values. */
static inline void slq_random_noise(slq_random *random, float *samples, size_t count) {
    (*SLQ_SIMD_SELECT(slq_best_simd(), slq_random_noise))(random, samples, count);
}

#endif
