/* A velocity model as vertical profiles: one for a 1D model, many for a 3D one. */
#ifndef SLQ_EARTH_VELOCITY_H
#define SLQ_EARTH_VELOCITY_H

#include "base/phase.h"
#include "earth/grid.h"

typedef struct {
    double depth_km;
    double speeds[SLQ_PHASES]; /* km/s */
} slq_velocity_node;

/* Linear between nodes and constant beyond them. A repeated depth is a discontinuity. */
typedef struct {
    slq_place place;
    const slq_velocity_node *nodes;
    size_t count;
} slq_profile;

/* Start from a zeroed struct. */
typedef struct {
    slq_profile *profiles;
    size_t count;
    slq_velocity_node *nodes;
    char description[384]; /* how its file was understood */
} slq_velocity_model;

void slq_velocity_model_free(slq_velocity_model *model);

/* The mean of 1/speed between two depths, `top_km` the shallower. */
double slq_mean_slowness(const slq_profile *profile, slq_phase phase, double top_km,
                         double bottom_km);

/* Slowness at every node of the lattice, for free(). Beyond the model its nearest profile holds. */
float *slq_sample_slowness(slq_context *ctx, const slq_velocity_model *model, slq_phase phase,
                           const slq_frame *frame, const slq_lattice *lattice);

#endif
