/* Earthquakes that another catalog has, whose matches are moved to rejected.csv. */
#ifndef SLQ_PIPELINE_LISTED_EARTHQUAKES_H
#define SLQ_PIPELINE_LISTED_EARTHQUAKES_H

#include "catalog/origins.h"

typedef struct {
    slq_origin_list origins;
    double tolerance_s;
} slq_listed_earthquakes;

/* Either path may be NULL. Free the origins even after a failure. */
bool slq_read_listed_earthquakes(slq_context *ctx, const char *path, const char *second_path,
                                 double tolerance_s, slq_listed_earthquakes *earthquakes);

/* Gives the event a rejection if it has none and matches one of them. */
void slq_reject_if_listed(const slq_listed_earthquakes *earthquakes, slq_event *event);

#endif
