/* Anyone's catalog, as times and places. */
#ifndef SLQ_CATALOG_ORIGINS_H
#define SLQ_CATALOG_ORIGINS_H

#include "catalog/events.h"

/* NaN and -1 mark what the catalog does not give. */
typedef struct {
    slq_time time;
    slq_place place;
    double magnitude, score, false_rate;
    slq_kind kind;
    int id, family; /* among the names */
} slq_origin;

/* Start from a zeroed struct. */
typedef struct {
    slq_origin *items; /* by time */
    size_t count, capacity;
    slq_names ids, families;
} slq_origin_list;

bool slq_read_origins(slq_context *ctx, const char *path, slq_origin_list *list);
void slq_origin_list_free(slq_origin_list *list);

/* The index of the first at or after `time`. */
size_t slq_first_origin_from(const slq_origin_list *list, slq_time time);

/* The index of the nearest in time within both limits that `taken` (which may be NULL) does not
 * mark, or the list's count. An origin without a place is near everything. */
size_t slq_match_origin(const slq_origin_list *list, slq_time time, slq_place place, double seconds,
                        double km, const bool *taken);

#endif
