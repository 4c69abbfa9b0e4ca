/* DBSCAN on a catalog, a stretch of time at once. It gives what the whole would. */
#ifndef SLQ_ANALYSIS_LINKAGE_H
#define SLQ_ANALYSIS_LINKAGE_H

#include "analysis/dbscan.h"
#include "catalog/origin_series.h"

typedef struct {
    double reach_km, km_per_day;
    size_t fewest;
    size_t events_at_once; /* at least; a stretch also holds what is within reach of them */
} slq_linkage;

/* In kilometres on each axis. NaN if the origin has no position. */
slq_point4 slq_point_of_origin(const slq_linkage *linkage, const slq_origin *origin);

/* How far apart in time neighbours can be. */
slq_time slq_linkage_reach(const slq_linkage *linkage);

/* Labels each origin as slq_dbscan() does, and returns the number of clusters. One with no position
 * is in none. */
size_t slq_link_origins(slq_context *ctx, const slq_linkage *linkage,
                        const slq_origin_series *series, int *labels, int *is_core);

#endif
