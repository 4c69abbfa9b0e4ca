/* One channel as unbroken stretches fit for filtering. Each record is placed by its own time stamp,
 * to the nearest sample of its stretch; where records overlap, the earlier one stands. Short gaps
 * are bridged by a straight line. Flat stretches, runs of zeros and NaN count as gaps. */
#ifndef SLQ_WAVEFORM_SEGMENT_READER_H
#define SLQ_WAVEFORM_SEGMENT_READER_H

#include "dsp/conditioning.h"
#include "waveform/record_reader.h"

/* For one thread. Start from a struct that is zero but for `records.archive` and `max_gap_s`. */
typedef struct {
    slq_record_reader records;
    double max_gap_s; /* the longest to bridge */

    slq_segment *segments; /* in order of time */
    size_t count, capacity;

    float *samples;
    size_t sample_count, sample_capacity;
} slq_segment_reader;

void slq_segment_reader_free(slq_segment_reader *reader);

/* Replaces `segments` with those in `span`. */
bool slq_read_segments(slq_context *ctx, slq_segment_reader *reader, const slq_channel *channel,
                       slq_span span);

/* Fills `trace` with the channel, conditioned; zero where it is not live. A NULL channel is dead
 * throughout. */
bool slq_read_conditioned(slq_context *ctx, slq_segment_reader *reader, const slq_channel *channel,
                          slq_conditioner *conditioner, const slq_grid_trace *trace);

#endif
