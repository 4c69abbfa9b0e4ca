/* The networks' training loss by the definitions, in double precision, one number at a time. */
#ifndef TESTS_PLAIN_NETWORK_H
#define TESTS_PLAIN_NETWORK_H

#include "nn/backprop.h"

/* Takes the input, the labels and what dropout left from the tape. */
double plain_loss(const slq_graph *graph, const double *parameters, const slq_tape *tape);

#endif
