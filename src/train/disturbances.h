/* What a picker must learn to pass over, apart from local earthquakes. */
#ifndef SLQ_TRAIN_DISTURBANCES_H
#define SLQ_TRAIN_DISTURBANCES_H

#include "simulate/noise.h"

/* Adds a vehicle, spikes, or part of a wave train to a window whose noise has unit power. `scratch`
 * is another window. */
void slq_add_disturbance(const slq_noise_maker *maker, slq_random *random, float *scratch,
                         float *window);

#endif
