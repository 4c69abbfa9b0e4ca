/* Boosted trees from features to counts, through XGBoost. Each booster keeps to one thread, since
 * its sums round differently on more. */
#ifndef SLQ_RATE_BOOSTER_H
#define SLQ_RATE_BOOSTER_H

#include "base/json.h"
#include "base/names.h"

enum { SLQ_HYPERPARAMETERS = 9 };

/* The root objective is the squared error of the counts' square roots. */
#define SLQ_OBJECTIVES "squared|poisson|root"
typedef enum { SLQ_SQUARED, SLQ_POISSON, SLQ_ROOT } slq_objective;

typedef struct {
    double point[SLQ_HYPERPARAMETERS]; /* each from 0 to 1 across its range */
    slq_objective objective;
    int most_trees, seed;
    double mixed_share; /* made-up bursts for each row of training */
    double gain;        /* on the counts that the trees learn */
} slq_boosting;

const char *slq_hyperparameter_name(int index);
double slq_hyperparameter(const slq_boosting *boosting, int index);

/* Rows of features, with a count for each unless they are only to be estimated. */
typedef struct {
    const float *values, *counts;
    size_t rows, columns;
} slq_examples;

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
