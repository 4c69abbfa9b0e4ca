/* The one road from recorded samples to those a model sees, in training and picking alike:
 * resample onto the absolute grid, then filter. Sample n of the grid is n periods after 1970. */
#ifndef SLQ_DSP_CONDITIONING_H
#define SLQ_DSP_CONDITIONING_H

#include "base/timestamp.h"
#include "dsp/butterworth.h"
#include "dsp/resample.h"

typedef struct {
    double rate_hz;
    slq_band band;
} slq_conditioning;

/* An unbroken stretch of one channel. */
typedef struct {
    slq_time start;
    double rate_hz;
    const float *samples;
    size_t count;
    double offset; /* already taken off the samples */
} slq_segment;

/* A stretch of the grid. */
typedef struct {
    int64_t first;
    size_t count;
    float *samples;
    uint8_t *live; /* 1 where a sample comes from data and is clear of the filter's edges */
} slq_grid_trace;

/* Scratch space for one thread. */
typedef struct {
    slq_time period;
    slq_filter filter;
    slq_resampler resampler;
    float *native, *gridded;
    size_t native_capacity, gridded_capacity;
} slq_conditioner;

static inline slq_time slq_grid_period(const slq_conditioning *conditioning) {
    return slq_duration(1 / conditioning->rate_hz);
}

void slq_conditioner_init(slq_conditioner *conditioner, const slq_conditioning *conditioning);
void slq_conditioner_free(slq_conditioner *conditioner);

/* How far to read past each end of a stretch for the cut to leave no mark in it. */
slq_time slq_conditioner_margin(const slq_conditioner *conditioner);
slq_time slq_conditioning_margin(const slq_conditioning *conditioning);

/* Only resamples: `count` samples of the grid from number `first`, all within the segment. */
bool slq_resample_segment(slq_context *ctx, slq_conditioner *conditioner,
                          const slq_segment *segment, int64_t first, float *out, size_t count);

/* Writes the part of `trace` that the segment covers, and leaves the rest. */
bool slq_condition(slq_context *ctx, slq_conditioner *conditioner, const slq_segment *segment,
                   const slq_grid_trace *trace);

#endif
