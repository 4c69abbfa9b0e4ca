#include "tremor/envelope_meter.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <string.h>

/* The built-in picker's. With the same first step, `tremor` agrees with `run --tremor`. */
static const slq_conditioning USUAL_CONDITIONING = {20, {1, 8, 4, true}};

/* The same bands as tell an event's kind. */
static const slq_conditioning HIGH_CONDITIONING = {40, {9, 15, 4, false}};
static const slq_conditioning LOW_CONDITIONING = {4, {0.5, 1, 4, true}};
static const double SLOWEST_FOR_HIGH_BAND_HZ = 32;

enum { BAND_FILTER_ORDER = 4, LEAD_S = 30 };

/* Smoothing an envelope can take it below zero, but not this often. A waveform is there half the
 * time. */
static const double MOST_NEGATIVE_SHARE = 0.2;

static int64_t samples_per_bin(const slq_conditioning *conditioning) {
    return SLQ_BIN / slq_grid_period(conditioning);
}

static bool holds_band(const slq_conditioning *conditioning, const double band_hz[2]) {
    double highest_hz = 0.4 * conditioning->rate_hz;
    if (conditioning->band.high_hz > 0) {
        highest_hz = fmin(highest_hz, conditioning->band.high_hz);
    }
    /* Without a high-pass, the zeros in a gap would be a step. */
    return conditioning->band.low_hz > 0 && conditioning->band.low_hz <= band_hz[0] &&
           highest_hz >= band_hz[1];
}

static bool fits_bins(const slq_block_layout *layout) {
    slq_time period = slq_grid_period(&layout->conditioning);
    return SLQ_BIN % period == 0 && layout->length * period % SLQ_BIN == 0 &&
           layout->shift * period % SLQ_BIN == 0;
}

slq_envelope_plan slq_plan_envelopes(const double band_hz[2], bool given,
                                     const slq_block_layout *reader, bool *shared) {
    slq_envelope_plan plan = {.band_hz = {band_hz[0], band_hz[1]}, .given = given};
    *shared = reader && fits_bins(reader) && holds_band(&reader->conditioning, band_hz);
    if (*shared) {
        plan.layout = *reader;
        return plan;
    }
    slq_conditioning conditioning = USUAL_CONDITIONING;
    if (given) {
        conditioning = (slq_conditioning){1 / SLQ_BIN_S};
    } else if (!holds_band(&conditioning, band_hz)) {
        conditioning.band.low_hz = band_hz[0] / 2;
        conditioning.band.high_hz = 0;
        /* Doubling keeps a whole number of samples in a bin. */
        while (!holds_band(&conditioning, band_hz)) {
            conditioning.rate_hz *= 2;
        }
    }
    int64_t rate_hz = llround(conditioning.rate_hz);
    plan.layout =
        (slq_block_layout){conditioning, .length = 3600 * rate_hz, .lead = LEAD_S * rate_hz,
                           .count = (3600 + 2 * LEAD_S) * rate_hz};
    return plan;
}

double slq_band_width_hz(const slq_envelope_plan *plan, slq_envelope_band band) {
    if (band == SLQ_HIGH_BAND) {
        return HIGH_CONDITIONING.band.high_hz - HIGH_CONDITIONING.band.low_hz;
    }
    if (band == SLQ_LOW_BAND) {
        return LOW_CONDITIONING.band.high_hz - LOW_CONDITIONING.band.low_hz;
    }
    return plan->band_hz[1] - plan->band_hz[0];
}

slq_span slq_envelope_block_reach(const slq_envelope_plan *plan, slq_time time) {
    const slq_block_layout *layout = &plan->layout;
    slq_time period = slq_grid_period(&layout->conditioning);
    slq_time margin = slq_conditioning_margin(&layout->conditioning);
    slq_time first = slq_block_in_layout(layout, time).start - layout->lead * period;
    return (slq_span){first - margin, first + layout->count * period + margin};
}

static size_t bins_in_block(const slq_envelope_plan *plan) {
    return (size_t)(plan->layout.length / samples_per_bin(&plan->layout.conditioning));
}

static void make_trace(slq_context *ctx, size_t count, slq_grid_trace *trace) {
    trace->count = count;
    trace->samples = slq_alloc(ctx, count, sizeof *trace->samples);
    trace->live = slq_alloc(ctx, count, sizeof *trace->live);
}

