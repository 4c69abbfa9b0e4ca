/* The waveforms.hdf5 of a SeisBench dataset. Reading is safe from any thread. */
#ifndef SLQ_DATASET_TRACE_STORE_H
#define SLQ_DATASET_TRACE_STORE_H

#include "base/context.h"

#include <stddef.h>

typedef struct slq_trace_store slq_trace_store;

typedef struct {
    double rate_hz; /* NaN if the rows give it */
    char components[8];
} slq_traces_format;

/* [component][sample], for free(). */
typedef struct {
    float *samples;
    size_t components, length;
} slq_stored_trace;

slq_trace_store *slq_traces_open(slq_context *ctx, const char *path, slq_traces_format *format);
void slq_traces_close(slq_trace_store *store);

/* `name` is plain, or a place in a bucket such as "bucket0$7,:3,:1200". */
bool slq_traces_read(slq_context *ctx, const slq_trace_store *store, const char *name,
                     slq_stored_trace *trace);

/* A new file of ZNE traces that all have `length` samples. */
slq_trace_store *slq_traces_create(slq_context *ctx, const char *path, double rate_hz,
                                   size_t length);

enum { SLQ_TRACE_NAME_SIZE = 64 };
bool slq_traces_append(slq_context *ctx, slq_trace_store *store, const float *samples,
                       char name[SLQ_TRACE_NAME_SIZE]);

/* Writes what is still in memory. */
bool slq_traces_finish(slq_context *ctx, slq_trace_store *store);

#endif
