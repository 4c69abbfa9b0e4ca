/* Running a trained network on SLQ_BATCH windows at a time. A window's result does not depend on
 * its lane or on the others. */
#ifndef SLQ_NN_INFERENCE_H
#define SLQ_NN_INFERENCE_H

#include "nn/packed_layer.h"

/* Weights with batch normalisation folded in. Threads share one. */
typedef struct slq_network slq_network;

/* Both are copied. */
slq_network *slq_network_new(slq_context *ctx, const slq_graph *graph, const float *parameters);
void slq_network_free(slq_network *network);

/* One thread's activations, for free(). */
float *slq_network_workspace(slq_context *ctx, const slq_network *network);

/* Where to put the windows before each run. */
slq_activation slq_network_input(const slq_network *network, float *workspace);

/* Returns the probabilities, which last until the next input is written. */
slq_activation slq_network_run(const slq_network *network, float *workspace);

/* The same for SLQ_BATCH windows that come and go as [window][channel][position], which is faster
 * than filling and reading the lanes one at a time. */
void slq_network_run_windows(const slq_network *network, float *workspace, const float *inputs,
                             float *outputs);

#endif
