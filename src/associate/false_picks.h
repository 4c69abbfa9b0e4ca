/* The rate of picks that belong to no event found: a background that drifts over minutes, and
 * echoes of other picks at the same sensor.
 *
 * A picker that has seen an S tends to put a P a few seconds before it, whether or not there is
 * one, and in a burst or a coda one S follows another. A pick is evidence only as far as it is not
 * to be expected from its neighbours. */
#ifndef SLQ_ASSOCIATE_FALSE_PICKS_H
#define SLQ_ASSOCIATE_FALSE_PICKS_H

#include "associate/scene.h"

/* For each pick, the rate a second of false ones like it at its time; for free(). `explained` has
 * the probability that each is some event's. */
double *slq_false_pick_rates(slq_context *ctx, const slq_scene *scene, const double *explained);

#endif
