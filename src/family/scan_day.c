#include "family/scan_day.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "family/subtractor.h"

static void add_traces(slq_day_scanner *s, const slq_trace_list *traces) {
    SLQ_KEY_ADD(&s->templates, traces->count);
    for (const slq_template_trace *trace = traces->items; trace < traces->items + traces->count;
         trace++) {
        const int place[] = {trace->site >= 0, trace->sensor != NULL, trace->component,
                             trace->offset};
        SLQ_KEY_ADD(&s->templates, place);
        SLQ_KEY_ADD(&s->templates, trace->slowness);
        slq_key_add_text(&s->templates, trace->channel);
        slq_key_add(&s->templates, trace->samples, (size_t)trace->length * sizeof(float));
        s->reach = SLQ_MAX(s->reach, (abs(trace->offset) + trace->length) *
                                         slq_grid_period(&s->families->conditioning));
    }
}

static void add_templates(slq_day_scanner *s) {
    const slq_conditioning *conditioning = &s->families->conditioning;
    const double settings[] = {s->options.threshold,      s->options.min_channels,
                               s->options.reversed_too,   s->options.subtract,
                               conditioning->rate_hz,     conditioning->band.low_hz,
                               conditioning->band.high_hz};
    SLQ_KEY_ADD(&s->templates, settings);
    for (size_t i = 0; i < s->families->count; i++) {
        const slq_family *family = &s->families->items[i];
        SLQ_KEY_ADD(&s->templates, family->scatter_km);
        SLQ_KEY_ADD(&s->templates, family->event_count);
        add_traces(s, &family->traces);
        add_traces(s, &family->waveforms);
    }
}

bool slq_open_day_scanner(slq_context *ctx, slq_day_scanner *scanner) {
    add_templates(scanner);
    scanner->lead =
        slq_rivalry_reach(scanner->families) * slq_grid_period(&scanner->families->conditioning);
    if (scanner->options.subtract) {
        return slq_check_template_sites(ctx, scanner->families);
    }
    scanner->scanner =
        slq_scanner_new(ctx, &scanner->options, scanner->recordings, scanner->families);
    return scanner->scanner != NULL;
}

void slq_close_day_scanner(slq_context *ctx, slq_day_scanner *scanner) {
    slq_report_work(ctx, scanner->recordings->archive->store, scanner->counts, "days of matching");
    slq_scanner_free(scanner->scanner);
}

/* What is matched at a time. */
static slq_time piece_duration(const slq_day_scanner *s) {
    return s->options.subtract ? SLQ_STRETCH_DURATION : SLQ_HOUR;
}

slq_time slq_next_scan_time(const slq_day_scanner *scanner, slq_time time) {
    slq_span span = scanner->recordings->archive->span;
    slq_time lead = scanner->lead;
    slq_time piece = piece_duration(scanner);
    time = SLQ_MAX(time, span.start - 2 * lead);
    slq_time next = slq_sites_next_data(scanner->recordings, time);
    time = slq_floor_div(SLQ_MAX(time, next - lead), piece) * piece;
    return next == SLQ_TIME_MAX || time >= span.end + lead ? SLQ_TIME_MAX : time;
}

/* Those from `first` until midnight. */
typedef struct {
    slq_time starts[SLQ_STRETCHES_PER_DAY];
    size_t count;
} piece_list;

static piece_list list_pieces(const slq_day_scanner *s, slq_time first) {
    piece_list pieces = {0};
    for (slq_time time = first; time < slq_midnight(first) + SLQ_DAY;
         time = slq_next_scan_time(s, time + piece_duration(s))) {
        pieces.starts[pieces.count++] = time;
    }
    return pieces;
}

static slq_entry entry_of(const slq_day_scanner *s, slq_time first) {
    /* Subtraction reads up to a frame past a stretch, and whitens by a sample of the whole day. */
    slq_time reach =
        4 * s->reach + slq_conditioning_margin(&s->families->conditioning) + 10 * SLQ_MINUTE;
    slq_time midnight = slq_midnight(first);
    char label[24];
    snprintf(label, sizeof label, "round-%d", s->round);
    slq_entry entry = {slq_day_entry_name("matches", first, label), s->templates};
    piece_list pieces = list_pieces(s, first);
    SLQ_KEY_ADD(&entry.key, pieces.starts);
    slq_key_add_sites(&entry.key, s->recordings,
                      (slq_span){midnight - reach, midnight + SLQ_DAY + reach});
    return entry;
}

static void keep_day(slq_context *ctx, const slq_day_scanner *s, slq_time first,
                     const slq_detection *detections, size_t count) {
    slq_entry entry = entry_of(s, first);
    for (size_t i = 0; i < count; i++) {
        const slq_detection *d = &detections[i];
        const int64_t identity[] = {d->sample, (int64_t)d->family, d->reversed, d->in_burst};
        slq_match match = d->match;
        match.family = NULL;
        SLQ_ENTRY_PUT(ctx, &entry, identity);
        SLQ_ENTRY_PUT(ctx, &entry, d->score);
        SLQ_ENTRY_PUT(ctx, &entry, d->weight);
        SLQ_ENTRY_PUT(ctx, &entry, match);
    }
    slq_keep(ctx, s->recordings->archive->store, &entry);
    free(entry.bytes);
}

static bool recall_day(slq_context *ctx, const slq_day_scanner *s, slq_time first,
                       slq_detection_list *list) {
    slq_entry entry = entry_of(s, first);
    bool found = slq_recall(ctx, s->recordings->archive->store, &entry);
    for (int64_t identity[4]; SLQ_ENTRY_TAKE(&entry, identity) &&
                              SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1);) {
        slq_detection *d = &list->items[list->count++];
        *d =
            (slq_detection){identity[0], (size_t)identity[1], identity[2], .in_burst = identity[3]};
        SLQ_ENTRY_TAKE(&entry, d->score);
        SLQ_ENTRY_TAKE(&entry, d->weight);
        SLQ_ENTRY_TAKE(&entry, d->match);
        d->match.family = s->families->items[d->family].name;
    }
    free(entry.bytes);
    return found;
}

static void report_progress(const slq_context *ctx, const slq_day_scanner *s, slq_time time) {
    slq_span span = s->recordings->archive->span;
    slq_progress(ctx, s->round < s->options.restacks ? "matching to restack" : "matching",
                 fmax(0, (double)(time - span.start) / (double)(span.end - span.start)));
}

bool slq_scan_day(slq_context *ctx, slq_day_scanner *scanner, slq_time time,
                  slq_detection_list *detections) {
    if (recall_day(ctx, scanner, time, detections)) {
        scanner->counts.recalled++;
        return !slq_failed(ctx);
    }
    size_t first = detections->count;
    size_t bad_reads = slq_bad_reads(scanner->recordings->archive);
    piece_list pieces = list_pieces(scanner, time);
    if (scanner->options.subtract) {
        report_progress(ctx, scanner, time);
        slq_subtract_day(ctx, &scanner->options, scanner->recordings, scanner->families,
                         pieces.starts, pieces.count, detections);
    } else {
        for (size_t i = 0; i < pieces.count && !slq_failed(ctx); i++) {
            report_progress(ctx, scanner, pieces.starts[i]);
            slq_scan_hour(ctx, scanner->scanner, pieces.starts[i], detections);
        }
    }
    size_t count = detections->count - first;
    slq_detection *found = count ? detections->items + first : NULL;
    slq_sort_detections(found, count);
    if (slq_bad_reads(scanner->recordings->archive) == bad_reads) {
        keep_day(ctx, scanner, time, found, count);
    }
    scanner->counts.done++;
    return !slq_failed(ctx);
}
