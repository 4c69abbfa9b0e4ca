/* Adam (Kingma and Ba 2015), with decoupled weight decay (Loshchilov and Hutter 2019). */
#ifndef SLQ_TRAIN_OPTIMISER_H
#define SLQ_TRAIN_OPTIMISER_H

#include "nn/graph.h"

#include <stdint.h>

typedef struct {
    float *mean, *square; /* of the gradient, laid out like the parameters */
    int64_t steps;
    bool tie_dense;
} slq_optimiser;

/* `gradients` holds `count` of them in a row, as slq_backpropagate() writes them; their mean is
 * taken in that order, and spoils the first. Running statistics move a tenth of the way. */
void slq_optimiser_step(slq_optimiser *optimiser, const slq_graph *graph, float *parameters,
                        float *gradients, int count, double learning_rate, double weight_decay,
                        int threads);

#endif
