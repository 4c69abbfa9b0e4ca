#include "train/comparison.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"
#include "pick/annotator.h"

/* A stretch is scored in cells: a pick counts within half a cell of an arrival. */
enum { CELL_S = 2, CELLS = SLQ_STRETCH_S / CELL_S };
static const slq_time CELL = CELL_S * SLQ_SECOND;

/* Chance is measured this much later, clear of the arrival's own peak and before most coda ends. */
static const slq_time CHANCE_DELAY = 7 * SLQ_SECOND;

static const double SURE_FALSE_RATE = 0.1;
enum { LEAST_ARRIVALS = 50, LEAST_NOISE_STRETCHES = 10 };

typedef struct {
    slq_time time;
    size_t stretch;
    bool counts; /* it is sure, and it and its chance trial are well within the stretch */
} arrival;

typedef struct {
    arrival *items; /* by stretch */
    size_t count, capacity, counted;
} arrival_list;

/* Adds the S of one family's events that fall in or beside the stretch. */
static void add_arrivals(slq_context *ctx, const slq_test_records *records, size_t stretch,
                         const slq_label *stack, arrival_list *list) {
    const slq_origin_list *catalog = records->catalog;
    const char *name = records->stack_labels->catalog.families.names[stack->origin->family];
    int family = slq_names_find(&catalog->families, name);
    slq_time travel = stack->times[SLQ_S] - stack->origin->time;
    slq_span span = records->stretches->held_back_events.items[stretch].span;
    size_t end = slq_first_origin_from(catalog, span.end + CELL - travel);
    for (size_t i = slq_first_origin_from(catalog, span.start - CELL - travel); i < end; i++) {
        const slq_origin *origin = &catalog->items[i];
        if (family < 0 || origin->family != family) {
            continue;
        }
        if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
            return;
        }
        arrival *added = &list->items[list->count++];
        *added = (arrival){origin->time + travel, stretch};
        bool doubtful = origin->false_rate > SURE_FALSE_RATE;
        if (!doubtful && added->time > span.start + CELL &&
            added->time + CHANCE_DELAY < span.end - CELL) {
            added->counts = true;
            list->counted++;
        }
    }
}

static bool list_arrivals(slq_context *ctx, const slq_test_records *records, arrival_list *list) {
    const slq_stretch_list *stretches = &records->stretches->held_back_events;
    const slq_label_list *labels = records->stack_labels;
    for (size_t i = 0; i < stretches->count; i++) {
        int station = slq_names_find(&labels->stations, stretches->items[i].sensor->station);
        for (size_t j = 0; j < labels->count; j++) {
            const slq_label *stack = &labels->items[j];
            if (stack->station == station && stack->times[SLQ_S] != SLQ_NO_ARRIVAL) {
                add_arrivals(ctx, records, i, stack, list);
            }
        }
    }
    return !slq_failed(ctx);
}

bool slq_check_test_records(slq_context *ctx, const slq_test_records *records) {
    arrival_list arrivals = {0};
    size_t noise = records->stretches->held_back_noise.count;
    if (list_arrivals(ctx, records, &arrivals) &&
        (arrivals.counted < LEAST_ARRIVALS || noise < LEAST_NOISE_STRETCHES)) {
        slq_fail(ctx,
                 "the time held back (%s) has %zu S arrivals and %zu stretches of quiet; a "
                 "comparison needs %d and %d, so use a longer run",
                 records->stretches->held_back, arrivals.counted, noise, LEAST_ARRIVALS,
                 LEAST_NOISE_STRETCHES);
    }
    free(arrivals.items);
    return !slq_failed(ctx);
}

/* The highest probability of S in the cell round `time`. */
static double score_at(const slq_annotation *annotation, slq_time time) {
    size_t first = (size_t)(slq_floor_div(time - CELL / 2, annotation->period) - annotation->first);
    size_t count = SLQ_MIN((size_t)(CELL / annotation->period), annotation->count - first);
    return slq_peak_size(annotation->probabilities[SLQ_S] + first, count);
}

/* One picker's answers. */
typedef struct {
    double *at_arrivals, *by_chance; /* for each arrival that counts */
    double *elsewhere;               /* in cells with no arrival, where a pick would be wrong */
    size_t elsewhere_count;
} scores;

/* For the arrivals from `first` to `end`, which are all that the stretch has. */
static void score_stretch(const slq_annotation *annotation, slq_span span, const arrival *arrivals,
                          size_t first, size_t end, scores *s) {
    for (size_t i = first; i < end; i++) {
        if (arrivals[i].counts) {
            s->at_arrivals[i] = score_at(annotation, arrivals[i].time);
            s->by_chance[i] = score_at(annotation, arrivals[i].time + CHANCE_DELAY);
        }
    }
    for (slq_time middle = span.start + CELL / 2; middle < span.end; middle += CELL) {
        bool clear = true;
        for (size_t i = first; clear && i < end; i++) {
            clear = llabs(arrivals[i].time - middle) > CELL + CELL / 4;
        }
        if (clear) {
            s->elsewhere[s->elsewhere_count++] = score_at(annotation, middle);
        }
    }
}

