/* The eikonal equation at many nodes at once, each from its upwind neighbours. */
#ifndef SLQ_EARTH_UPWIND_H
#define SLQ_EARTH_UPWIND_H

#include "base/cpu.h"
#include "earth/frame.h"

enum { SLQ_UPWIND_BATCH = 64 };

/* A ratio is time over distance from the source. All values have to be finite, in unused places
 * too. */
typedef struct {
    float spacing[SLQ_AXES];
    int strides[SLQ_AXES];
    float source[SLQ_AXES]; /* in nodes */

    int32_t indices[SLQ_UPWIND_BATCH];
    float slowness[SLQ_UPWIND_BATCH];

    /* The ratio's derivative, away from the upwind neighbour, is (weight x ratio - known) /
     * spacing. The side is -1 or 1, or 0 if neither neighbour has a time. */
    float sides[SLQ_AXES][SLQ_UPWIND_BATCH], weights[SLQ_AXES][SLQ_UPWIND_BATCH],
        known[SLQ_AXES][SLQ_UPWIND_BATCH];
} slq_upwind_batch;

/* Writes whole vectors, so there has to be room for a whole batch. */
typedef void slq_solve_upwind_function(const slq_upwind_batch *batch, int count, float *ratios,
                                       float *times);
SLQ_SIMD_DECLARE(slq_solve_upwind_function, slq_solve_upwind);

#endif
