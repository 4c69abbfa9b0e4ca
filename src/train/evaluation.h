/* The measures of Thomas et al. (2021, figure 3) and Lin et al. (2024, figures 3 and 7), as tables
 * and a plot for each phase. */
#ifndef SLQ_TRAIN_EVALUATION_H
#define SLQ_TRAIN_EVALUATION_H

#include "train/trials.h"

/* Writes into `folder`, and a summary at the model's own thresholds to `summary`. */
bool slq_write_evaluation(slq_context *ctx, const slq_model *model, const slq_trial *trials,
                          size_t count, const char *folder, FILE *summary);

#endif
