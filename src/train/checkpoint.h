/* A training run's state. The file is a model like any other, with the optimiser's moments and
 * the learning curve added. */
#ifndef SLQ_TRAIN_CHECKPOINT_H
#define SLQ_TRAIN_CHECKPOINT_H

#include "nn/model.h"
#include "train/optimiser.h"

enum { SLQ_CURVE_POINTS = 40 };

typedef struct {
    slq_optimiser optimiser;
    int points;                       /* of the curve, so far */
    float curve[SLQ_CURVE_POINTS][2]; /* training and validation loss */
} slq_training_state;

bool slq_save_checkpoint(slq_context *ctx, const char *path, const slq_model *model,
                         const slq_training_state *state);

/* Restores the model's parameters and the state. Fails if the checkpoint's "training" metadata
 * differ from the model's: it then belongs to another run. */
bool slq_load_checkpoint(slq_context *ctx, const char *path, slq_model *model,
                         slq_training_state *state);

#endif
