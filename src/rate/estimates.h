/* What a rate model says of a table of features, and why. */
#ifndef SLQ_RATE_ESTIMATES_H
#define SLQ_RATE_ESTIMATES_H

#include "rate/counts.h"
#include "rate/rate_model.h"

/* A count for each row, for free(): NaN where the row has no feature. NULL on failure. */
float *slq_estimate_rows(slq_context *ctx, const slq_rate_model *model,
                         const slq_feature_table *table);

/* Writes the estimates as CSV, and draws them if `plot` is a path. */
bool slq_write_estimates(slq_context *ctx, const slq_rate_model *model,
                         const slq_feature_table *table, double probability, FILE *stream,
                         const char *plot);

/* Writes shap.csv and shap.svg. */
bool slq_explain_estimates(slq_context *ctx, const slq_rate_model *model,
                           const slq_feature_table *table, const char *folder);

#endif
