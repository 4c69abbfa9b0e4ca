/* Where hypocentres may lie: a box, or a surface within one. */
#ifndef SLQ_EARTH_VOLUME_H
#define SLQ_EARTH_VOLUME_H

#include "base/options.h"
#include "earth/grid.h"

typedef struct {
    double latitudes[2], longitudes[2];
    double depths_km[2];
    double margin_km;
    const char *slab;
} slq_volume_options;

extern const slq_option_group slq_volume_option_group;

typedef struct {
    slq_point low, high;
    slq_grid slab; /* depths, if it has values */
} slq_volume;

/* Round the stations, where the options do not say. Free it even after a failure. */
bool slq_make_volume(slq_context *ctx, const slq_volume_options *options, const slq_frame *frame,
                     const slq_place *stations, size_t count, slq_volume *volume);
void slq_volume_free(slq_volume *volume);

static inline double slq_volume_side(const slq_volume *volume, int axis) {
    return volume->high.at[axis] - volume->low.at[axis];
}

/* The coordinates that are free: 3, or 2 if depth is held. */
static inline int slq_free_axes(const slq_volume *volume) {
    return volume->slab.values || slq_volume_side(volume, SLQ_Z) == 0 ? 2 : 3;
}

/* The nearest point of the box, moved onto the slab if there is one. */
slq_point slq_confine(const slq_volume *volume, slq_point point);

/* Nodes inside the volume, `spacing` apart; one layer of them if depth is held. */
slq_lattice slq_volume_lattice(const slq_volume *volume, double spacing);

/* The spacing that gives about `nodes` of them. */
double slq_spacing_for(const slq_volume *volume, double nodes);

#endif
