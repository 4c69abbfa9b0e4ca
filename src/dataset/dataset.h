/* Labelled traces in SeisBench's layout: metadata.csv and waveforms.hdf5, whole or in chunks.
 * Only the metadata are held in memory. */
#ifndef SLQ_DATASET_DATASET_H
#define SLQ_DATASET_DATASET_H

#include "base/phase.h"
#include "base/random.h"
#include "dataset/trace_store.h"
#include "dsp/conditioning.h"

typedef enum { SLQ_TRAIN, SLQ_DEV, SLQ_TEST } slq_split;
enum { SLQ_SPLITS = 3 };
#define SLQ_SPLIT_NAMES "train|dev|test"

/* NaN marks what is not known. */
typedef struct {
    char *name;
    size_t store;
    double rate_hz;
    char components[8];
    double arrivals[SLQ_PHASES]; /* in samples */
    double snr_db, magnitude, distance_km;
    slq_split split; /* the same for all traces of a family, or failing that of an event */
} slq_dataset_trace;

typedef struct {
    slq_dataset_trace *traces;
    size_t count, capacity;
    slq_trace_store **stores;
    size_t store_count, store_capacity;
} slq_dataset;

/* Vertical, north and east of `length` samples each. Reuse one, and free() its samples. */
typedef struct {
    float *samples;
    size_t length, capacity;
    double arrivals[SLQ_PHASES];
} slq_clip;

bool slq_is_dataset(const char *folder);

/* Several folders make one dataset. */
slq_dataset *slq_dataset_open(slq_context *ctx, char *const *folders, size_t count);
void slq_dataset_close(slq_dataset *dataset);

static inline bool slq_has_arrival(const slq_dataset_trace *trace) {
    return !isnan(trace->arrivals[SLQ_P]) || !isnan(trace->arrivals[SLQ_S]);
}

/* 80% train, 10% dev and 10% test, by the name of a family or event alone. */
slq_split slq_split_of_group(const char *group);
const char *slq_split_name(slq_split split);

/* One trace, conditioned, without the filter's edges. Safe from any thread. */
bool slq_read_clip(slq_context *ctx, const slq_dataset *dataset, size_t index,
                   slq_conditioner *conditioner, slq_clip *clip);

#endif
