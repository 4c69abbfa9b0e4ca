/* A booster with all that using it takes: its features, their recipe, and its own errors. */
#ifndef SLQ_RATE_RATE_MODEL_H
#define SLQ_RATE_RATE_MODEL_H

#include "base/timestamp.h"
#include "rate/booster.h"

enum { SLQ_RATE_FORMAT = 1, SLQ_ERROR_LEVELS = 3, SLQ_ERROR_QUANTILES = 101 };

/* Errors of cross-validation in the root of the count, where they vary least, for low, middling and
 * high estimates. */
typedef struct {
    double tops[SLQ_ERROR_LEVELS - 1]; /* of the levels' estimates */
    double quantiles[SLQ_ERROR_LEVELS][SLQ_ERROR_QUANTILES];
} slq_rate_errors;

/* Start from a zeroed struct. */
typedef struct {
    slq_booster booster;
    slq_names features;
    slq_boosting boosting;
    slq_rate_errors errors;
    double mean_count, burst_count; /* in training */
    slq_time interval, start, test_from, blind_from;
    json_t *notes; /* its "recipe", and the "selection" of events that it counts */
} slq_rate_model;

bool slq_write_rate_model(slq_context *ctx, const slq_rate_model *model, const char *path);
bool slq_read_rate_model(slq_context *ctx, const char *path, slq_rate_model *model);
void slq_rate_model_free(slq_rate_model *model);

/* Fills in all but the booster and the features from the model's notes, which came from `path`. */
bool slq_take_rate_notes(slq_context *ctx, const char *path, slq_rate_model *model);

bool slq_learn_rate_errors(slq_context *ctx, const float *estimates, const float *counts,
                           size_t rows, slq_rate_errors *errors);

/* The whole counts between which the true one lies with at least that probability: split conformal
 * prediction within each level. */
void slq_count_interval(const slq_rate_errors *errors, double estimate, double probability,
                        double bounds[2]);

#endif