static bool score_records(slq_context *ctx, const slq_test_records *records, const slq_model *model,
                          const arrival_list *arrivals, scores *s) {
    const slq_stretch_list *active = &records->stretches->held_back_events;
    const slq_stretch_list *quiet = &records->stretches->held_back_noise;
    slq_network *network = slq_network_new(ctx, &model->graph, model->parameters);
    if (!network) {
        return false;
    }
    slq_annotator_setup setup = {model, network, records->recordings,
                                 model->description.samples / 2};
    slq_time period = slq_grid_period(&model->description.conditioning);
    size_t length = (size_t)(SLQ_STRETCH_S * SLQ_SECOND / period);
    slq_annotator *annotator = slq_annotator_new(ctx, &setup, length);
    size_t total = active->count + quiet->count;
    size_t end = 0;
    for (size_t i = 0; i < total && !slq_failed(ctx); i++) {
        const slq_stretch *stretch =
            i < active->count ? &active->items[i] : &quiet->items[i - active->count];
        size_t first = end;
        while (end < arrivals->count && arrivals->items[end].stretch == i) {
            end++;
        }
        slq_annotation annotation = {slq_floor_div(stretch->span.start, period), length};
        if (slq_annotate(ctx, annotator, stretch->sensor, &annotation)) {
            score_stretch(&annotation, stretch->span, arrivals->items, first, end, s);
        }
        slq_progress(ctx, "comparing", (double)i / (double)total);
    }
    slq_annotator_free(annotator);
    slq_network_free(network);
    return !slq_failed(ctx);
}

/* Sets each arrival's credit: 1 if it is found, less 1 if its chance trial is. Returns the
 * threshold. */
static double test_picker(slq_context *ctx, const slq_test_records *records, const slq_model *model,
                          const arrival_list *arrivals, double *credits) {
    size_t stretches =
        records->stretches->held_back_events.count + records->stretches->held_back_noise.count;
    scores s = {slq_alloc(ctx, arrivals->count, sizeof(double)),
                slq_alloc(ctx, arrivals->count, sizeof(double)),
                slq_alloc(ctx, stretches * CELLS, sizeof(double))};
    double threshold = NAN;
    if (s.at_arrivals && s.by_chance && s.elsewhere &&
        score_records(ctx, records, model, arrivals, &s)) {
        threshold = slq_quantile(s.elsewhere, s.elsewhere_count,
                                 1 - SLQ_WRONG_PICKS_AN_HOUR * CELL_S / 3600.0);
        for (size_t i = 0; i < arrivals->count; i++) {
            if (s.at_arrivals[i] > threshold) {
                credits[i]++;
            }
            if (s.by_chance[i] > threshold) {
                credits[i]--;
            }
        }
    }
    free(s.at_arrivals);
    free(s.by_chance);
    free(s.elsewhere);
    return threshold;
}

/* Arrivals of the same time, at any station, are not independent, so their deviations are summed
 * before they are squared (Liang and Zeger 1986). */
static double error_of_gain(const slq_stretch *stretches, const arrival_list *arrivals,
                            const double *before, const double *after, double gain) {
    double variance = 0;
    double deviation = 0;
    for (size_t i = 0; i < arrivals->count; i++) {
        const arrival *a = &arrivals->items[i];
        if (a->counts) {
            deviation += after[i] - before[i] - gain;
        }
        if (i + 1 == arrivals->count ||
            stretches[a[1].stretch].span.start != stretches[a->stretch].span.start) {
            variance += deviation * deviation;
            deviation = 0;
        }
    }
    return sqrt(variance) / (double)arrivals->counted;
}

bool slq_compare_pickers(slq_context *ctx, const slq_test_records *records,
                         const slq_model *const models[2], slq_comparison *comparison) {
    arrival_list arrivals = {0};
    double *credits = list_arrivals(ctx, records, &arrivals)
                          ? slq_alloc(ctx, 2 * arrivals.count, sizeof *credits)
                          : NULL;
    size_t count = arrivals.count;
    *comparison = (slq_comparison){arrivals.counted};
    for (size_t m = 0; credits && m < 2; m++) {
        comparison->thresholds[m] =
            test_picker(ctx, records, models[m], &arrivals, credits + m * count);
        for (size_t i = 0; i < count; i++) {
            comparison->recalls[m] += credits[m * count + i] / (double)arrivals.counted;
        }
    }
    if (credits) {
        comparison->gain_error =
            error_of_gain(records->stretches->held_back_events.items, &arrivals, credits,
                          credits + count, comparison->recalls[1] - comparison->recalls[0]);
    }
    free(credits);
    free(arrivals.items);
    return !slq_failed(ctx);
}
