/* The parts of a report that come from recordings. */
#ifndef SLQ_REPORT_WAVEFORMS_H
#define SLQ_REPORT_WAVEFORMS_H

#include "base/json.h"
#include "catalog/catalog_reader.h"
#include "catalog/origin_series.h"
#include "nn/model.h"
#include "waveform/sensors.h"

json_t *slq_report_spectra(slq_context *ctx, const slq_recordings *recordings,
                           const slq_catalog *catalog, const slq_origin_series *origins);

/* The events with the most picks and with the mean number, and an earthquake if there is one. */
json_t *slq_report_samples(slq_context *ctx, const slq_recordings *recordings,
                           const slq_model *model, const slq_catalog *catalog);

#endif
