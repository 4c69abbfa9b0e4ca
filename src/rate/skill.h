/* How well a rate model matches a catalog. */
#ifndef SLQ_RATE_SKILL_H
#define SLQ_RATE_SKILL_H

#include "rate/counts.h"
#include "rate/rate_model.h"

/* Writes skill.csv, which also goes to `stream`, with moving.csv, scatter.svg and series.svg. */
bool slq_evaluate_rate_model(slq_context *ctx, const slq_rate_model *model,
                             const slq_counted_features *data, double probability,
                             const char *folder, FILE *stream);

#endif
