/* Blocks of about an hour that lie fixed in absolute time, and what is read for each. */
#ifndef SLQ_WAVEFORM_BLOCK_LAYOUT_H
#define SLQ_WAVEFORM_BLOCK_LAYOUT_H

#include "base/numeric.h"
#include "waveform/segment_reader.h"
#include "waveform/sensors.h"

/* In samples of the conditioning's grid. */
typedef struct {
    slq_conditioning conditioning;
    int64_t length, shift; /* blocks start at the shift plus multiples of the length */
    int64_t lead, count;   /* a block's traces start so early, and are so long */
} slq_block_layout;

/* The block that holds `time`. */
static inline slq_span slq_block_in_layout(const slq_block_layout *layout, slq_time time) {
    slq_time period = slq_grid_period(&layout->conditioning);
    slq_time shift = layout->shift * period;
    slq_time length = layout->length * period;
    slq_time start = slq_floor_div(time - shift, length) * length + shift;
    return (slq_span){start, start + length};
}

/* One sensor's block as it has just been read, for a second use. */
typedef struct {
    const slq_sensor *sensor;
    slq_time start;
    const slq_grid_trace *traces;     /* by component */
    const slq_segment_reader *reader; /* it still holds the last component that the sensor has */
} slq_block_reading;

#endif
