#include "family/reconstruction.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"
#include "family/models.h"

#include <string.h>

/* The events are found again, at a threshold that passes whatever the catalog has; those that it
 * does not have within this time are then put back. */
static const double THRESHOLD = 4.5, SAME_EVENT_S = 0.6;
enum { ROUNDS = 6 };

/* Whitened energies. */
typedef struct {
    size_t sensor;
    double before, after, quiet;
} sensor_energy;

typedef struct {
    const slq_origin_list *catalog;
    slq_span origins, shown;
    slq_family_list active; /* borrowed from the caller's */
    int *numbers;           /* of those among the catalog's names */
    slq_source_model *models;
    slq_stretch_source source;
    slq_excerpt excerpt;
    sensor_energy *energies;
    slq_reconstructed_trace *channels; /* all of them, over the span that is shown */
} work;

static void choose_families(slq_context *ctx, const slq_family_list *families, work *w) {
    const slq_origin_list *catalog = w->catalog;
    bool *seen = slq_alloc(ctx, catalog->families.count, sizeof *seen);
    w->active = (slq_family_list){families->conditioning,
                                  slq_alloc(ctx, families->count, sizeof(slq_family))};
    w->numbers = slq_alloc(ctx, families->count, sizeof *w->numbers);
    for (size_t i = slq_first_origin_from(catalog, w->origins.start);
         seen && i < catalog->count && catalog->items[i].time < w->origins.end; i++) {
        if (catalog->items[i].family >= 0) {
            seen[catalog->items[i].family] = true;
        }
    }
    for (size_t i = 0; seen && w->active.items && w->numbers && i < families->count; i++) {
        int number = slq_names_find(&catalog->families, families->items[i].name);
        if (number >= 0 && seen[number]) {
            w->numbers[w->active.count] = number;
            w->active.items[w->active.count++] = families->items[i];
        }
    }
    free(seen);
}

static bool is_not_listed(const void *user, const slq_stretch *stretch,
                          const slq_fitted_event *event) {
    const work *w = user;
    const slq_origin_list *catalog = w->catalog;
    slq_time time =
        (stretch->first + llround(event->time)) * slq_grid_period(&w->active.conditioning);
    for (size_t i = slq_first_origin_from(catalog, time - slq_duration(SAME_EVENT_S));
         i < catalog->count && catalog->items[i].time <= time + slq_duration(SAME_EVENT_S); i++) {
        if (catalog->items[i].family == w->numbers[event->model]) {
            return false;
        }
    }
    return true;
}

/* The lower quartile of the residual's variance, but no more than the whole day's quiet one. */
static double quiet_variance(slq_context *ctx, const slq_framing *f,
                             const slq_stretch_channel *channel) {
    float *weights = slq_alloc(ctx, f->cell_count, sizeof *weights);
    size_t count = 0;
    for (size_t i = 0; weights && i < f->cell_count; i++) {
        if (channel->live_cells[i]) {
            weights[count++] = channel->cell_weights[i];
        }
    }
    double variance =
        count > 0 ? f->band_share / slq_select_rank(weights, count, count * 3 / 4) : 1;
    free(weights);
    return fmin(variance, 1);
}

/* Over the time in which the waves of the stretch's share of the origins arrive. */
static void add_energies(slq_context *ctx, const work *w, const slq_stretch *stretch,
                         bool subtracted) {
    const slq_framing *f = &w->source.framing;
    slq_time period = slq_grid_period(&f->conditioning);
    slq_span span = slq_span_overlap(
        w->origins, (slq_span){stretch->start, stretch->start + SLQ_STRETCH_DURATION});
    int64_t travel = (w->models->start + w->models->end) / 2;
    size_t first = (size_t)(span.start / period + travel - stretch->first) / (size_t)f->cell;
    size_t end = (size_t)(span.end / period + travel - stretch->first) / (size_t)f->cell;
    for (size_t i = 0; i < stretch->channel_count; i++) {
        const slq_stretch_channel *channel = &stretch->channels[i];
        sensor_energy *own = &w->energies[i / SLQ_COMPONENTS];
        own->sensor = i / SLQ_COMPONENTS;
        double quiet = subtracted && channel->live ? quiet_variance(ctx, f, channel) : 0;
        for (size_t cell = first; channel->live && cell < end; cell++) {
            if (!channel->live_cells[cell]) {
                continue;
            }
            double energy = slq_energy(channel->residual + cell * (size_t)f->cell, (size_t)f->cell);
            if (subtracted) {
                own->after += energy;
                own->quiet += quiet * f->cell;
            } else {
                own->before += energy;
            }
        }
    }
}

static float *copy_shown(slq_context *ctx, const work *w, const slq_grid_trace *trace) {
    slq_time period = slq_grid_period(&w->active.conditioning);
    size_t length = (size_t)((w->shown.end - w->shown.start) / period);
    size_t first = (size_t)(w->shown.start / period - trace->first);
    float *copy = slq_alloc(ctx, length, sizeof *copy);
    for (size_t i = 0; copy && i < length && first + i < trace->count; i++) {
        copy[i] = trace->live[first + i] ? trace->samples[first + i] : 0;
    }
    return copy;
}

