/* Linear interpolation among points scattered over a map, on their Delaunay triangles. */
#ifndef SLQ_EARTH_SCATTERED_H
#define SLQ_EARTH_SCATTERED_H

#include "earth/grid.h"

typedef struct {
    size_t points[3];
    double weights[3];
    bool inside; /* otherwise the nearest point has all the weight */
} slq_blend;

/* A blend for each column of the lattice, y fastest, for free(). There is at least one point. */
slq_blend *slq_blend_columns(slq_context *ctx, const slq_point *points, size_t count,
                             const slq_lattice *lattice);

#endif
