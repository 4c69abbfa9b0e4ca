/* The features of one UTC day, from that day's samples alone. */
#ifndef SLQ_RATE_EXTRACTOR_H
#define SLQ_RATE_EXTRACTOR_H

#include "earth/response.h"
#include "rate/corrections.h"
#include "rate/recipe.h"

typedef struct {
    slq_recipe recipe;
    slq_archive *archive;
    slq_response_list responses;
    slq_correction_list corrections;
} slq_feature_source;

typedef struct slq_extractor slq_extractor;

slq_extractor *slq_extractor_new(slq_context *ctx, const slq_feature_source *source);
void slq_extractor_free(slq_extractor *extractor);

/* A row for each interval: by channel, band and statistic, normalised but not scaled, and NaN where
 * missing. Valid until the next call; NULL on failure. */
const float *slq_extract_day(slq_context *ctx, slq_extractor *extractor, slq_time midnight);

/* Warns of the channel-days that were left out so far, and why. */
void slq_report_missing(slq_context *ctx, const slq_extractor *extractor);

#endif
