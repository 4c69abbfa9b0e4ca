/* Labelled windows. Each follows from the seed, the split and its number alone. */
#ifndef SLQ_TRAIN_EXAMPLES_H
#define SLQ_TRAIN_EXAMPLES_H

#include "nn/kernels.h"
#include "train/example_sources.h"

enum { SLQ_MAX_ARRIVALS = 128 };

typedef enum {
    SLQ_ANY_WINDOW,   /* as for training: any number of events, and things not to pick */
    SLQ_EVENT_WINDOW, /* one event, inside the window */
    SLQ_NOISE_WINDOW
} slq_window_kind;

typedef struct {
    float *samples;                                /* vertical, north and east, with context */
    double arrivals[SLQ_PHASES][SLQ_MAX_ARRIVALS]; /* in samples of the window, or outside it */
    double heights[SLQ_PHASES][SLQ_MAX_ARRIVALS];  /* of their labels, from 0 to 1 */
    int counts[SLQ_PHASES];
    double snr_db, magnitude, distance_km; /* of the last event added, or NaN */
} slq_example;

/* One thread's working space. */
typedef struct slq_example_maker slq_example_maker;
slq_example_maker *slq_example_maker_new(slq_context *ctx, const slq_example_sources *sources);
void slq_example_maker_free(slq_example_maker *maker);

/* The example lasts until the next call. NULL on failure. */
slq_example *slq_make_example(slq_context *ctx, slq_example_maker *maker, slq_split split,
                              uint64_t number, slq_window_kind kind);

/* Gives the last example to a network. That changes its samples. */
void slq_feed_example(slq_example_maker *maker, slq_activation input, int lane);

#endif
