/* Telling two sets of scores apart. Both are sorted, rising. */
#ifndef SLQ_TRAIN_ROC_H
#define SLQ_TRAIN_ROC_H

#include "base/random.h"

typedef struct {
    double *values;
    size_t count;
} slq_scores;

/* The share that is at or above the threshold. */
double slq_share_from(slq_scores scores, double threshold);

/* The area under the ROC curve: the chance that an event outscores noise, ties counting half. */
double slq_auc(slq_scores events, slq_scores noise);

/* Its standard deviation over bootstrap resamples. `scratch` has room for both sets. */
double slq_auc_spread(slq_scores events, slq_scores noise, int resamples, slq_random *random,
                      double *scratch);

#endif
