/* Which of a catalog's events to use. */
#ifndef SLQ_CATALOG_SELECTION_H
#define SLQ_CATALOG_SELECTION_H

#include "base/options.h"
#include "catalog/origins.h"

typedef struct {
    slq_span span;
    double latitudes[2], longitudes[2], depths_km[2], magnitudes[2];
    const char *families, *kinds;
    double max_false_rate, max_error_km;
    int min_picks;
} slq_event_selection;

extern const slq_option_group slq_event_selection_options;

/* An event that lacks the value asked about is left out, but for its kind, which is then uncertain.
 */
bool slq_select_origins(slq_context *ctx, const slq_event_selection *selection,
                        slq_origin_list *list);

#endif
