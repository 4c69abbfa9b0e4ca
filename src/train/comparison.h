/* Two pickers on the same continuous records: how many of a matched filter's S arrivals each finds,
 * when both are allowed as many picks elsewhere: in noise, on P, or in coda. */
#ifndef SLQ_TRAIN_COMPARISON_H
#define SLQ_TRAIN_COMPARISON_H

#include "dataset/labels.h"
#include "nn/model.h"
#include "train/stretches.h"

/* At each station. */
#define SLQ_WRONG_PICKS_AN_HOUR 20

typedef struct {
    const slq_recordings *recordings;
    const slq_stretches *stretches;
    const slq_origin_list *catalog;
    const slq_label_list *stack_labels; /* which give each family's travel times */
} slq_test_records;

typedef struct {
    size_t arrivals;
    double thresholds[2], recalls[2]; /* less what chance would find */
    double gain_error;                /* the standard error of their difference */
} slq_comparison;

/* Fails if the records are too few to tell two pickers apart. */
bool slq_check_test_records(slq_context *ctx, const slq_test_records *records);

bool slq_compare_pickers(slq_context *ctx, const slq_test_records *records,
                         const slq_model *const models[2], slq_comparison *comparison);

#endif
