#include "family/scan_day.h"

#include "base/memory.h"
#include "base/numeric.h"

static void add_templates(slq_day_scanner *s) {
    const slq_conditioning *conditioning = &s->families->conditioning;
    const double settings[] = {s->options.threshold,      s->options.min_channels,
                               s->options.reversed_too,   conditioning->rate_hz,
                               conditioning->band.low_hz, conditioning->band.high_hz};
    SLQ_KEY_ADD(&s->templates, settings);
    for (size_t i = 0; i < s->families->count; i++) {
        const slq_family *family = &s->families->items[i];
        SLQ_KEY_ADD(&s->templates, family->trace_count);
        for (const slq_template_trace *trace = family->traces;
             trace < family->traces + family->trace_count; trace++) {
            const int place[] = {trace->site >= 0, trace->component, trace->offset};
            SLQ_KEY_ADD(&s->templates, place);
            SLQ_KEY_ADD(&s->templates, trace->slowness);
            slq_key_add_text(&s->templates, trace->channel);
            slq_key_add(&s->templates, trace->samples, (size_t)trace->length * sizeof(float));
            s->reach = SLQ_MAX(s->reach, (abs(trace->offset) + trace->length) *
                                             slq_grid_period(conditioning));
        }
    }
}

bool slq_open_day_scanner(slq_context *ctx, slq_day_scanner *scanner) {
    add_templates(scanner);
    scanner->scanner =
        slq_scanner_new(ctx, &scanner->options, scanner->recordings, scanner->families);
    return scanner->scanner != NULL;
}

void slq_close_day_scanner(slq_context *ctx, slq_day_scanner *scanner) {
    slq_report_work(ctx, scanner->recordings->archive->store, scanner->counts, "days of matching");
    slq_scanner_free(scanner->scanner);
}

slq_time slq_next_scan_hour(const slq_day_scanner *scanner, slq_time time) {
    slq_span span = scanner->recordings->archive->span;
    /* An origin comes before its waves, and so perhaps before the first sample. */
    slq_time lead =
        slq_rivalry_reach(scanner->families) * slq_grid_period(&scanner->families->conditioning);
    time = SLQ_MAX(time, span.start - 2 * lead);
    slq_time next = slq_sites_next_data(scanner->recordings, time);
    time = slq_floor_div(SLQ_MAX(time, next - lead), SLQ_HOUR) * SLQ_HOUR;
    return next == SLQ_TIME_MAX || time >= span.end + lead ? SLQ_TIME_MAX : time;
}

static slq_entry entry_of(const slq_day_scanner *s, slq_time first_hour) {
    slq_time midnight = slq_midnight(first_hour) + SLQ_DAY;
    slq_time reach = s->reach + slq_conditioning_margin(&s->families->conditioning) + SLQ_MINUTE;
    char label[24];
    snprintf(label, sizeof label, "round-%d", s->round);
    slq_entry entry = {slq_day_entry_name("matches", first_hour, label), s->templates};
    for (slq_time hour = first_hour; hour < midnight;
         hour = slq_next_scan_hour(s, hour + SLQ_HOUR)) {
        SLQ_KEY_ADD(&entry.key, hour);
        slq_key_add_sites(&entry.key, s->recordings,
                          (slq_span){hour - reach, hour + SLQ_HOUR + reach});
    }
    return entry;
}

static void keep_day(slq_context *ctx, const slq_day_scanner *s, slq_time first_hour,
                     const slq_detection *detections, size_t count) {
    slq_entry entry = entry_of(s, first_hour);
    for (size_t i = 0; i < count; i++) {
        const slq_detection *d = &detections[i];
        const int64_t identity[] = {d->sample, (int64_t)d->family, d->reversed};
        slq_match match = d->match;
        match.family = NULL;
        SLQ_ENTRY_PUT(ctx, &entry, identity);
        SLQ_ENTRY_PUT(ctx, &entry, d->score);
        SLQ_ENTRY_PUT(ctx, &entry, match);
    }
    slq_keep(ctx, s->recordings->archive->store, &entry);
    free(entry.bytes);
}

static bool recall_day(slq_context *ctx, const slq_day_scanner *s, slq_time first_hour,
                       slq_detection_list *list) {
    slq_entry entry = entry_of(s, first_hour);
    bool found = slq_recall(ctx, s->recordings->archive->store, &entry);
    for (int64_t identity[3]; SLQ_ENTRY_TAKE(&entry, identity) &&
                              SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1);) {
        slq_detection *d = &list->items[list->count++];
        *d = (slq_detection){identity[0], (size_t)identity[1], identity[2]};
        SLQ_ENTRY_TAKE(&entry, d->score);
        SLQ_ENTRY_TAKE(&entry, d->match);
        d->match.family = s->families->items[d->family].name;
    }
    free(entry.bytes);
    return found;
}

bool slq_scan_day(slq_context *ctx, slq_day_scanner *scanner, slq_time hour,
                  slq_detection_list *detections) {
    if (recall_day(ctx, scanner, hour, detections)) {
        scanner->counts.recalled++;
        return !slq_failed(ctx);
    }
    slq_span span = scanner->recordings->archive->span;
    size_t first = detections->count;
    size_t bad_reads = slq_bad_reads(scanner->recordings->archive);
    for (slq_time time = hour; time < slq_midnight(hour) + SLQ_DAY && !slq_failed(ctx);
         time = slq_next_scan_hour(scanner, time + SLQ_HOUR)) {
        slq_progress(
            ctx, scanner->round < scanner->options.restacks ? "matching to restack" : "matching",
            fmax(0, (double)(time - span.start) / (double)(span.end - span.start)));
        slq_scan_hour(ctx, scanner->scanner, time, detections);
    }
    size_t count = detections->count - first;
    slq_detection *found = count ? detections->items + first : NULL;
    slq_sort_detections(found, count);
    if (slq_bad_reads(scanner->recordings->archive) == bad_reads) {
        keep_day(ctx, scanner, hour, found, count);
    }
    scanner->counts.done++;
    return !slq_failed(ctx);
}
