/* Seeded random numbers. Work that threads share takes one stream for each item, numbered by the
 * item, so that results do not depend on who did what. */
#ifndef SLQ_BASE_RANDOM_H
#define SLQ_BASE_RANDOM_H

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

uint64_t slq_random_bits(slq_random *random);
size_t slq_random_below(slq_random *random, size_t limit);
bool slq_random_chance(slq_random *random, double probability);
double slq_random_uniform(slq_random *random, double low, double high);
double slq_random_log_uniform(slq_random *random, double low, double high);
double slq_random_exponential(slq_random *random, double mean);
double slq_random_normal(slq_random *random);

/* White noise of unit variance: ten times as fast as the above, but with tails cut at 3.5. */
void slq_random_noise(slq_random *random, float *samples, size_t count);

#endif