bool slq_envelope_meter_init(slq_context *ctx, const slq_recordings *recordings,
                             const slq_envelope_plan *plan, slq_envelope_meter *meter) {
    const slq_block_layout *layout = &plan->layout;
    slq_band band = {plan->band_hz[0], plan->band_hz[1], BAND_FILTER_ORDER, false};
    *meter = (slq_envelope_meter){*plan};
    if (!plan->given) {
        meter->band_filter = slq_butterworth(band, layout->conditioning.rate_hz);
    }
    meter->reader.records.waveforms = recordings->waveforms;
    meter->reader.max_gap_s = recordings->options.max_gap_s;
    slq_conditioner_init(&meter->conditioner, &layout->conditioning);
    slq_conditioner_init(&meter->high_conditioner, &HIGH_CONDITIONING);
    slq_conditioner_init(&meter->low_conditioner, &LOW_CONDITIONING);
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        make_trace(ctx, (size_t)layout->count, &meter->traces[c]);
    }
    size_t high_count = bins_in_block(plan) * (size_t)samples_per_bin(&HIGH_CONDITIONING);
    make_trace(ctx, SLQ_MAX(high_count, (size_t)layout->count), &meter->scratch);
    meter->powers = slq_alloc(ctx, SLQ_COMPONENTS * bins_in_block(plan), sizeof *meter->powers);
    return !slq_failed(ctx);
}

void slq_envelope_meter_free(slq_envelope_meter *meter) {
    slq_segment_reader_free(&meter->reader);
    slq_conditioner_free(&meter->conditioner);
    slq_conditioner_free(&meter->high_conditioner);
    slq_conditioner_free(&meter->low_conditioner);
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        free(meter->traces[c].samples);
        free(meter->traces[c].live);
    }
    free(meter->scratch.samples);
    free(meter->scratch.live);
    free(meter->powers);
}

/* Gaps are far longer than a bin, so its two ends tell whether all of it is live. */
static void bin_powers(const float *samples, const uint8_t *live, int64_t per_bin, size_t bins,
                       float *powers) {
    for (size_t bin = 0; bin < bins; bin++, samples += per_bin, live += per_bin) {
        float sum = 0;
        for (int64_t i = 0; i < per_bin; i++) {
            sum += samples[i] * samples[i];
        }
        powers[bin] = live[0] && live[per_bin - 1] ? sum / (float)per_bin : NAN;
    }
}

static slq_level level_of(float power) {
    if (!(power > 0)) {
        return SLQ_NO_LEVEL;
    }
    float level = logf(power) * (float)(10 * SLQ_LEVELS_PER_DB / M_LN10);
    return (slq_level)lrintf(SLQ_CLAMP(level, -INT16_MAX, INT16_MAX));
}

static bool check_is_envelope(slq_context *ctx, const slq_channel *channel,
                              const slq_grid_trace *trace, slq_time start) {
    size_t live = 0;
    size_t negative = 0;
    for (size_t i = 0; i < trace->count; i++) {
        live += trace->live[i];
        if (trace->samples[i] < 0) {
            negative++;
        }
    }
    if ((double)negative > MOST_NEGATIVE_SHARE * (double)live) {
        return slq_fail(ctx,
                        "%s is often negative in the hour from %s, so it is no envelope; leave "
                        "out --envelopes",
                        channel->id, slq_format_time(start).text);
    }
    return true;
}

static void measure_component(slq_context *ctx, slq_envelope_meter *meter,
                              const slq_block_reading *reading, int component) {
    const slq_block_layout *layout = &meter->plan.layout;
    const slq_grid_trace *trace = &reading->traces[component];
    const slq_channel *channel = reading->sensor->channels[component];
    float *samples = meter->scratch.samples;
    memcpy(samples, trace->samples, trace->count * sizeof *samples);
    if (channel && !meter->plan.given) {
        slq_filter_apply(&meter->band_filter, ctx->simd, samples, trace->count);
    } else if (channel && check_is_envelope(ctx, channel, trace, reading->start)) {
        for (size_t i = 0; i < trace->count; i++) {
            samples[i] = samples[i] > 0 ? samples[i] : NAN;
        }
    }
    size_t bins = bins_in_block(&meter->plan);
    bin_powers(samples + layout->lead, trace->live + layout->lead,
               samples_per_bin(&layout->conditioning), bins,
               meter->powers + (size_t)component * bins);
}

static bool has_any(const float *powers, size_t bins) {
    for (size_t bin = 0; bin < bins; bin++) {
        if (!isnan(powers[bin])) {
            return true;
        }
    }
    return false;
}

/* A component that is dead throughout the block is left out. A gap in one that is not is a gap in
 * the envelope, since two components and one differ in level. */
