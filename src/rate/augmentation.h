/* Made-up rows for what the training period lacks: larger bursts, and outages. */
#ifndef SLQ_RATE_AUGMENTATION_H
#define SLQ_RATE_AUGMENTATION_H

#include "base/names.h"
#include "rate/boosting.h"

/* The examples and the added rows, or no rows on failure. free() the values and the counts. */
slq_examples slq_augment(slq_context *ctx, const slq_boosting *boosting, const slq_names *features,
                         slq_examples examples);

#endif
