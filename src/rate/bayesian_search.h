/* Minimises a costly function on the unit cube: a Gaussian process with a Matern 5/2 kernel, and
 * expected improvement (Jones, Schonlau and Welch, 1998). */
#ifndef SLQ_RATE_BAYESIAN_SEARCH_H
#define SLQ_RATE_BAYESIAN_SEARCH_H

#include "base/context.h"

#include <stddef.h>
#include <stdint.h>

enum { SLQ_SEARCH_DIMENSIONS = 9 };

typedef struct {
    double point[SLQ_SEARCH_DIMENSIONS];
    double loss;
} slq_trial;

/* The next point depends only on the trials so far and the seed, so a search can be resumed. */
bool slq_propose_point(slq_context *ctx, const slq_trial *trials, size_t count, uint64_t seed,
                       bool at_random, double point[SLQ_SEARCH_DIMENSIONS]);

#endif
