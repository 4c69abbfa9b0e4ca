/* A catalog's families, the largest first. */
#ifndef SLQ_REPORT_FAMILIES_H
#define SLQ_REPORT_FAMILIES_H

#include "catalog/origin_series.h"

typedef struct {
    const char *name;
    int number; /* among the catalog's names */
    size_t count;
    slq_place place;       /* the mean of its events' */
    double depth_error_km; /* of its first */
} slq_ranked_family;

typedef struct {
    slq_ranked_family *items;
    size_t count, total; /* those listed, and all that have events */
    int *ranks;          /* by the catalog's number; -1 if it is not listed */
} slq_family_ranking;

/* Free it even after a failure. */
bool slq_rank_families(slq_context *ctx, const slq_origin_series *series,
                       slq_family_ranking *ranking);
void slq_family_ranking_free(slq_family_ranking *ranking);

#endif
