#include "pipeline/listed_earthquakes.h"

#include "catalog/origin_file.h"

/* An earthquake taken for an LFE is badly located, so a match needs only the same region. */
static const double REACH_KM = 100;

bool slq_read_listed_earthquakes(slq_context *ctx, const char *path, const char *second_path,
                                 double tolerance_s, slq_listed_earthquakes *earthquakes) {
    *earthquakes = (slq_listed_earthquakes){.tolerance_s = tolerance_s};
    if (path && !slq_read_origins(ctx, path, &earthquakes->origins)) {
        return false;
    }
    return !second_path || slq_read_origins(ctx, second_path, &earthquakes->origins);
}

void slq_reject_if_listed(const slq_listed_earthquakes *earthquakes, slq_event *event) {
    const slq_origin_list *origins = &earthquakes->origins;
    if (!event->rejection &&
        slq_match_origin(origins, event->time, event->place, earthquakes->tolerance_s, REACH_KM,
                         NULL) < origins->count) {
        event->kind = SLQ_EARTHQUAKE;
        event->rejection = SLQ_LISTED_EARTHQUAKE;
    }
}
