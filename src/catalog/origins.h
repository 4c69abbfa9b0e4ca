/* Anyone's catalog, as times and places. */
#ifndef SLQ_CATALOG_ORIGINS_H
#define SLQ_CATALOG_ORIGINS_H

#include "catalog/events.h"

/* NaN and -1 mark what the catalog does not give. */
typedef struct {
    slq_time time;
    slq_place place;
    double magnitude, false_rate, horizontal_error_km, depth_error_km;
    /* These need few digits, and a catalog may have many millions of events. */
    float score, pick_count, magnitude_error, moment_nm, relative_size;
    float offset_km[3], offset_error_km; /* from its family: east, north and down */
    float spread_km; /* of the places that a window of tremor is the centre of */
    slq_kind kind;
    int id, family; /* among the names */
    size_t row;     /* its place in the file, from 0 */
} slq_origin;

/* Start from a zeroed struct. */
typedef struct {
    slq_origin *items; /* by time */
    size_t count, capacity;
    slq_names ids, families;
    size_t withdrawn; /* rows that were left out; they keep their numbers */
} slq_origin_list;

slq_origin slq_unknown_origin(void);

/* A new last origin with nothing known, or NULL on failure. */
slq_origin *slq_add_origin(slq_context *ctx, slq_origin_list *list);

/* Whether an agency's event type or status says that there is no such event. */
bool slq_marks_withdrawal(const char *text);

void slq_sort_origins(slq_origin_list *list);

/* The catalog's own, or failing that its row's number. */
typedef struct {
    char text[256];
} slq_origin_id;
slq_origin_id slq_id_of(const slq_origin_list *list, const slq_origin *origin);

static inline bool slq_is_placed(const slq_origin *origin) {
    return !isnan(origin->place.latitude + origin->place.longitude);
}
void slq_origin_list_free(slq_origin_list *list);

/* The whole UTC days from the first to the last. */
slq_span slq_days_of(const slq_origin_list *list);

/* The index of the first at or after `time`. */
size_t slq_first_origin_from(const slq_origin_list *list, slq_time time);

/* The index of the nearest in time within both limits that `taken` (which may be NULL) does not
 * mark, or the list's count. An origin without a place is near everything. */
size_t slq_match_origin(const slq_origin_list *list, slq_time time, slq_place place, double seconds,
                        double km, const bool *taken);

#endif
