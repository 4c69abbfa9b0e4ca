/* Samples of an archive, chosen by what a run found in it: quiet ones to train in, and quiet and
 * active ones that are held back to test on. */
#ifndef SLQ_TRAIN_STRETCHES_H
#define SLQ_TRAIN_STRETCHES_H

#include "catalog/coverage.h"
#include "catalog/origins.h"
#include "simulate/noise_pool.h"

/* Room for a window of noise, stretched. */
#define SLQ_STRETCH_S 90

/* How long after its origin an LFE may still be seen. */
#define SLQ_LFE_LASTS_S 40

typedef struct {
    slq_stretch *items; /* by time */
    size_t count, capacity;
} slq_stretch_list;

typedef struct {
    slq_stretch_list training_noise, held_back_noise, held_back_events;
    const char *held_back; /* in words */
} slq_stretches;

/* Every fourth day is held back; of a short record, every fourth hour or less. Only what the run
 * scanned is used. Free them even after a failure. */
bool slq_choose_stretches(slq_context *ctx, const slq_recordings *recordings,
                          const slq_coverage *coverage, const slq_origin_list *catalog, int seed,
                          slq_stretches *stretches);
void slq_stretches_free(slq_stretches *stretches);

#endif
