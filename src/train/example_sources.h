/* Where labelled windows come from: datasets, stacks added to noise, and the simulator. */
#ifndef SLQ_TRAIN_EXAMPLE_SOURCES_H
#define SLQ_TRAIN_EXAMPLE_SOURCES_H

#include "nn/model.h"
#include "simulate/noise_pool.h"
#include "train/family_stacks.h"

typedef enum { SLQ_FROM_WINDOWS, SLQ_FROM_STACKS, SLQ_FROM_SIMULATOR } slq_example_origin;
enum { SLQ_ORIGINS = 3 };

typedef struct {
    const char *stacks, *noise, *earthquakes, *mix;
    double snr_db[2];
    double clutter; /* a factor on the usual shares of tremor and negatives, or NaN for 1 */
    int seed;
} slq_example_options;

extern const slq_option_group slq_example_option_group;

/* A dataset's traces by split, and by whether they have an arrival. */
typedef struct {
    slq_dataset *dataset; /* NULL if none was given */
    size_t *members[SLQ_SPLITS][2];
    size_t counts[SLQ_SPLITS][2];
} slq_trace_set;

/* Threads share one. */
typedef struct {
    slq_example_options options;
    const slq_model_description *model;
    double shares[SLQ_ORIGINS];
    slq_trace_set windows, stacks, earthquakes;
    slq_family_stacks family_stacks; /* instead of `stacks`, and the same in every split */
    slq_noise_pool noise;
} slq_example_sources;

/* `datasets` hold windows. Free the sources even after a failure. */
bool slq_open_example_sources(slq_context *ctx, char *const *datasets, size_t dataset_count,
                              const slq_example_options *options,
                              const slq_model_description *model, slq_example_sources *sources);
void slq_example_sources_free(slq_example_sources *sources);

/* Fails unless the windows and the stacks in use each have arrivals in the split. */
bool slq_check_split(slq_context *ctx, const slq_example_sources *sources, slq_split split);

#endif
