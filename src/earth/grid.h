/* Values on a regular grid, such as the travel times from one station. */
#ifndef SLQ_EARTH_GRID_H
#define SLQ_EARTH_GRID_H

#include "base/numeric.h"
#include "earth/frame.h"

typedef struct {
    int counts[SLQ_AXES];
    slq_point origin;
    double spacing[SLQ_AXES];
} slq_lattice;

typedef struct {
    slq_lattice lattice;
    float *values; /* z varies fastest, then y, as in NonLinLoc */
    slq_point source;
    bool radial; /* y is the distance from the source, and x has one node */
} slq_grid;

static inline size_t slq_node_count(const slq_lattice *lattice) {
    return (size_t)lattice->counts[SLQ_X] * (size_t)lattice->counts[SLQ_Y] *
           (size_t)lattice->counts[SLQ_Z];
}

slq_point slq_node_point(const slq_lattice *lattice, size_t node);

/* The last node. */
slq_point slq_lattice_end(const slq_lattice *lattice);

/* Nodes `spacing` apart from `low`, as far as needed to reach `high`. */
slq_lattice slq_lattice_over(slq_point low, slq_point high, double spacing);

/* Linear between nodes and beyond the last. `gradient` may be NULL. */
double slq_grid_value(const slq_grid *grid, slq_point point, double gradient[SLQ_AXES]);

#endif
