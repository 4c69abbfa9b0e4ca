/* SLQ_BATCH examples as the network takes them, with Gaussian labels. */
#ifndef SLQ_TRAIN_GROUPS_H
#define SLQ_TRAIN_GROUPS_H

#include "nn/kernels.h"
#include "train/examples.h"

bool slq_fill_group(slq_context *ctx, slq_example_maker *maker, const slq_model *model,
                    double label_width_s, slq_split split, int64_t group, slq_activation input,
                    slq_activation labels);

#endif
