#include "family/stacker.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "dsp/fft.h"
#include "dsp/series.h"
#include "waveform/segment_reader.h"

#include <string.h>

/* The archive is read in tiles that lie fixed in time, so dense events share the reading. */
static const double TILE_S = 240;

typedef struct {
    int64_t first; /* sample */
    size_t stack;  /* among the site's */
} request;

typedef struct {
    slq_station_stack *stack;
    double weight;
    float complex *phases;
} accumulator;

/* One site's work. */
typedef struct {
    const slq_site *site;
    slq_stack_kind kind;
    double rate_hz;
    size_t longest;
    slq_segment_reader reader;
    slq_conditioner conditioner;
    slq_fft fft;
    const slq_sensor *sensor;
    slq_grid_trace tile[SLQ_COMPONENTS];

    accumulator *sums;
    size_t sum_count, sum_capacity;
    request *requests;
    size_t count, capacity;
} site_work;

static void list_requests(slq_context *ctx, site_work *w, int site, size_t most_members,
                          slq_family_list *families) {
    for (size_t i = 0; i < families->count; i++) {
        const slq_family *family = &families->items[i];
        size_t members = SLQ_MIN(family->member_count, most_members);
        for (size_t j = 0; j < family->stack_count; j++) {
            slq_station_stack *stack = &family->stacks[j];
            if (stack->site != site ||
                !SLQ_RESERVE(ctx, w->sums, w->sum_capacity, w->sum_count + 1) ||
                !SLQ_RESERVE(ctx, w->requests, w->capacity, w->count + members)) {
                continue;
            }
            size_t size = 3 * (size_t)stack->length;
            free(stack->samples);
            free(stack->shared);
            free(stack->squares);
            stack->count = 0;
            stack->samples = slq_alloc(ctx, size, sizeof(float));
            stack->shared =
                w->kind == SLQ_BARE_STACK ? NULL : slq_alloc(ctx, size / 3, sizeof(float));
            stack->squares =
                w->kind == SLQ_BARE_STACK ? NULL : slq_alloc(ctx, size / 3, sizeof(float));
            w->sums[w->sum_count] = (accumulator){stack, 0,
                                                  w->kind == SLQ_PHASE_WEIGHTED_STACK
                                                      ? slq_alloc(ctx, size, sizeof(float complex))
                                                      : NULL};
            for (size_t k = 0; k < members; k++) {
                w->requests[w->count++] = (request){
                    slq_floor_div(family->members[k], w->conditioner.period) + stack->offset,
                    w->sum_count};
            }
            w->sum_count++;
            w->longest = SLQ_MAX(w->longest, (size_t)stack->length);
        }
    }
}

static int compare_requests(const void *first, const void *second) {
    const request *a = first;
    const request *b = second;
    return a->first != b->first ? SLQ_COMPARE(a->first, b->first) : SLQ_COMPARE(a->stack, b->stack);
}

static void load_tile(slq_context *ctx, site_work *w, int64_t first) {
    slq_time period = w->conditioner.period;
    w->sensor = slq_choose_sensor(
        w->site, (slq_span){first * period, (first + (int64_t)w->tile->count) * period});
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        w->tile[c].first = first;
        slq_read_conditioned(ctx, &w->reader, w->sensor ? w->sensor->channels[c] : NULL,
                             &w->conditioner, &w->tile[c]);
    }
}

/* Adds the unit phasor of the analytic signal. */
static void add_phases(const slq_fft *fft, const float *samples, size_t length,
                       float complex *phases) {
    memset(fft->samples, 0, fft->length * sizeof(float));
    memcpy(fft->samples, samples, length * sizeof(float));
    slq_fft_forward(fft);
    for (size_t k = 0; k < fft->bins; k++) {
        fft->spectrum[k] = slq_times(fft->spectrum[k], -I / (float)fft->length);
    }
    slq_fft_inverse(fft);
    for (size_t i = 0; i < length; i++) {
        float size = hypotf(samples[i], fft->samples[i]);
        phases[i] += size > 0 ? (samples[i] + fft->samples[i] * I) / size : 0;
    }
}

