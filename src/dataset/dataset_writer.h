/* Writes a dataset in SeisBench's layout, in buckets. */
#ifndef SLQ_DATASET_DATASET_WRITER_H
#define SLQ_DATASET_DATASET_WRITER_H

#include "base/files.h"
#include "base/place.h"
#include "dataset/dataset.h"

/* Empty text and NaN mark what is not known. */
typedef struct {
    const char *station, *event, *family;
    slq_time start;
    double arrivals[SLQ_PHASES]; /* in samples */
    slq_place source;
    double magnitude, distance_km, snr_db;
} slq_trace_label;

typedef struct {
    slq_output metadata, waveforms;
    slq_trace_store *store;
    double rate_hz;
    size_t counts[2]; /* without and with an arrival */
} slq_dataset_writer;

/* Close the writer even after a failure. */
bool slq_dataset_writer_open(slq_context *ctx, slq_dataset_writer *writer, const char *folder,
                             double rate_hz, size_t length);

/* The split follows from the family, else the event, else the time. */
bool slq_dataset_writer_add(slq_context *ctx, slq_dataset_writer *writer,
                            const slq_trace_label *label, const float *samples);

bool slq_dataset_writer_close(slq_context *ctx, slq_dataset_writer *writer);

#endif
