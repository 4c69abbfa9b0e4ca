/* The loss of SLQ_BATCH windows and its gradient. Batch normalisation takes its statistics from
 * those windows alone ("ghost" batches, Hoffer et al. 2017), so threads never wait for each other
 * inside the network and their number does not change the result. */
#ifndef SLQ_NN_BACKPROP_H
#define SLQ_NN_BACKPROP_H

#include "base/random.h"
#include "nn/packed_layer.h"

/* The weights as both directions read them. Threads share one. */
typedef struct slq_backprop slq_backprop;

/* One thread's activations and their gradients. */
typedef struct {
    slq_activation input, labels; /* for the caller to fill */
    float *outputs[SLQ_MAX_LAYERS];
    float *before_norm[SLQ_MAX_LAYERS];
    float *gradients[SLQ_MAX_LAYERS];
    float *scratch;
} slq_tape;

/* `graph` and `parameters` must outlive it. */
slq_backprop *slq_backprop_new(slq_context *ctx, const slq_graph *graph, const float *parameters);
void slq_backprop_free(slq_backprop *backprop);

/* Call after the parameters change. */
void slq_backprop_refresh(slq_backprop *backprop, int threads);

/* Free it even after a failure. */
bool slq_tape_init(slq_context *ctx, const slq_backprop *backprop, slq_tape *tape);
void slq_tape_free(slq_tape *tape);

/* Returns the mean cross-entropy and writes its gradient, laid out like the parameters. The places
 * of running statistics get the batch's own. `random` decides the dropout. */
double slq_backpropagate(const slq_backprop *backprop, slq_tape *tape, slq_random *random,
                         float *gradient);

/* The same loss, for probabilities from inference. Overwrites them. */
double slq_mean_cross_entropy(slq_simd simd, const slq_graph *graph, slq_activation probabilities,
                              const float *labels);

#endif
