#include "report/report.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "catalog/coverage.h"
#include "report/bursts.h"
#include "report/packing.h"
#include "report/waveforms.h"

#include <string.h>

/* What comes before the data, and the scripts that come after. */
__asm__(".pushsection .rodata\n"
        "slq_report_head:\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/head.html\"\n"
        ".byte 0\n"
        "slq_report_scripts:\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/data.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/figure.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/events.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/waveforms.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/page.js\"\n"
        ".byte 0\n"
        ".popsection\n");
extern const char slq_report_head[] __attribute__((visibility("hidden")));
extern const char slq_report_scripts[] __attribute__((visibility("hidden")));

enum { MOST_EVENTS = 1100000, MOST_REFERENCE = 150000, MOST_ROWS = 20, COVERAGE_BINS = 240 };

static json_t *summarise(const slq_report *report) {
    const slq_origin_list *list = report->events;
    json_int_t kinds[SLQ_KINDS] = {0};
    json_int_t rated = 0;
    double expected_false = 0;
    for (size_t i = 0; i < list->count; i++) {
        kinds[list->items[i].kind]++;
        rated += !isnan(list->items[i].false_rate);
        expected_false += isnan(list->items[i].false_rate) ? 0 : list->items[i].false_rate;
    }
    return json_pack("{s:I, s:[I,I,I], s:I, s:f}", "count", (json_int_t)list->count, "kinds",
                     kinds[0], kinds[1], kinds[2], "rated", rated, "expected_false",
                     expected_false);
}

static int compare_sizes(const void *first, const void *second) {
    const slq_cluster *a = first;
    const slq_cluster *b = second;
    return a->count != b->count ? SLQ_COMPARE(b->count, a->count)
                                : SLQ_COMPARE(a->span.start, b->span.start);
}

/* Reorders them. */
static json_t *largest_clusters(slq_clustering *clustering) {
    json_t *rows = json_array();
    slq_sort(clustering->items, clustering->count, sizeof *clustering->items, compare_sizes);
    for (size_t i = 0; i < SLQ_MIN(clustering->count, MOST_ROWS); i++) {
        const slq_cluster *c = &clustering->items[i];
        const double values[] = {slq_seconds(c->span.start),
                                 slq_seconds(c->span.end),
                                 (double)c->count,
                                 c->centroid.latitude,
                                 c->centroid.longitude,
                                 c->centroid.depth_km,
                                 c->length_km,
                                 c->speed_km_day,
                                 c->direction_deg,
                                 c->tremor_count};
        json_t *row = json_array();
        for (size_t j = 0; j < SLQ_COUNT(values); j++) {
            json_array_append_new(row, slq_json_number(values[j]));
        }
        json_array_append_new(rows, row);
    }
    return json_pack("{s:I, s:o}", "count", (json_int_t)clustering->count, "largest", rows);
}

typedef struct {
    size_t count, first;
} family_size;

static int compare_families(const void *first, const void *second) {
    const family_size *a = first;
    const family_size *b = second;
    return a->count != b->count ? SLQ_COMPARE(b->count, a->count) : SLQ_COMPARE(a->first, b->first);
}

static json_t *largest_families(slq_context *ctx, const slq_origin_list *list) {
    family_size *sizes = slq_alloc(ctx, list->families.count, sizeof *sizes);
    json_t *rows = json_array();
    json_int_t count = 0;
    for (size_t i = 0; sizes && i < list->count; i++) {
        if (list->items[i].family >= 0 && sizes[list->items[i].family].count++ == 0) {
            sizes[list->items[i].family].first = i;
            count++;
        }
    }
    slq_sort(sizes, sizes ? list->families.count : 0, sizeof *sizes, compare_families);
    for (json_int_t i = 0; i < SLQ_MIN(count, MOST_ROWS); i++) {
        const slq_origin *o = &list->items[sizes[i].first];
        json_array_append_new(
            rows, json_pack("[o,I,o,o,o,o]", slq_json_text(list->families.names[o->family]),
                            (json_int_t)sizes[i].count, slq_json_number(o->place.latitude),
                            slq_json_number(o->place.longitude), slq_json_number(o->place.depth_km),
                            slq_json_number(o->depth_error_km)));
    }
    free(sizes);
    return json_pack("{s:I, s:o}", "count", count, "largest", rows);
}

