#include "pick/picker.h"

#include "base/csv.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "nn/model_file.h"
#include "pick/block.h"

#include <omp.h>
#include <string.h>

#define FIELD(name) offsetof(slq_pick_options, name)
static const slq_option OPTIONS[] = {
    {"model", SLQ_OPTION_TEXT, FIELD(model), "FILE", SLQ_BUILT_IN_MODEL,
     .help =
         "a built-in model (default, wary, thomas or 0.2), a slowquake model's file, or SeisBench "
         "weights "
         "(.pt) beside their .json"},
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
static const slq_preset_value PRESETS[] = {
    {"earthquake", "pick-separation", "0.5"},  {"thomas2021", "pick-separation", "2"},
    {"thomas2021|lin2024", "model", "thomas"}, {"thomas2021|lin2024", "threshold", "0.1"},
    {"thomas2021|lin2024", "overlap", "0"},    {"lin2024", "pick-rule", "windows"},
    {"munchmeyer2024", "pick-rule", "runs"},   {0}};
const slq_option_group slq_pick_option_group = {"Picking", OPTIONS, PRESETS};

/* With the two more that its ends need, a block's windows fill the network's lanes eight times. */
enum { STEPS_PER_BLOCK = 8 * SLQ_BATCH - 2, BLOCKS_PER_THREAD = 48 };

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

/* A run of the picker's blocks. */
typedef struct {
    size_t first, count;
    size_t unfinished;
} site_day;

/* A block that is still to be picked. */
typedef struct {
    size_t block, site_day;
} task;

typedef struct {
    const slq_picking *picking;
    slq_block_plan plan;
    slq_span span;              /* of the blocks to pick */
    slq_annotator **annotators; /* one a thread */
    size_t days_planned, day_count;
    slq_work_counts counts;

    /* The days in hand. */
    size_t bad_reads; /* before them */
    slq_block *blocks;
    size_t block_count, block_capacity;
    site_day *site_days;
    size_t site_day_count, site_day_capacity;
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

/* From the first block with data at or after `time`, the blocks that start in the same day. Empty,
 * at SLQ_TIME_MAX, if there is none. */
static slq_span next_day(const picker *p, slq_time time) {
    time = slq_sites_next_data(p->picking->recordings, time);
    if (time >= p->span.end) {
        return (slq_span){SLQ_TIME_MAX, SLQ_TIME_MAX};
    }
    slq_time start = slq_block_at(&p->plan, time).start;
    slq_time end = SLQ_MIN(slq_midnight(start) + SLQ_DAY, p->span.end);
    return (slq_span){start, slq_block_at(&p->plan, end - 1).end};
}

static void plan_site_day(slq_context *ctx, picker *p, const slq_site *site, slq_span day) {
    site_day added = {p->block_count};
    for (slq_span block = slq_block_at(&p->plan, day.start); block.start < day.end;
         block = slq_block_at(&p->plan, block.end)) {
        const slq_sensor *sensor = slq_choose_sensor(site, block);
        if (sensor && SLQ_RESERVE(ctx, p->blocks, p->block_capacity, p->block_count + 1)) {
            p->blocks[p->block_count++] = (slq_block){sensor, block.start};
            added.count++;
        }
    }
    if (added.count == 0) {
        return;
    }
    added.unfinished =
        added.count - slq_recall_blocks(ctx, &p->plan, p->blocks + added.first, added.count);
    if (added.unfinished == 0) {
        p->counts.recalled++;
    } else if (SLQ_RESERVE(ctx, p->site_days, p->site_day_capacity, p->site_day_count + 1) &&
               SLQ_RESERVE(ctx, p->tasks, p->task_capacity, p->task_count + added.count)) {
        for (size_t i = 0; i < added.count; i++) {
            if (!p->blocks[added.first + i].is_recalled) {
                p->tasks[p->task_count++] = (task){added.first + i, p->site_day_count};
            }
        }
        p->site_days[p->site_day_count++] = added;
        p->counts.done++;
    }
}

/* Plans whole days from `time` until every thread has enough to do; returns where they end. */
static slq_time plan_days(slq_context *ctx, picker *p, slq_time time) {
    const slq_recordings *recordings = p->picking->recordings;
    size_t sites = recordings->site_count;
    p->block_count = p->site_day_count = p->task_count = 0;
    p->bad_reads = slq_bad_reads(recordings->waveforms);
    while (time < SLQ_TIME_MAX && p->block_count < (size_t)ctx->threads * BLOCKS_PER_THREAD) {
        slq_span day = next_day(p, time);
        for (size_t i = 0; day.start < day.end && i < sites; i++) {
            if (slq_store_takes(recordings->waveforms->store, p->days_planned * sites + i,
                                p->day_count * sites)) {
                plan_site_day(ctx, p, &recordings->sites[i], day);
            }
        }
        if (day.start < day.end) {
            p->days_planned++;
        }
        time = day.end;
    }
    return time;
}

/* Whichever thread ends a site's day keeps it, so that a kill loses little. */
static void run_task(slq_context *ctx, picker *p, task work) {
    site_day *day = &p->site_days[work.site_day];
    slq_annotator **annotator = &p->annotators[omp_get_thread_num()];
    slq_block *block = &p->blocks[work.block];
    if (slq_failed(ctx) || !slq_pick_block(ctx, &p->plan, annotator, block)) {
        return;
    }
    const slq_pick_listener *listener = p->picking->listener;
    if (listener) {
        slq_block_reading reading = slq_last_reading(*annotator);
        reading.sensor = block->sensor;
        reading.start = block->start;
        listener->take_block(ctx, listener->user, &reading);
    }
    size_t unfinished;
#pragma omp atomic capture seq_cst
    unfinished = --day->unfinished;
    if (unfinished == 0 && slq_bad_reads(p->picking->recordings->waveforms) == p->bad_reads) {
        slq_keep_blocks(ctx, &p->plan, p->blocks + day->first, day->count);
    }
}

/* Takes what lies between --start and --end. */
static void collect_block(slq_context *ctx, picker *p, const slq_block *block,
                          slq_coverage *coverage) {
    slq_span wanted = p->picking->recordings->waveforms->span;
    pick_list *picks = &p->unwritten;
    slq_station_coverage *station = slq_coverage_of(ctx, coverage, block->sensor->station);
    for (size_t i = 0; station && i < block->scanned_count; i++) {
        if (slq_spans_meet(block->scanned[i], wanted)) {
            slq_coverage_add(ctx, station, slq_span_overlap(block->scanned[i], wanted));
        }
    }
    for (int phase = 0; station && phase < SLQ_PHASES; phase++) {
        for (size_t i = 0; i < block->peaks[phase].count; i++) {
            slq_peak peak = block->peaks[phase].items[i];
            if (peak.time >= wanted.start && peak.time < wanted.end &&
                SLQ_RESERVE(ctx, picks->items, picks->capacity, picks->count + 1)) {
                picks->items[picks->count++] = (pick){peak, phase, block->sensor};
                station->pick_count++;
            }
        }
    }
}

static int compare_picks(const void *first, const void *second) {
    const pick *a = first;
    const pick *b = second;
    int order = SLQ_COMPARE(a->peak.time, b->peak.time);
    if (order == 0) {
        order = SLQ_COMPARE(a->sensor, b->sensor);
    }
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
        fputc(',', stream);
        fputc(slq_phase_letter(row->phase), stream);
        slq_csv_next_time(stream, row->peak.time);
        slq_csv_next_number(stream, row->peak.probability, 4);
        slq_csv_next_number(stream, row->peak.uncertainty_s, 3);
        slq_csv_next_significant(stream, row->peak.amplitude, 4);
        slq_csv_next_number(stream, row->peak.live_components, 0);
        slq_csv_next_text(stream, strrchr(row->sensor->name, '.') + 1);
        fputc('\n', stream);
    }
    picks->count = kept;
}

/* `stream` is NULL in a shard. */
static void pick_all_days(slq_context *ctx, picker *p, FILE *stream, slq_coverage *coverage) {
    for (slq_span day = next_day(p, p->span.start); day.start < day.end;
         day = next_day(p, day.end)) {
        p->day_count++;
    }
    if (stream) {
        fputs("station,phase,time,probability,uncertainty_s,amplitude,n_components,sensor\n",
              stream);
    }
    for (slq_time time = p->span.start;
         time < SLQ_TIME_MAX && !slq_failed(ctx) && !(stream && ferror(stream));) {
        double from = (double)p->days_planned / (double)p->day_count;
        time = plan_days(ctx, p, time);
        double to = (double)p->days_planned / (double)p->day_count;
#pragma omp parallel for schedule(dynamic) num_threads(ctx->threads) if (p->task_count > 0)
        for (size_t i = 0; i < p->task_count; i++) {
            slq_progress(ctx, "picking", from + (to - from) * (double)i / (double)p->task_count);
            run_task(ctx, p, p->tasks[i]);
        }
        for (size_t i = 0; i < p->block_count; i++) {
            if (stream) {
                collect_block(ctx, p, &p->blocks[i], coverage);
            }
            slq_block_free(&p->blocks[i]);
        }
        if (stream) {
            write_picks_before(&p->unwritten, time - slq_duration(SLQ_PEAK_REACH_S), stream);
        }
        if (p->picking->listener) {
            p->picking->listener->picked_until(ctx, p->picking->listener->user, time);
        }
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
             slq_seconds(model->samples * p->plan.period),
             slq_seconds(p->plan.setup.step * p->plan.period));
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
                slq_seconds(p->picking->model->description.samples * p->plan.period) / 4);
        }
    }
    slq_info(ctx, "%zu picks in %.1f station-hours", picks, hours);
    if (picks == 0 && hours > 0) {
        slq_warn(ctx, "no probability reached --threshold (%g for P, %g for S)",
                 p->plan.searches[SLQ_P].threshold, p->plan.searches[SLQ_S].threshold);
    }
}

