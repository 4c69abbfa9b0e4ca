/* Exact DBSCAN (Ester et al., 1996) in four dimensions, on a grid whose cells are so small that all
 * in one are neighbours (Gan and Tao, 2015). */
#ifndef SLQ_ANALYSIS_DBSCAN_H
#define SLQ_ANALYSIS_DBSCAN_H

#include "base/context.h"

#include <stddef.h>

typedef struct {
    double at[4];
} slq_point4;

double slq_squared_gap(const slq_point4 *a, const slq_point4 *b);

/* A core point has `fewest` within `reach`, itself included. Clusters are numbered by their first
 * point, noise is -1, and an edge point goes with its nearest core point. */
bool slq_dbscan(slq_context *ctx, const slq_point4 *points, size_t count, double reach,
                size_t fewest, int *labels, int *is_core);

#endif
