/* From a window of conditioned samples to the network's input, in training and picking alike. */
#ifndef SLQ_NN_WINDOW_H
#define SLQ_NN_WINDOW_H

#include "dsp/flattening.h"
#include "nn/kernels.h"
#include "nn/model.h"

/* One thread's working space. */
typedef struct {
    const slq_model_description *model;
    slq_flattener flattener; /* only where windows are scaled by their spectrum */
} slq_feeder;

/* Free it even after a failure. */
bool slq_feeder_init(slq_context *ctx, slq_feeder *feeder, const slq_model_description *model);
void slq_feeder_free(slq_feeder *feeder);

/* `samples` holds the vertical, north and east components, one after the other and each with the
 * model's context, and is changed. With `numbered`, the last two are the first and second
 * horizontal. A missing one is all zeros. */
void slq_feed_window(const slq_feeder *feeder, float *samples, bool numbered, slq_activation input,
                     int lane);

/* The same, into the input's channels one after another, for slq_network_run_windows(). */
void slq_prepare_window(const slq_feeder *feeder, float *samples, bool numbered, float *channels);

#endif