/* All but its network. */
static slq_block_plan plan_blocks(const slq_picking *picking) {
    const slq_model_description *model = &picking->model->description;
    const slq_pick_options *options = picking->options;
    double rate_hz = model->conditioning.rate_hz;
    double overlap = isnan(options->overlap) ? model->overlap : options->overlap;
    int step = SLQ_MAX(1, (int)(model->samples * (1 - overlap) + 1e-6));
    double margin_s = fmax(SLQ_PEAK_REACH_S, options->separation_s);
    slq_block_plan plan = {.setup = {picking->model, NULL, picking->recordings, step},
                           .period = slq_grid_period(&model->conditioning),
                           .length = (int64_t)step * STEPS_PER_BLOCK,
                           .margin = (int64_t)ceil(margin_s * rate_hz) + 1};
    if (options->rule != SLQ_RULE_PEAKS) {
        plan.margin = SLQ_MAX(plan.margin, (int64_t)(2 * LIN_WINDOW_S * rate_hz));
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        plan.searches[phase] = (slq_peak_search){
            options->rule, (float)slq_pick_threshold(picking, phase),
            (size_t)(options->separation_s * rate_hz), (size_t)(LIN_WINDOW_S * rate_hz)};
    }
    return plan;
}

slq_block_layout slq_picker_layout(const slq_picking *picking) {
    slq_block_plan plan = plan_blocks(picking);
    return slq_layout_of(&plan);
}