static void add_event(site_work *w, accumulator *sum, size_t start) {
    slq_station_stack *stack = sum->stack;
    size_t length = (size_t)stack->length;
    size_t arrival = (size_t)SLQ_CLAMP(
        lround(stack->expected_s[SLQ_S] * w->rate_hz) - stack->offset, 0, stack->length - 1);
    size_t from = arrival - SLQ_MIN(arrival, (size_t)(8 * w->rate_hz));
    size_t count = SLQ_MIN((size_t)(16 * w->rate_hz), length - from);
    double energy = 0;
    /* Another sensor's waveforms are not the same waveforms. */
    if (!w->sensor || (stack->sensor && stack->sensor != w->sensor)) {
        return;
    }
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        if (w->sensor->channels[c] && memchr(w->tile[c].live + start + from, 0, count)) {
            return;
        }
        energy += slq_energy(w->tile[c].samples + start + from, count);
    }
    if (!(energy > 0)) {
        return;
    }
    float weight = (float)(1 / sqrt(energy / (double)count));
    for (size_t c = 0; c < SLQ_COMPONENTS; c++) {
        const float *samples = w->tile[c].samples + start;
        slq_add_scaled(stack->samples + c * length, samples, length, weight);
        for (size_t i = 0; stack->squares && i < length; i++) {
            stack->squares[i] += weight * samples[i] * weight * samples[i];
        }
        if (sum->phases) {
            add_phases(&w->fft, samples, length, sum->phases + c * length);
        }
    }
    stack->sensor = w->sensor;
    stack->count++;
    sum->weight += weight;
}

static void finish_stack(const accumulator *sum) {
    slq_station_stack *stack = sum->stack;
    size_t length = (size_t)stack->length;
    for (size_t i = 0; stack->count > 0 && i < 3 * length; i++) {
        if (stack->shared) {
            stack->shared[i % length] +=
                stack->samples[i] * stack->samples[i] - stack->squares[i % length] / 3;
        }
        float agreement = sum->phases ? slq_power(sum->phases[i] / (float)stack->count) : 1;
        stack->samples[i] *= agreement / (float)sum->weight;
    }
}

static void stack_site(slq_context *ctx, site_work *w) {
    int64_t tile_length = (int64_t)(TILE_S * w->rate_hz);
    size_t size = (size_t)tile_length + w->longest;
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        w->tile[c] = (slq_grid_trace){INT64_MIN, size, slq_alloc(ctx, size, sizeof(float)),
                                      slq_alloc(ctx, size, 1)};
    }
    if (w->kind == SLQ_PHASE_WEIGHTED_STACK) {
        slq_fft_init(ctx, &w->fft, slq_fast_length(w->longest));
    }
    slq_sort(w->requests, w->count, sizeof *w->requests, compare_requests);
    for (size_t i = 0; i < w->count && !slq_failed(ctx); i++) {
        int64_t first = slq_floor_div(w->requests[i].first, tile_length) * tile_length;
        if (first != w->tile->first) {
            load_tile(ctx, w, first);
        }
        add_event(w, &w->sums[w->requests[i].stack], (size_t)(w->requests[i].first - first));
    }
    for (size_t i = 0; i < w->sum_count; i++) {
        finish_stack(&w->sums[i]);
        free(w->sums[i].phases);
    }
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        free(w->tile[c].samples);
        free(w->tile[c].live);
    }
    slq_fft_free(&w->fft);
}

bool slq_stack_families(slq_context *ctx, const slq_recordings *recordings, slq_stack_kind kind,
                        size_t most_members, slq_family_list *families) {
#pragma omp parallel for schedule(dynamic) num_threads(ctx->threads)
    for (size_t site = 0; site < recordings->site_count; site++) {
        site_work w = {&recordings->sites[site], kind, families->conditioning.rate_hz,
                       .reader = {.records.archive = recordings->archive,
                                  .max_gap_s = recordings->options.max_gap_s}};
        slq_progress(ctx, "stacking", (double)site / (double)recordings->site_count);
        slq_conditioner_init(&w.conditioner, &families->conditioning);
        list_requests(ctx, &w, (int)site, most_members, families);
        stack_site(ctx, &w);
        slq_conditioner_free(&w.conditioner);
        slq_segment_reader_free(&w.reader);
        free(w.sums);
        free(w.requests);
    }
    return !slq_failed(ctx);
}

/* Adds to the two sums whose ratio is the mean correlation between different events. */
static void add_agreement(const slq_station_stack *stack, int from, int to, double sums[2]) {
    for (int i = SLQ_MAX(from, 0); i < SLQ_MIN(to, stack->length); i++) {
        sums[0] += stack->shared[i] / (double)(stack->count - 1);
        sums[1] += stack->squares[i];
    }
}

