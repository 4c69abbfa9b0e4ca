/* A catalog in about nine bytes an event. page/data.js reads it back. */
#ifndef SLQ_REPORT_PACKED_EVENTS_H
#define SLQ_REPORT_PACKED_EVENTS_H

#include "base/json.h"
#include "report/families.h"

typedef struct {
    slq_origin_series series;
    const int *clusters;                /* each event's; may be NULL */
    const slq_family_ranking *families; /* may be NULL */
    double meridian;                    /* longitudes are taken within 180 degrees of it */
    bool times_only;
    size_t most_characters;
} slq_event_packing;

/* A catalog that does not fit is rounded more coarsely, and failing that thinned evenly. */
json_t *slq_pack_events(slq_context *ctx, const slq_event_packing *packing);

#endif