static void keep_traces(slq_context *ctx, const work *w, slq_stretch *stretch) {
    for (size_t i = 0; i < stretch->channel_count; i++) {
        if (stretch->channels[i].live) {
            w->channels[i].sensor = &w->source.recordings->sensors[i / SLQ_COMPONENTS];
            w->channels[i].recorded = copy_shown(ctx, w, &stretch->channels[i].recorded);
        }
    }
    for (size_t i = 0; i < stretch->events.count; i++) {
        const slq_fitted_event *event = &stretch->events.items[i];
        slq_add_to_recorded(&w->source.framing, stretch, &w->models[event->model], event, -1);
    }
    for (size_t i = 0; i < stretch->channel_count; i++) {
        if (stretch->channels[i].live) {
            w->channels[i].residual = copy_shown(ctx, w, &stretch->channels[i].recorded);
        }
    }
}

static void take_apart(slq_context *ctx, work *w, slq_time start) {
    if (!slq_read_excerpt(ctx, &(slq_stretch_choice){start}, 1, &w->excerpt)) {
        return;
    }
    slq_stretch *stretch = w->excerpt.stretches;
    add_energies(ctx, w, stretch, false);
    slq_pursue_excerpt(ctx, &w->excerpt,
                       &(slq_pursuit){w->models, w->active.count, NULL, THRESHOLD, ROUNDS});
    for (size_t i = 0; i < w->active.count; i++) {
        slq_restore_events(&w->source.framing, stretch, w->models, i, is_not_listed, w);
    }
    add_energies(ctx, w, stretch, true);
    if (w->shown.start < w->shown.end && w->shown.start >= start &&
        w->shown.start < start + SLQ_STRETCH_DURATION) {
        keep_traces(ctx, w, stretch);
    }
}

static int compare_explained(const void *first, const void *second) {
    const sensor_energy *a = first;
    const sensor_energy *b = second;
    int order = SLQ_COMPARE(b->before - b->after, a->before - a->after);
    return order ? order : SLQ_COMPARE(a->sensor, b->sensor);
}

static void summarise(const work *w, slq_reconstruction *result) {
    size_t count = w->source.recordings->sensor_count;
    double shares[SLQ_RECONSTRUCTED_SENSORS];
    size_t used = 0;
    slq_sort(w->energies, count, sizeof *w->energies, compare_explained);
    for (const sensor_energy *e = w->energies;
         used < SLQ_MIN(count, SLQ_RECONSTRUCTED_SENSORS) && e->before > e->after; e++) {
        shares[used++] = (e->before - e->after) / (e->before - fmin(e->quiet, e->after));
        for (int c = SLQ_COMPONENTS; c-- > 0;) {
            slq_reconstructed_trace *trace = &w->channels[SLQ_COMPONENTS * e->sensor + (size_t)c];
            if (trace->recorded && trace->residual) {
                result->traces[result->trace_count++] = *trace;
                *trace = (slq_reconstructed_trace){0};
                break;
            }
        }
    }
    result->explained_share = slq_quantile(shares, used, 0.5);
    result->length =
        (size_t)((w->shown.end - w->shown.start) / slq_grid_period(&w->active.conditioning));
}

static bool prepare(slq_context *ctx, const slq_recordings *recordings, work *w) {
    slq_framing framing = slq_framing_for(&w->active, ctx->simd);
    w->models = slq_alloc(ctx, w->active.count, sizeof *w->models);
    w->energies = slq_alloc(ctx, recordings->sensor_count, sizeof *w->energies);
    w->channels = slq_alloc(ctx, SLQ_COMPONENTS * recordings->sensor_count, sizeof *w->channels);
    if (slq_failed(ctx) ||
        !slq_open_stretch_source(ctx, recordings, &framing, slq_midnight(w->origins.start),
                                 &w->active, &w->source)) {
        return false;
    }
    w->source.keeps_recorded = true;
    return slq_excerpt_init(ctx, &w->source, &w->excerpt) &&
           slq_make_models(ctx, &w->excerpt, &w->active, w->models);
}

bool slq_reconstruct(slq_context *ctx, const slq_recordings *recordings,
                     const slq_family_list *families, const slq_origin_list *catalog,
                     slq_span origins, slq_span shown, slq_reconstruction *result) {
    work w = {catalog, origins, shown};
    result->explained_share = NAN;
    choose_families(ctx, families, &w);
    if (!slq_failed(ctx) && w.active.count > 0 && prepare(ctx, recordings, &w)) {
        for (slq_time start =
                 slq_floor_div(origins.start, SLQ_STRETCH_DURATION) * SLQ_STRETCH_DURATION;
             start < origins.end && !slq_failed(ctx); start += SLQ_STRETCH_DURATION) {
            take_apart(ctx, &w, start);
        }
        summarise(&w, result);
    }
    for (size_t i = 0; w.channels && i < SLQ_COMPONENTS * recordings->sensor_count; i++) {
        free(w.channels[i].recorded);
        free(w.channels[i].residual);
    }
    for (size_t i = 0; w.models && i < w.active.count; i++) {
        slq_source_model_free(&w.models[i]);
    }
    slq_excerpt_free(&w.excerpt);
    free(w.source.whiteners);
    free(w.channels);
    free(w.energies);
    free(w.models);
    free(w.numbers);
    free(w.active.items);
    return !slq_failed(ctx);
}

void slq_reconstruction_free(slq_reconstruction *result) {
    for (size_t i = 0; i < result->trace_count; i++) {
        free(result->traces[i].recorded);
        free(result->traces[i].residual);
    }
}
