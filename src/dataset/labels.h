/* Which arrivals to cut windows round: from picks, or from a catalog and its families' travel
 * times. */
#ifndef SLQ_DATASET_LABELS_H
#define SLQ_DATASET_LABELS_H

#include "base/phase.h"
#include "catalog/origins.h"

#define SLQ_NO_ARRIVAL SLQ_TIME_MAX

/* One event at one station. */
typedef struct {
    int station, event;       /* among the names */
    const slq_origin *origin; /* NULL if the catalog lacks it */
    slq_time times[SLQ_PHASES];
} slq_label;

typedef struct {
    slq_label *items; /* by time */
    size_t count, capacity;
    slq_names stations, events;
    slq_origin_list catalog;
} slq_label_list;

/* `catalog` may be NULL with `arrivals`; one of `arrivals` and `family_times` is NULL. Start from a
 * zeroed list, and free it even after a failure. */
bool slq_read_labels(slq_context *ctx, const char *catalog, const char *arrivals,
                     const char *family_times, slq_label_list *labels);
void slq_label_list_free(slq_label_list *labels);

/* S if there is one. */
static inline slq_time slq_label_time(const slq_label *label) {
    return label->times[label->times[SLQ_S] == SLQ_NO_ARRIVAL ? SLQ_P : SLQ_S];
}

/* Whether any event's origin or arrival lies in the span. */
bool slq_has_event_in(const slq_label_list *labels, slq_span span);

#endif
