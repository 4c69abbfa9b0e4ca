/* The Thomas network's dense layer has nine tenths of its weights, and must learn again at each of
 * its 188 positions what an arrival looks like. Tied along their diagonals, so that a weight
 * depends only on the lag between input and output, they learn it once, and take little room in a
 * file. */
#ifndef SLQ_NN_TIED_DENSE_H
#define SLQ_NN_TIED_DENSE_H

#include "nn/graph.h"

/* NULL if the network has none. */
const slq_layer *slq_dense_layer(const slq_graph *graph);

/* Of the diagonals: input channels, and lags. */
void slq_diagonals_shape(const slq_graph *graph, int shape[2]);

/* These take values laid out as the graph's parameters, and touch only the dense layer's. */

/* Replaces each weight with the mean of its diagonal, and each bias with the mean of all. */
void slq_tie_dense(const slq_graph *graph, float *values);

/* False if the weights are not tied. */
bool slq_gather_diagonals(const slq_graph *graph, const float *values, float *diagonals);
void slq_spread_diagonals(const slq_graph *graph, const float *diagonals, float *values);

#endif
