/* The envelopes of one sensor in one block. */
#ifndef SLQ_TREMOR_ENVELOPE_METER_H
#define SLQ_TREMOR_ENVELOPE_METER_H

#include "waveform/block_layout.h"

/* Envelopes have a value for each bin of time. Bins lie fixed in absolute time. */
#define SLQ_BIN (SLQ_SECOND / 2)
#define SLQ_BIN_S 0.5

/* A bin's mean power in hundredths of a decibel, which keeps a day of a large network small. */
typedef int16_t slq_level;
enum { SLQ_NO_LEVEL = INT16_MIN, SLQ_LEVELS_PER_DB = 100 };

static inline float slq_power_of(double level) {
    return expf((float)level * (float)(M_LN10 / 10 / SLQ_LEVELS_PER_DB));
}

/* Each is the power of one component. */
typedef enum {
    SLQ_TREMOR_BAND,   /* the mean of the horizontals, or the vertical where there is none */
    SLQ_VERTICAL_BAND, /* the same band on the vertical, where there are horizontals too */
    SLQ_HIGH_BAND,     /* above tremor, where a local earthquake is strong */
    SLQ_LOW_BAND,      /* below it, where a distant one is */
    SLQ_ENVELOPE_BANDS
} slq_envelope_band;

typedef struct {
    slq_block_layout layout;
    double band_hz[2];
    bool given; /* the files hold envelopes already, which fill only the first band */
} slq_envelope_plan;

/* Takes the layout of `reader`, the picker or NULL, if its traces hold the band. */
slq_envelope_plan slq_plan_envelopes(const double band_hz[2], bool given,
                                     const slq_block_layout *reader, bool *shared);

double slq_band_width_hz(const slq_envelope_plan *plan, slq_envelope_band band);

/* All of the record that can change the block that holds `time`. */
slq_span slq_envelope_block_reach(const slq_envelope_plan *plan, slq_time time);

typedef struct {
    const slq_sensor *sensor;
    slq_span span;
    slq_level *levels; /* by band and bin; free() them even after a failure */
} slq_envelope_block;

/* Scratch space for one thread. */
typedef struct {
    slq_envelope_plan plan;
    slq_filter band_filter;
    slq_segment_reader reader;
    slq_conditioner conditioner, high_conditioner, low_conditioner;
    slq_grid_trace traces[SLQ_COMPONENTS], scratch;
    float *powers; /* by component and bin; NaN in gaps */
} slq_envelope_meter;

/* Free it even after a failure. */
bool slq_envelope_meter_init(slq_context *ctx, const slq_recordings *recordings,
                             const slq_envelope_plan *plan, slq_envelope_meter *meter);
void slq_envelope_meter_free(slq_envelope_meter *meter);

/* The two give the same levels, to the bit. */
bool slq_measure_envelopes(slq_context *ctx, slq_envelope_meter *meter,
                           const slq_block_reading *reading, slq_envelope_block *block);
bool slq_read_envelope_block(slq_context *ctx, slq_envelope_meter *meter, const slq_sensor *sensor,
                             slq_time start, slq_envelope_block *block);

#endif