static json_t *place_stations(const slq_station_list *stations) {
    json_t *places = json_object();
    for (size_t i = 0; i < stations->count; i++) {
        const slq_station *s = &stations->items[i];
        json_object_set_new(places, slq_name_of(s).text,
                            json_pack("[f,f]", s->place.longitude, s->place.latitude));
    }
    return places;
}

static json_t *describe_coverage(slq_context *ctx, const char *path) {
    slq_coverage coverage = {0};
    slq_span all = {SLQ_TIME_MAX, SLQ_TIME_MIN};
    json_t *stations = json_object();
    slq_read_coverage(ctx, path, &coverage);
    for (size_t i = 0; i < coverage.names.count; i++) {
        const slq_station_coverage *s = &coverage.stations[i];
        all = s->count ? (slq_span){SLQ_MIN(all.start, s->spans->start),
                                    SLQ_MAX(all.end, s->spans[s->count - 1].end)}
                       : all;
    }
    slq_time step = (all.end - all.start) / COVERAGE_BINS;
    for (size_t i = 0; step > 0 && i < coverage.names.count; i++) {
        float shares[COVERAGE_BINS];
        for (int bin = 0; bin < COVERAGE_BINS; bin++) {
            shares[bin] = (float)slq_covered_time(
                              &coverage.stations[i],
                              (slq_span){all.start + bin * step, all.start + (bin + 1) * step}) /
                          (float)step;
        }
        json_object_set_new(stations, coverage.names.names[i],
                            slq_pack_samples(ctx, shares, COVERAGE_BINS, 127));
    }
    slq_coverage_free(&coverage);
    return json_pack("{s:f, s:f, s:o}", "start", slq_seconds(all.start), "end",
                     slq_seconds(all.end), "stations", stations);
}

static void add_run(slq_context *ctx, const slq_report *report, json_t *data) {
    char *coverage = slq_format(ctx, "%s/coverage.csv", report->folder);
    char *templates = slq_format(ctx, "%s/templates", report->folder);
    if (coverage && slq_is_file(coverage)) {
        json_object_set_new(data, "coverage", describe_coverage(ctx, coverage));
    }
    if (templates && slq_is_folder(templates) && report->events->families.count > 0) {
        json_object_set_new(data, "stacks", slq_report_stacks(ctx, templates));
    }
    free(coverage);
    free(templates);
}

static json_t *draw_on_waveforms(slq_context *ctx, const slq_report *report) {
    json_t *parts = json_object();
    json_object_set_new(
        parts, "spectra",
        slq_report_spectra(ctx, report->recordings, report->details, report->events));
    json_object_set_new(
        parts, "samples",
        slq_report_samples(ctx, report->recordings, report->model, report->details));
    char *templates = report->folder ? slq_format(ctx, "%s/templates", report->folder) : NULL;
    if (templates && slq_is_folder(templates) && report->events->families.count > 0) {
        json_object_set_new(parts, "bursts",
                            slq_report_bursts(ctx, report->recordings, templates, report->events));
    }
    free(templates);
    return parts;
}

static int put_in_entry(const char *text, size_t size, void *entry) {
    slq_context unused = {0};
    slq_entry_put(&unused, entry, text, size);
    return slq_failed(&unused) ? -1 : 0;
}

