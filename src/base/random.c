#include "base/random.h"

#include <math.h>

uint64_t slq_hash(uint64_t seed, uint64_t value) {
    slq_random random = {seed};
    random.state = slq_random_bits(&random) ^ value;
    return slq_random_bits(&random);
}

uint64_t slq_hash_text(uint64_t seed, const char *text) {
    for (; *text; text++) {
        seed = slq_hash(seed, (unsigned char)*text);
    }
    return seed;
}

slq_random slq_random_stream(uint64_t seed, uint64_t stream) {
    return (slq_random){slq_hash(seed, stream)};
}

/* In [0, 1). */
static double unit(slq_random *random) {
    return (double)(slq_random_bits(random) >> 11) * 0x1p-53;
}

size_t slq_random_below(slq_random *random, size_t limit) {
    return (size_t)(unit(random) * (double)limit);
}

bool slq_random_chance(slq_random *random, double probability) {
    return unit(random) < probability;
}

double slq_random_uniform(slq_random *random, double low, double high) {
    return low + (high - low) * unit(random);
}

double slq_random_log_uniform(slq_random *random, double low, double high) {
    return low * pow(high / low, unit(random));
}

double slq_random_exponential(slq_random *random, double mean) {
    return -mean * log(1 - unit(random));
}

/* Box and Muller (1958). */
double slq_random_normal(slq_random *random) {
    double radius = sqrt(slq_random_exponential(random, 2));
    return radius * cos(2 * M_PI * unit(random));
}
