/* Trains a rate model: a search for hyperparameters by cross-validation, then one last fit. */
#ifndef SLQ_RATE_TUNING_H
#define SLQ_RATE_TUNING_H

#include "base/options.h"
#include "rate/counts.h"
#include "rate/rate_model.h"

typedef struct {
    slq_time test_from, blind_from;
    int trials, search, metric, objective, most_trees, seed;
    double burst_share, mixed_share, peak_correction;
} slq_tuning_options;

extern const slq_option_group slq_tuning_option_group;

/* Each trial is noted in `journal`, from which the same job resumes. Fills in all of the model but
 * its notes. */
bool slq_train_rate_model(slq_context *ctx, const slq_tuning_options *options,
                          const slq_counted_features *data, const char *journal,
                          slq_rate_model *model);

#endif
