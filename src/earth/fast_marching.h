/* First arrivals in 3D: second-order fast marching on the factored eikonal equation (Treister and
 * Haber 2016). The unknown is time over distance, which is smooth at the source. Nodes are
 * settled in groups, which needs no heap and fills the vector lanes. */
#ifndef SLQ_EARTH_FAST_MARCHING_H
#define SLQ_EARTH_FAST_MARCHING_H

#include "earth/grid.h"

enum { SLQ_MAX_GRID_NODES = 200000000 };

/* Fills the grid's values, given the slowness at its nodes. Its source lies inside it. */
bool slq_march(slq_context *ctx, const float *slowness, const slq_grid *grid);

#endif
