/* The eikonal equation at many nodes at once, each from its upwind neighbours. */
#ifndef SLQ_EARTH_UPWIND_H
#define SLQ_EARTH_UPWIND_H

#include "base/cpu.h"
#include "earth/frame.h"

#include <stddef.h>

typedef struct {
    float time;  /* infinite until the node is settled */
    float ratio; /* time over distance from the source; always finite */
    float slowness;
} slq_marched_node;

/* Every node that is solved needs two more on each side of it. */
typedef struct {
    slq_marched_node *nodes;
    float spacing[SLQ_AXES];
    int strides[SLQ_AXES];
    float source[SLQ_AXES]; /* in nodes */
} slq_marched_grid;

/* It writes whole vectors, so the results need this much spare room. */
enum { SLQ_UPWIND_SPARE = 16 };
typedef void slq_solve_upwind_function(const slq_marched_grid *grid, const int *indices,
                                       size_t count, float *ratios, float *times);
SLQ_SIMD_DECLARE(slq_solve_upwind_function, slq_solve_upwind);

#endif
