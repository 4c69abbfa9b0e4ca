/* A run's stacks, in memory, as examples of its region's LFEs. */
#ifndef SLQ_TRAIN_FAMILY_STACKS_H
#define SLQ_TRAIN_FAMILY_STACKS_H

#include "dataset/dataset.h"
#include "dataset/labels.h"
#include "waveform/sensors.h"

/* Start from a zeroed struct. */
typedef struct {
    slq_clip *clips;
    size_t count, capacity;
} slq_family_stacks;

/* `labels` give the arrivals in `recordings`, which are the stacks. Keeps those that have three
 * components and stand clear of their own noise. */
bool slq_load_family_stacks(slq_context *ctx, const slq_recordings *recordings,
                            const slq_label_list *labels, const slq_conditioning *conditioning,
                            slq_family_stacks *stacks);
void slq_family_stacks_free(slq_family_stacks *stacks);

/* Copies one into `clip`, turned about the vertical and perhaps upside down, so that a few hundred
 * stacks cannot simply be learnt by heart. */
bool slq_draw_family_stack(slq_context *ctx, const slq_family_stacks *stacks, slq_random *random,
                           slq_clip *clip);

#endif
