/* First arrivals in a flat 1D model. There the eikonal equation separates: with thin uniform
 * layers its solution is T = p r + tau(p), for the direct wave or a head wave along some layer
 * (Aki and Richards 2002, section 9.3), which is exact at discontinuities and takes no marching. */
#ifndef SLQ_EARTH_LAYERED_TIMES_H
#define SLQ_EARTH_LAYERED_TIMES_H

#include "earth/velocity.h"

/* What all stations share. */
typedef struct slq_layers slq_layers;

/* For sources and stations between two depths, up to `reach_km` apart. */
slq_layers *slq_layers_new(slq_context *ctx, const slq_profile *profile, slq_phase phase,
                           double top_km, double bottom_km, double reach_km);
void slq_layers_free(slq_layers *layers);

/* Fills the values of a radial grid. Safe from any thread. */
void slq_layered_times(const slq_layers *layers, const slq_grid *grid);

#endif