bool slq_pick_waveforms(slq_context *ctx, const slq_picking *picking, FILE *stream,
                        slq_coverage *coverage) {
    slq_network *network = slq_network_new(ctx, &picking->model->graph, picking->model->parameters);
    const slq_waveform_source *waveforms = picking->recordings->waveforms;
    /* A pick may lie a little outside the block that holds its highest sample. */
    slq_time reach = slq_duration(SLQ_PEAK_REACH_S);
    picker p = {.picking = picking,
                .plan = plan_blocks(picking),
                .span = {waveforms->span.start - reach, waveforms->span.end + reach},
                .annotators = slq_alloc(ctx, (size_t)ctx->threads, sizeof(slq_annotator *))};
    p.plan.setup.network = network;
    if (network && p.annotators) {
        describe_chain(ctx, &p);
        pick_all_days(ctx, &p, slq_is_shard(waveforms->store) ? NULL : stream, coverage);
    }
    slq_report_work(ctx, waveforms->store, p.counts, "station-days of picks");
    if (!slq_failed(ctx) && !slq_is_shard(waveforms->store)) {
        summarise(ctx, &p, coverage);
    }
    for (int i = 0; p.annotators && i < ctx->threads; i++) {
        slq_annotator_free(p.annotators[i]);
    }
    free(p.annotators);
    free(p.blocks);
    free(p.site_days);
    free(p.tasks);
    free(p.unwritten.items);
    slq_network_free(network);
    return !slq_failed(ctx);
}