/* These parts read files from all over the archive, so a rerun takes them from its store. */
static void add_waveforms(slq_context *ctx, const slq_report *report, json_t *data) {
    const slq_archive *archive = report->recordings->archive;
    slq_entry entry = {slq_entry_name("report", "waveforms")};
    size_t bad_reads = slq_bad_reads(archive);
    if (slq_store_keeps(archive->store)) {
        slq_key_add_file(ctx, &entry.key, report->path);
        slq_key_add_file(ctx, &entry.key, report->arrivals);
        slq_key_add_model(&entry.key, report->model);
        slq_key_add_sites(&entry.key, report->recordings, (slq_span){SLQ_TIME_MIN, SLQ_TIME_MAX});
        SLQ_KEY_ADD(&entry.key, archive->span);
    }
    json_t *parts = slq_recall(ctx, archive->store, &entry)
                        ? json_loadb((const char *)entry.bytes, entry.size, 0, NULL)
                        : NULL;
    if (!parts) {
        parts = draw_on_waveforms(ctx, report);
        if (slq_bad_reads(archive) == bad_reads &&
            json_dump_callback(parts, put_in_entry, &entry, JSON_COMPACT) == 0) {
            slq_keep(ctx, archive->store, &entry);
        }
    }
    json_object_update(data, parts);
    json_decref(parts);
    free(entry.bytes);
}

static json_t *read_outlines(slq_context *ctx, const char *path) {
    json_t *outlines = slq_read_json(ctx, path);
    if (outlines && !json_is_string(json_object_get(outlines, "type"))) {
        slq_fail(ctx, "%s: is not GeoJSON, which has a \"type\"", path);
    }
    return outlines;
}

static json_t *gather(slq_context *ctx, const slq_report *report) {
    const slq_origin_list *events = report->events;
    double meridian = report->stations->count ? report->stations->items->place.longitude : NAN;
    for (size_t i = 0; isnan(meridian) && i < events->count; i++) {
        meridian = events->items[i].place.longitude;
    }
    meridian = isnan(meridian) ? 0 : slq_wrap_longitude(meridian);
    slq_clustering clustering = {0};
    json_t *data = NULL;
    if (slq_find_clusters(ctx, report->clustering, events, &clustering)) {
        data = json_pack("{s:s, s:f, s:o, s:o, s:o, s:o, s:o, s:O*}", "version", slq_version(),
                         "meridian", meridian, "summary", summarise(report), "events",
                         slq_pack_events(ctx, events, clustering.labels, meridian, MOST_EVENTS),
                         "clusters", largest_clusters(&clustering), "families",
                         largest_families(ctx, events), "stations",
                         place_stations(report->stations), "run", report->record);
    }
    slq_clustering_free(&clustering);
    if (report->reference) {
        json_object_set_new(
            data, "reference",
            slq_pack_events(ctx, report->reference, NULL, meridian, MOST_REFERENCE));
    }
    if (report->outlines) {
        json_object_set_new(data, "outlines", read_outlines(ctx, report->outlines));
    }
    if (report->strike_deg) {
        json_object_set_new(data, "strike", json_real(*report->strike_deg));
    }
    if (report->folder) {
        add_run(ctx, report, data);
    }
    if (report->recordings && report->arrivals) {
        add_waveforms(ctx, report, data);
    }
    return data;
}

/* In JSON a '<' can only be inside a string, where its escape cannot end the script element. */
static int write_inert(const char *text, size_t size, void *stream) {
    for (const char *bracket; (bracket = memchr(text, '<', size));) {
        fwrite(text, 1, (size_t)(bracket - text), stream);
        fputs("\\u003c", stream);
        size -= (size_t)(bracket + 1 - text);
        text = bracket + 1;
    }
    fwrite(text, 1, size, stream);
    return 0;
}

bool slq_write_report(slq_context *ctx, const slq_report *report, const char *path) {
    json_t *data = gather(ctx, report);
    slq_output output = {0};
    if ((data || slq_fail(ctx, "out of memory")) && !slq_failed(ctx) &&
        slq_output_open(ctx, &output, path)) {
        fprintf(output.stream, "%s<script id=\"data\" type=\"application/json\">", slq_report_head);
        json_dump_callback(data, write_inert, output.stream,
                           JSON_COMPACT | JSON_REAL_PRECISION(11));
        fprintf(output.stream, "</script>\n<script>\n%s</script>\n</body>\n</html>\n",
                slq_report_scripts);
    }
    json_decref(data);
    return slq_output_close(ctx, &output);
}
