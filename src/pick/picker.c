#include "pick/picker.h"

#include "base/csv.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "nn/model_file.h"

#include <omp.h>
#include <string.h>

#define FIELD(name) offsetof(slq_pick_options, name)
static const slq_option OPTIONS[] = {
    {"model", SLQ_OPTION_TEXT, FIELD(model), "FILE", SLQ_BUILT_IN_MODEL,
     .help = "a slowquake model, or SeisBench weights (.pt) beside their .json"},
    {"threshold", SLQ_OPTION_NUMBER, FIELD(threshold), "P", NULL, 1e-6, 1,
     .help = "least probability of a pick; the model's own if not given"},
    {"p-threshold", SLQ_OPTION_NUMBER, FIELD(phase_thresholds[SLQ_P]), "P", NULL, 1e-6, 1,
     .help = "the same for P alone"},
    {"s-threshold", SLQ_OPTION_NUMBER, FIELD(phase_thresholds[SLQ_S]), "P", NULL, 1e-6, 1,
     .help = "the same for S alone"},
    {"overlap", SLQ_OPTION_NUMBER, FIELD(overlap), "SHARE", NULL, 0, 0.99,
     .help = "how much of a window the next one covers; the model's own if not given"},
    {"pick-rule", SLQ_OPTION_CHOICE, FIELD(rule), "peaks|runs|windows", "peaks",
     .help = "every separate peak; one for each run above half the threshold, as in SeisBench; or "
             "at most one every 15 s, as in Lin et al."},
    {"pick-separation", SLQ_OPTION_NUMBER, FIELD(separation_s), "SECONDS", "1.5", 0, 60,
     .help = "least time between separate peaks of one phase"},
    {0}};
static const slq_preset_value PRESETS[] = {{"earthquake", "pick-separation", "0.5"},
                                           {"thomas2021", "pick-separation", "2"},
                                           {"thomas2021|lin2024", "threshold", "0.1"},
                                           {"thomas2021|lin2024", "overlap", "0"},
                                           {"lin2024", "pick-rule", "windows"},
                                           {"munchmeyer2024", "pick-rule", "runs"},
                                           {0}};
const slq_option_group slq_pick_option_group = {"Picking", OPTIONS, PRESETS};

/* With the two more that its ends need, a block's windows fill the network's lanes eight times. */
enum { STEPS_PER_BLOCK = 8 * SLQ_BATCH - 2, TASKS_PER_THREAD = 24 };

static const double LIN_WINDOW_S = 15;

typedef struct {
    slq_peak peak;
    slq_phase phase;
    const slq_sensor *sensor;
} pick;

typedef struct {
    pick *items;
    size_t count, capacity;
} pick_list;

/* One site in one block. */
typedef struct {
    const slq_sensor *sensor;
    int64_t first; /* the block's first sample */
    pick_list picks;
    slq_span *scanned;
    size_t scanned_count, scanned_capacity;
} task;

typedef struct {
    const slq_picking *picking;
    slq_annotator_setup setup;
    slq_peak_search searches[SLQ_PHASES];
    slq_time period;
    int64_t block_length, margin; /* in samples */

    slq_annotator **annotators; /* one a thread, made when first needed */
    task *tasks;
    size_t task_count, task_capacity;
    pick_list unwritten;
} picker;

double slq_pick_threshold(const slq_picking *picking, slq_phase phase) {
    const slq_pick_options *options = picking->options;
    double given = isnan(options->phase_thresholds[phase]) ? options->threshold
                                                           : options->phase_thresholds[phase];
    return isnan(given) ? picking->model->description.thresholds[phase] : given;
}

static bool append_pick(slq_context *ctx, pick_list *list, pick found) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return false;
    }
    list->items[list->count++] = found;
    return true;
}

static void note_scanned(slq_context *ctx, const picker *p, const slq_annotation *annotation,
                         task *work) {
    const uint8_t *live = annotation->live_components + p->margin;
    for (int64_t first = 0; first < p->block_length; first++) {
        const uint8_t *dead = memchr(live + first, 0, (size_t)(p->block_length - first));
        int64_t end = dead ? dead - live : p->block_length;
        slq_span span = {(work->first + first) * p->period, (work->first + end) * p->period};
        span = slq_span_overlap(span, p->picking->recordings->archive->span);
        if (span.start < span.end &&
            SLQ_RESERVE(ctx, work->scanned, work->scanned_capacity, work->scanned_count + 1)) {
            work->scanned[work->scanned_count++] = span;
        }
        first = end;
    }
}

