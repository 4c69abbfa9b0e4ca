/* A report's bursts of tremor: how much of each the catalog explains, and a stretch of the largest
 * beside its reconstruction. */
#ifndef SLQ_REPORT_BURSTS_H
#define SLQ_REPORT_BURSTS_H

#include "base/json.h"
#include "catalog/origin_series.h"
#include "waveform/sensors.h"

/* `templates` is the folder of those that made the catalog. */
json_t *slq_report_bursts(slq_context *ctx, const slq_recordings *recordings, const char *templates,
                          const slq_origin_series *catalog);

#endif
