/* What trees are grown from, and how. */
#ifndef SLQ_RATE_BOOSTING_H
#define SLQ_RATE_BOOSTING_H

#include <stddef.h>

enum { SLQ_HYPERPARAMETERS = 9 };

/* The root objective is the squared error of the counts' square roots. */
#define SLQ_OBJECTIVES "squared|poisson|root"
typedef enum { SLQ_SQUARED, SLQ_POISSON, SLQ_ROOT } slq_objective;

typedef struct {
    double point[SLQ_HYPERPARAMETERS]; /* each from 0 to 1 across its range */
    slq_objective objective;
    int most_trees, seed;
    double mixed_share; /* made-up bursts for each row of training */
    double gain;        /* on the counts that the trees learn */
} slq_boosting;

/* Rows of features, with a count for each unless they are only to be estimated. */
typedef struct {
    const float *values, *counts;
    size_t rows, columns;
} slq_examples;

#endif
