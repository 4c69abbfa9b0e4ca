#include "report/bursts.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"
#include "family/reconstruction.h"
#include "family/template_files.h"
#include "report/packing.h"
#include "subtract/framing.h"

/* A burst is so many events or more with no longer pause. A long one is listed by the hour. */
enum { FEWEST_EVENTS = 10, MOST_BURSTS = 12 };
static const slq_time LONGEST_PAUSE = 15 * SLQ_SECOND, SHOWN_DURATION = 45 * SLQ_SECOND;

/* It holds the origins of its events. */
typedef struct {
    slq_span span;
    size_t count;
} burst;

/* Their waves are taken apart in stretches, which hold other events too. */
static const slq_time SURROUNDINGS = 2 * SLQ_STRETCH_DURATION;

static int compare_sizes(const void *first, const void *second) {
    const burst *a = first;
    const burst *b = second;
    int order = SLQ_COMPARE(b->count, a->count);
    return order ? order : SLQ_COMPARE(a->span.start, b->span.start);
}

/* Returns how many there are, and leaves the largest in order. `largest` has a spare place. */
static size_t find_bursts(const slq_origin_series *catalog, burst largest[MOST_BURSTS + 1]) {
    slq_origin_reader reader = {catalog};
    size_t count = 0;
    for (size_t first = 0, end = 0; first < catalog->count; first = end) {
        slq_time start = slq_origin_at(&reader, first)->time;
        slq_time limit = SLQ_MIN(start + SLQ_HOUR, slq_midnight(start) + SLQ_DAY);
        slq_time last = start;
        for (end = first + 1; end < catalog->count; end++) {
            slq_time time = slq_origin_at(&reader, end)->time;
            if (time >= limit || time - last > LONGEST_PAUSE) {
                break;
            }
            last = time;
        }
        if (end - first >= FEWEST_EVENTS) {
            size_t kept = SLQ_MIN(count, MOST_BURSTS);
            largest[kept] = (burst){{start, last + 1}, end - first};
            slq_sort(largest, kept + 1, sizeof *largest, compare_sizes);
            count++;
        }
    }
    return count;
}

static size_t count_families(const slq_origin_list *catalog, burst b) {
    const slq_origin *events = catalog->items + slq_first_origin_from(catalog, b.span.start);
    size_t count = 0;
    for (size_t i = 0; i < b.count; i++) {
        size_t same = 0;
        while (events[same].family != events[i].family) {
            same++;
        }
        if (same == i && events[i].family >= 0) {
            count++;
        }
    }
    return count;
}

/* From the whole second at which the most origins follow. */
static slq_span densest_part(const slq_origin_list *catalog, burst b) {
    size_t first = slq_first_origin_from(catalog, b.span.start);
    size_t best = first;
    size_t most = 0;
    for (size_t i = first; i < first + b.count; i++) {
        size_t count =
            slq_first_origin_from(catalog, catalog->items[i].time + SHOWN_DURATION / 2) - i;
        if (count > most) {
            most = count;
            best = i;
        }
    }
    slq_time start = slq_floor_div(catalog->items[best].time, SLQ_SECOND) * SLQ_SECOND;
    return (slq_span){start, start + SHOWN_DURATION};
}

/* All three parts have the scale of the recording. */
static json_t *describe_trace(slq_context *ctx, const slq_reconstructed_trace *trace,
                              size_t length) {
    double scale = 127 / (slq_peak_size(trace->recorded, length) + 1e-30);
    json_t *recorded = slq_pack_samples(ctx, trace->recorded, length, scale);
    slq_add_scaled(trace->recorded, trace->residual, length, -1);
    return json_pack("{s:o, s:[o,o,o]}", "station", slq_json_text(trace->sensor->station), "parts",
                     recorded, slq_pack_samples(ctx, trace->recorded, length, scale),
                     slq_pack_samples(ctx, trace->residual, length, scale));
}

static json_t *describe_sample(slq_context *ctx, const slq_origin_list *catalog, slq_span shown,
                               const slq_reconstruction *reconstruction) {
    json_t *traces = json_array();
    json_t *origins = json_array();
    for (size_t i = 0; i < reconstruction->trace_count; i++) {
        json_array_append_new(
            traces, describe_trace(ctx, &reconstruction->traces[i], reconstruction->length));
    }
    for (size_t i = slq_first_origin_from(catalog, shown.start);
         i < catalog->count && catalog->items[i].time < shown.end; i++) {
        json_array_append_new(origins,
                              json_real(slq_seconds(catalog->items[i].time - shown.start)));
    }
    return json_pack("{s:f, s:f, s:o, s:o}", "start", slq_seconds(shown.start), "seconds",
                     slq_seconds(SHOWN_DURATION), "traces", traces, "origins", origins);
}

json_t *slq_report_bursts(slq_context *ctx, const slq_recordings *recordings, const char *templates,
                          const slq_origin_series *catalog) {
    burst largest[MOST_BURSTS + 1];
    size_t count = find_bursts(catalog, largest);
    slq_origin_list nearby = {0};
    slq_family_list families = {0};
    /* The run has warned of anything about its own templates already. */
    slq_context hushed = slq_context_branch(ctx);
    hushed.log = NULL;
    if (count > 0 &&
        !slq_read_templates(&hushed, templates, (double[]){1, 8}, recordings, &families)) {
        slq_set_error(ctx, hushed.status, "%s", hushed.error);
    }
    json_t *rows = json_array();
    json_t *sample = NULL;
    for (size_t i = 0; i < SLQ_MIN(count, MOST_BURSTS) && !slq_failed(ctx); i++) {
        burst b = largest[i];
        slq_span around = {b.span.start - SURROUNDINGS, b.span.end + SURROUNDINGS};
        if (!slq_copy_origins_in(ctx, catalog, around, &nearby)) {
            break;
        }
        slq_span origins = {slq_floor_div(b.span.start, SLQ_SECOND) * SLQ_SECOND, b.span.end};
        slq_span shown = i == 0 ? densest_part(&nearby, b) : (slq_span){0};
        slq_reconstruction reconstruction = {0};
        slq_reconstruct(ctx, recordings, &families, &nearby, origins, shown, &reconstruction);
        json_array_append_new(rows, json_pack("[f,f,I,I,o]", slq_seconds(origins.start),
                                              slq_seconds(origins.end), (json_int_t)b.count,
                                              (json_int_t)count_families(&nearby, b),
                                              slq_json_number(reconstruction.explained_share)));
        if (i == 0) {
            sample = describe_sample(ctx, &nearby, shown, &reconstruction);
        }
        slq_reconstruction_free(&reconstruction);
    }
    free(nearby.items);
    slq_family_list_free(&families);
    return json_pack("{s:I, s:o, s:o*}", "count", (json_int_t)count, "largest", rows, "sample",
                     sample);
}
