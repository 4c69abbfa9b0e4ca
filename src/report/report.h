/* One HTML file that shows a catalog, and needs nothing else. This side gathers the data as JSON;
 * the scripts in page/ draw them. */
#ifndef SLQ_REPORT_REPORT_H
#define SLQ_REPORT_REPORT_H

#include "analysis/clusters.h"
#include "base/json.h"
#include "catalog/catalog_reader.h"
#include "earth/station_list.h"
#include "nn/model.h"
#include "waveform/sensors.h"

/* Any pointer but the first four may be NULL. */
typedef struct {
    const char *path; /* of the catalog */
    const slq_origin_series *events;
    const slq_cluster_options *clustering;
    const slq_station_list *stations;
    bool is_tremor; /* the "events" are windows of tremor */

    const slq_origin_list *reference, *tremor;
    const char *coasts;   /* as slq_report_coasts takes it */
    const char *outlines; /* a GeoJSON file */
    const double *strike_deg;

    const char *folder;   /* of a run */
    const json_t *record; /* its run.json */
    const char *arrivals;
    const slq_catalog *details; /* read from `path` and `arrivals`; it may be only a sample */
    const slq_recordings *recordings;
    const slq_model *model;
} slq_report;

bool slq_write_report(slq_context *ctx, const slq_report *report, const char *path);

#endif
