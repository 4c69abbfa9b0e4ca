/* The training loop. Its result does not depend on the number of threads, or on interruptions. */
#ifndef SLQ_TRAIN_TRAINER_H
#define SLQ_TRAIN_TRAINER_H

#include "train/example_sources.h"

typedef enum { SLQ_ONE_CYCLE, SLQ_CONSTANT } slq_schedule;

typedef struct {
    int windows, batch, validation_windows;
    double learning_rate, weight_decay;
    slq_schedule schedule;
    double label_width_s;
    bool tie_dense;
    double stop_at;
} slq_training_options;

extern const slq_option_group slq_training_option_group;

/* Writes the model to `path`, and its learning curve to PATH.curve.csv and PATH.curve.svg. Until
 * it is done it keeps PATH.checkpoint, and resumes from one that it finds. */
bool slq_train(slq_context *ctx, slq_model *model, const slq_example_sources *sources,
               const slq_training_options *options, const char *path);

#endif
