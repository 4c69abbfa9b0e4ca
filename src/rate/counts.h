/* A catalog as a count for each row of features. */
#ifndef SLQ_RATE_COUNTS_H
#define SLQ_RATE_COUNTS_H

#include "base/agreement.h"
#include "catalog/origins.h"
#include "rate/booster.h"
#include "rate/feature_table.h"

typedef struct {
    slq_feature_table table;
    slq_time interval;
    float *counts;
} slq_counted_features;

/* Drops the rows outside `known`, where the catalog's silence means nothing, and those with no
 * feature at all. Earthquakes do not count. */
bool slq_count_events(slq_context *ctx, const slq_origin_list *catalog, slq_span known,
                      slq_counted_features *data);

slq_examples slq_examples_in(const slq_counted_features *data, slq_span span);

/* A count of at least `least` that is the highest within six rows. */
bool slq_is_burst_peak(const float *counts, size_t rows, size_t row, double least);

double slq_missing_share(const slq_feature_table *table, size_t row);

#endif