static void combine_components(const slq_envelope_meter *meter, slq_level *levels) {
    size_t bins = bins_in_block(&meter->plan);
    const float *vertical = meter->powers + SLQ_VERTICAL * bins;
    const float *first = meter->powers + SLQ_NORTH * bins;
    const float *second = meter->powers + SLQ_EAST * bins;
    if (!has_any(second, bins)) {
        second = first;
    }
    if (!has_any(first, bins)) {
        first = second;
    }
    bool has_horizontals = has_any(first, bins);
    for (size_t bin = 0; bin < bins; bin++) {
        if (has_horizontals) {
            levels[SLQ_TREMOR_BAND * bins + bin] = level_of((first[bin] + second[bin]) / 2);
            levels[SLQ_VERTICAL_BAND * bins + bin] = level_of(vertical[bin]);
        } else {
            levels[SLQ_TREMOR_BAND * bins + bin] = level_of(vertical[bin]);
        }
    }
}

static void measure_side_band(slq_context *ctx, slq_envelope_meter *meter,
                              const slq_block_reading *reading, slq_conditioner *conditioner,
                              slq_level *levels) {
    size_t bins = bins_in_block(&meter->plan);
    int64_t per_bin = SLQ_BIN / conditioner->period;
    slq_grid_trace trace = meter->scratch;
    trace.first = reading->start / conditioner->period;
    trace.count = bins * (size_t)per_bin;
    memset(trace.samples, 0, trace.count * sizeof *trace.samples);
    memset(trace.live, 0, trace.count);
    for (size_t i = 0; i < reading->reader->count; i++) {
        slq_condition(ctx, conditioner, &reading->reader->segments[i], &trace);
    }
    bin_powers(trace.samples, trace.live, per_bin, bins, meter->powers);
    for (size_t bin = 0; bin < bins; bin++) {
        levels[bin] = level_of(meter->powers[bin]);
    }
}

bool slq_measure_envelopes(slq_context *ctx, slq_envelope_meter *meter,
                           const slq_block_reading *reading, slq_envelope_block *block) {
    size_t bins = bins_in_block(&meter->plan);
    slq_level *levels = slq_alloc(ctx, SLQ_ENVELOPE_BANDS * bins, sizeof *levels);
    *block = (slq_envelope_block){reading->sensor,
                                  slq_block_in_layout(&meter->plan.layout, reading->start), levels};
    if (!levels) {
        return false;
    }
    for (size_t i = 0; i < SLQ_ENVELOPE_BANDS * bins; i++) {
        levels[i] = SLQ_NO_LEVEL;
    }
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        measure_component(ctx, meter, reading, c);
    }
    combine_components(meter, levels);
    if (!meter->plan.given) {
        measure_side_band(ctx, meter, reading, &meter->low_conditioner,
                          levels + SLQ_LOW_BAND * bins);
    }
    if (!meter->plan.given && reading->sensor->rate_hz >= SLOWEST_FOR_HIGH_BAND_HZ) {
        measure_side_band(ctx, meter, reading, &meter->high_conditioner,
                          levels + SLQ_HIGH_BAND * bins);
    }
    return !slq_failed(ctx);
}

/* The reader takes a constant off each segment, which a filter does not miss but an envelope does.
 */
static void restore_offsets(const slq_envelope_meter *meter, const slq_grid_trace *trace) {
    for (size_t s = 0; s < meter->reader.count; s++) {
        const slq_segment *segment = &meter->reader.segments[s];
        slq_time end = segment->start + slq_duration((double)segment->count / segment->rate_hz);
        int64_t from = SLQ_MAX(slq_ceil_div(segment->start, SLQ_BIN) - trace->first, 0);
        int64_t to = SLQ_MIN(slq_floor_div(end, SLQ_BIN) - trace->first, (int64_t)trace->count);
        for (int64_t i = from; i < to; i++) {
            trace->samples[i] += trace->live[i] ? (float)segment->offset : 0;
        }
    }
}

bool slq_read_envelope_block(slq_context *ctx, slq_envelope_meter *meter, const slq_sensor *sensor,
                             slq_time start, slq_envelope_block *block) {
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        slq_grid_trace *trace = &meter->traces[c];
        trace->first = start / meter->conditioner.period - meter->plan.layout.lead;
        if (!slq_read_conditioned(ctx, &meter->reader, sensor->channels[c], &meter->conditioner,
                                  trace)) {
            return false;
        }
        if (meter->plan.given && sensor->channels[c]) {
            restore_offsets(meter, trace);
        }
    }
    slq_block_reading reading = {sensor, start, meter->traces, &meter->reader};
    return slq_measure_envelopes(ctx, meter, &reading, block);
}