static void run_task(slq_context *ctx, picker *p, task *work) {
    slq_annotation annotation = {.first = work->first - p->margin,
                                 .count = (size_t)(p->block_length + 2 * p->margin)};
    slq_annotator **annotator = &p->annotators[omp_get_thread_num()];
    *annotator = *annotator ? *annotator : slq_annotator_new(ctx, &p->setup, annotation.count);
    if (!*annotator || !slq_annotate(ctx, *annotator, work->sensor, &annotation)) {
        return;
    }
    slq_span wanted = p->picking->recordings->archive->span;
    size_t end = (size_t)(p->margin + p->block_length);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        for (size_t at = slq_next_peak(&annotation, phase, &p->searches[phase], (size_t)p->margin);
             at < end; at = slq_next_peak(&annotation, phase, &p->searches[phase], at + 1)) {
            pick found = {slq_measure_peak(&annotation, phase, &p->searches[phase], at), phase,
                          work->sensor};
            if (found.peak.time >= wanted.start && found.peak.time < wanted.end) {
                append_pick(ctx, &work->picks, found);
            }
        }
    }
    note_scanned(ctx, p, &annotation, work);
}

/* Blocks lie fixed on the grid. They begin half a step after a window does, so that the margins
 * need no further windows. */
static int64_t block_at(const picker *p, slq_time time) {
    int64_t shift = p->setup.step / 2;
    return slq_floor_div(slq_floor_div(time, p->period) - shift, p->block_length) *
               p->block_length +
           shift;
}

/* Plans whole blocks from `time` until every thread has enough to do; returns where they end. */
static slq_time plan_tasks(slq_context *ctx, picker *p, slq_time time) {
    const slq_recordings *sites = p->picking->recordings;
    p->task_count = 0;
    while (p->task_count < (size_t)ctx->threads * TASKS_PER_THREAD) {
        time = slq_sites_next_data(sites, time);
        if (time >= p->picking->recordings->archive->span.end + slq_duration(SLQ_PEAK_REACH_S) ||
            !SLQ_RESERVE(ctx, p->tasks, p->task_capacity, p->task_count + sites->site_count)) {
            return SLQ_TIME_MAX;
        }
        int64_t first = block_at(p, time);
        slq_span block = {first * p->period, (first + p->block_length) * p->period};
        for (size_t i = 0; i < sites->site_count; i++) {
            p->tasks[p->task_count] =
                (task){.sensor = slq_choose_sensor(&sites->sites[i], block), .first = first};
            p->task_count += p->tasks[p->task_count].sensor != NULL;
        }
        time = block.end;
    }
    return time;
}

static void collect_results(slq_context *ctx, picker *p, slq_coverage *coverage) {
    for (size_t i = 0; i < p->task_count; i++) {
        task *work = &p->tasks[i];
        slq_station_coverage *station = slq_coverage_of(ctx, coverage, work->sensor->station);
        for (size_t j = 0; station && j < work->scanned_count; j++) {
            slq_coverage_add(ctx, station, work->scanned[j]);
        }
        for (size_t j = 0; station && j < work->picks.count; j++) {
            station->pick_count += append_pick(ctx, &p->unwritten, work->picks.items[j]);
        }
        free(work->picks.items);
        free(work->scanned);
    }
}

static int compare_picks(const void *first, const void *second) {
    const pick *a = first;
    const pick *b = second;
    int order = SLQ_COMPARE(a->peak.time, b->peak.time);
    order = order ? order : SLQ_COMPARE(a->sensor, b->sensor);
    return order ? order : SLQ_COMPARE(a->phase, b->phase);
}

static void write_picks_before(pick_list *picks, slq_time time, FILE *stream) {
    slq_sort(picks->items, picks->count, sizeof *picks->items, compare_picks);
    size_t kept = 0;
    for (size_t i = 0; i < picks->count; i++) {
        const pick *row = &picks->items[i];
        if (row->peak.time >= time) {
            picks->items[kept++] = *row;
            continue;
        }
        slq_csv_text(stream, row->sensor->station);
        fprintf(stream, ",%c,%s,%.4f,%.3f,%.4g,%d,", slq_phase_letter(row->phase),
                slq_format_time(row->peak.time).text, row->peak.probability,
                row->peak.uncertainty_s, row->peak.amplitude, row->peak.live_components);
        slq_csv_text(stream, strrchr(row->sensor->name, '.') + 1);
        fputc('\n', stream);
    }
    picks->count = kept;
}