static int window_start(const slq_station_stack *stack, double rate_hz, int length) {
    double s_s = isnan(stack->picked_s[SLQ_S]) ? stack->expected_s[SLQ_S] : stack->picked_s[SLQ_S];
    int start = (int)lround((s_s - SLQ_TEMPLATE_LEAD_S) * rate_hz) - stack->offset;
    return SLQ_CLAMP(start, 0, stack->length - length);
}

/* The correlation to expect between the stack and a new event. */
static double worth_of(const slq_station_stack *stack, double rate_hz, int length) {
    double sums[2] = {0};
    int start = window_start(stack, rate_hz, length);
    if (stack->count < 2 || !stack->shared) {
        return 0;
    }
    add_agreement(stack, start, start + length, sums);
    double agreement = fmax(sums[0] / sums[1], 0);
    return agreement / sqrt(agreement + (1 - agreement) / stack->count);
}

/* A mean of k stations has noise as 1 / sqrt(k), so the best k is where the sum of worth over
 * sqrt(k) peaks. Returns the least worth among those. */
static double least_worth(const slq_family *family, double rate_hz, int length,
                          size_t most_stations) {
    enum { FEWEST = 3 };
    double bar = INFINITY;
    double chosen = 0;
    double sum = 0;
    double best = 0;
    for (size_t k = 1; k <= most_stations; k++) {
        double next = 0;
        for (size_t i = 0; i < family->stack_count; i++) {
            double worth = worth_of(&family->stacks[i], rate_hz, length);
            next = worth < bar && worth > next ? worth : next;
        }
        bar = next;
        sum += next;
        if (k <= FEWEST || sum / sqrt((double)k) > best) {
            best = sum / sqrt((double)k);
            chosen = next;
        }
    }
    return chosen;
}

bool slq_cut_template(slq_context *ctx, double rate_hz, double length_s, size_t most_stations,
                      slq_family *family) {
    int length = (int)lround(length_s * rate_hz);
    double bar = least_worth(family, rate_hz, length, most_stations);
    slq_clear_traces(family);
    for (size_t i = 0, used = 0; i < family->stack_count && used < most_stations; i++) {
        const slq_station_stack *stack = &family->stacks[i];
        if (stack->count == 0 || worth_of(stack, rate_hz, length) < bar) {
            continue;
        }
        used++;
        int start = window_start(stack, rate_hz, length);
        for (int c = 0; c < SLQ_COMPONENTS; c++) {
            slq_template_trace trace = {"",     stack->site,
                                        c,      stack->offset + start,
                                        length, stack->samples + c * stack->length + start};
            memcpy(trace.slowness, stack->slowness, sizeof trace.slowness);
            if (stack->sensor->channels[c]) {
                slq_copy_text(trace.channel, sizeof trace.channel, stack->sensor->channels[c]->id);
                slq_add_trace(ctx, family, trace);
            }
        }
    }
    return !slq_failed(ctx);
}

double slq_measure_growth(const slq_family *family, double rate_hz) {
    const double independent_per_s = 6; /* samples of band-passed noise, on one component */
    int beside = (int)(6 * rate_hz);
    int clear = (int)(0.5 * rate_hz);
    double near[2] = {0, 1e-30};
    double far[2] = {0, 1e-30};
    double pairs = 0;
    for (size_t i = 0; i < family->trace_count; i++) {
        const slq_template_trace *trace = &family->traces[i];
        for (size_t j = 0; j < family->stack_count && (i == 0 || trace[-1].site != trace->site);
             j++) {
            const slq_station_stack *stack = &family->stacks[j];
            int start = trace->offset - stack->offset;
            if (stack->site == trace->site && stack->count > 1) {
                add_agreement(stack, start - beside, start - clear, near);
                add_agreement(stack, start + trace->length + clear, start + trace->length + beside,
                              near);
                add_agreement(stack, 0, 2 * beside, far);
                add_agreement(stack, stack->length - 2 * beside, stack->length, far);
                pairs += stack->count * (stack->count - 1) / 2.0;
            }
        }
    }
    double independent = pairs * 3 * independent_per_s * 2 * (beside - clear) / rate_hz;
    return (near[0] / near[1] - far[0] / far[1]) * sqrt(independent / 1.5);
}
