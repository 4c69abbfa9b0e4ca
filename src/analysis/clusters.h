/* Episodes: events close in space and time, as in Lin et al. (2024), section 4. */
#ifndef SLQ_ANALYSIS_CLUSTERS_H
#define SLQ_ANALYSIS_CLUSTERS_H

#include "base/options.h"
#include "catalog/origin_series.h"

typedef struct {
    double reach_km, km_per_day;
    int fewest;
    const char *tremor;
} slq_cluster_options;

extern const slq_option_group slq_cluster_option_group;

/* NaN marks what is not known. */
typedef struct {
    slq_span span;
    size_t count;
    slq_place centroid;
    double centroid_error_km, depth_error_km; /* standard errors */
    double length_km, width_km, strike_deg;   /* four standard deviations, on its principal axes */
    double speed_km_day, direction_deg;       /* of migration */
    double migration_r;                       /* the correlation of place with time */
    double tremor_count;                      /* NaN outside the tremor catalog's time */

    /* Sums over the events that have them. The second is the log10 of one. */
    double moment_nm, relative_size;
    size_t sized_count; /* of those with either */
} slq_cluster;

/* Start from a zeroed struct. */
typedef struct {
    int *labels, *is_core; /* for each origin */
    slq_cluster *items;
    size_t count;
} slq_clustering;

/* An event with no position is in no cluster. */
bool slq_find_clusters(slq_context *ctx, const slq_cluster_options *options,
                       const slq_origin_series *series, slq_clustering *result);
void slq_clustering_free(slq_clustering *clustering);

void slq_write_clusters(const slq_clustering *clustering, FILE *stream);

#endif
