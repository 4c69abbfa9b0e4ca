/* Boosted trees from features to counts, through XGBoost. Each booster keeps to one thread, since
 * its sums round differently on more. */
#ifndef SLQ_RATE_BOOSTER_H
#define SLQ_RATE_BOOSTER_H

#include "base/json.h"
#include "base/names.h"
#include "rate/boosting.h"

const char *slq_hyperparameter_name(int index);
double slq_hyperparameter(const slq_boosting *boosting, int index);

typedef struct {
    void *handle;
    slq_objective objective;
} slq_booster;

/* On the examples and those made up from them. Free the booster even after a failure. */
bool slq_fit_booster(slq_context *ctx, const slq_boosting *boosting, const slq_names *features,
                     slq_examples examples, slq_booster *booster);
void slq_booster_free(slq_booster *booster);

bool slq_estimate_counts(slq_context *ctx, const slq_booster *booster, slq_examples examples,
                         float *counts);

/* Lundberg and Lee's (2017) values: for each row, one for each feature and then the base. */
bool slq_shap_values(slq_context *ctx, const slq_booster *booster, slq_examples examples,
                     float *values);

/* XGBoost's own JSON, with the features' names and with `notes` in its attribute "slowquake". */
bool slq_write_booster(slq_context *ctx, const slq_booster *booster, const slq_names *features,
                       const json_t *notes, const char *path);

/* Returns the notes, or NULL on failure. The objective is left for the caller. */
json_t *slq_read_booster(slq_context *ctx, const char *path, slq_booster *booster,
                         slq_names *features);

#endif