static void pick_all_blocks(slq_context *ctx, picker *p, FILE *stream, slq_coverage *coverage) {
    slq_span span = p->picking->recordings->archive->span;
    fputs("station,phase,time,probability,uncertainty_s,amplitude,n_components,sensor\n", stream);
    /* A pick may lie a little outside the block that holds its highest sample. */
    slq_time reach = slq_duration(SLQ_PEAK_REACH_S);
    for (slq_time time = span.start - reach;
         time < SLQ_TIME_MAX && !slq_failed(ctx) && !ferror(stream);) {
        double from =
            (double)(SLQ_MAX(time, span.start) - span.start) / (double)(span.end - span.start);
        time = plan_tasks(ctx, p, time);
        double to =
            (double)(SLQ_MIN(time, span.end) - span.start) / (double)(span.end - span.start);
#pragma omp parallel for schedule(dynamic) num_threads(ctx->threads)
        for (size_t i = 0; i < p->task_count; i++) {
            slq_progress(ctx, "picking", from + (to - from) * (double)i / (double)p->task_count);
            run_task(ctx, p, &p->tasks[i]);
        }
        collect_results(ctx, p, coverage);
        write_picks_before(&p->unwritten, time - reach, stream);
    }
}

static void describe_chain(slq_context *ctx, const picker *p) {
    const slq_model_description *model = &p->picking->model->description;
    slq_band band = model->conditioning.band;
    char filter[96] = "no filter";
    if (band.low_hz > 0 || band.high_hz > 0) {
        snprintf(filter, sizeof filter, "%g-%g Hz %s", band.low_hz,
                 band.high_hz > 0 ? band.high_hz : model->conditioning.rate_hz / 2,
                 band.zero_phase ? "zero-phase" : "causal");
    }
    slq_info(ctx, "Picking %zu station(s): resampled to %g Hz, %s, windows of %.4g s every %.4g s",
             p->picking->recordings->site_count, model->conditioning.rate_hz, filter,
             slq_seconds(model->samples * p->period), slq_seconds(p->setup.step * p->period));
}

static void summarise(slq_context *ctx, const picker *p, const slq_coverage *coverage) {
    size_t picks = 0;
    double hours = 0;
    for (size_t i = 0; i < coverage->names.count; i++) {
        picks += coverage->stations[i].pick_count;
        hours += slq_seconds(coverage->stations[i].scanned) / 3600;
        if (coverage->stations[i].scanned == 0) {
            slq_warn(
                ctx,
                "%s: nothing could be picked: its data are flat, short of --min-components, or "
                "in pieces under %.3g s",
                coverage->names.names[i],
                slq_seconds(p->picking->model->description.samples * p->period) / 4);
        }
    }
    slq_info(ctx, "%zu picks in %.1f station-hours", picks, hours);
    if (picks == 0 && hours > 0) {
        slq_warn(ctx, "no probability reached --threshold (%g for P, %g for S)",
                 p->searches[SLQ_P].threshold, p->searches[SLQ_S].threshold);
    }
}

bool slq_pick_archive(slq_context *ctx, const slq_picking *picking, FILE *stream,
                      slq_coverage *coverage) {
    const slq_model_description *model = &picking->model->description;
    const slq_pick_options *options = picking->options;
    double rate_hz = model->conditioning.rate_hz;
    double overlap = isnan(options->overlap) ? model->overlap : options->overlap;
    int step = SLQ_MAX(1, (int)(model->samples * (1 - overlap) + 1e-6));
    slq_network *network = slq_network_new(ctx, &picking->model->graph, picking->model->parameters);
    picker p = {.picking = picking,
                .setup = {picking->model, network, picking->recordings, step},
                .period = slq_grid_period(&model->conditioning),
                .block_length = (int64_t)step * STEPS_PER_BLOCK,
                .margin =
                    (int64_t)ceil(fmax(SLQ_PEAK_REACH_S, options->separation_s) * rate_hz) + 1,
                .annotators = slq_alloc(ctx, (size_t)ctx->threads, sizeof(slq_annotator *))};
    if (options->rule != SLQ_RULE_PEAKS) {
        p.margin = SLQ_MAX(p.margin, (int64_t)(2 * LIN_WINDOW_S * rate_hz));
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        p.searches[phase] = (slq_peak_search){
            options->rule, (float)slq_pick_threshold(picking, phase),
            (size_t)(options->separation_s * rate_hz), (size_t)(LIN_WINDOW_S * rate_hz)};
    }
    if (network && p.annotators) {
        describe_chain(ctx, &p);
        pick_all_blocks(ctx, &p, stream, coverage);
    }
    if (!slq_failed(ctx)) {
        summarise(ctx, &p, coverage);
    }
    for (int i = 0; p.annotators && i < ctx->threads; i++) {
        slq_annotator_free(p.annotators[i]);
    }
    free(p.annotators);
    free(p.tasks);
    free(p.unwritten.items);
    slq_network_free(network);
    return !slq_failed(ctx);
}
