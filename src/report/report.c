#include "report/report.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "catalog/coverage.h"
#include "report/bursts.h"
#include "report/coasts.h"
#include "report/packed_events.h"
#include "report/packing.h"
#include "report/stacks.h"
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
        ".incbin \"" SLQ_PAGE_FOLDER "/gestures.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/colours.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/map.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/timelines.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/sizes.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/waveforms.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/family.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/explorer.js\"\n"
        ".incbin \"" SLQ_PAGE_FOLDER "/page.js\"\n"
        ".byte 0\n"
        ".popsection\n");
extern const char slq_report_head[] __attribute__((visibility("hidden")));
extern const char slq_report_scripts[] __attribute__((visibility("hidden")));

enum { MOST_ROWS = 20, COVERAGE_BINS = 240 };
static const size_t JSON_FORMAT = JSON_COMPACT | JSON_REAL_PRECISION(11);

/* The page stays under 15 MB. The events get what the other data leave, unless users' outlines
 * have taken nearly all. */
enum { DATA_BYTES = 14800000, LEAST_EVENT_BYTES = 2000000 };
enum { REFERENCE_BYTES = 500000, TREMOR_BYTES = 1000000 };

static json_t *summarise(const slq_report *report) {
    slq_origin_reader reader = {report->events};
    json_int_t kinds[SLQ_KINDS] = {0};
    json_int_t rated = 0;
    double expected_false = 0;
    for (size_t i = 0; i < report->events->count; i++) {
        const slq_origin *origin = slq_origin_at(&reader, i);
        kinds[origin->kind]++;
        if (!isnan(origin->false_rate)) {
            rated++;
            expected_false += origin->false_rate;
        }
    }
    return json_pack("{s:I, s:[I,I,I], s:I, s:f}", "count", (json_int_t)report->events->count,
                     "kinds", kinds[0], kinds[1], kinds[2], "rated", rated, "expected_false",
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

static json_t *list_families(const slq_family_ranking *families) {
    json_t *rows = json_array();
    for (size_t i = 0; i < families->count; i++) {
        const slq_ranked_family *f = &families->items[i];
        json_array_append_new(
            rows,
            json_pack("[o,I,o,o,o,o]", slq_json_text(f->name), (json_int_t)f->count,
                      slq_json_number(f->place.latitude), slq_json_number(f->place.longitude),
                      slq_json_number(f->place.depth_km), slq_json_number(f->depth_error_km)));
    }
    return json_pack("{s:I, s:o}", "count", (json_int_t)families->total, "largest", rows);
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

static void add_run(slq_context *ctx, const slq_report *report, const slq_family_ranking *families,
                    json_t *data) {
    char *coverage = slq_format(ctx, "%s/coverage.csv", report->folder);
    char *templates = slq_format(ctx, "%s/templates", report->folder);
    if (coverage && slq_is_file(coverage)) {
        json_object_set_new(data, "coverage", describe_coverage(ctx, coverage));
    }
    if (templates && slq_is_folder(templates) && families->count > 0) {
        json_object_set_new(data, "stacks", slq_report_stacks(ctx, templates, families));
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
    if (templates && slq_is_folder(templates) && report->events->families->count > 0) {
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
    const slq_waveform_source *waveforms = report->recordings->waveforms;
    slq_entry entry = {slq_entry_name("report", "waveforms")};
    size_t bad_reads = slq_bad_reads(waveforms);
    if (slq_store_keeps(waveforms->store)) {
        slq_key_add_file(ctx, &entry.key, report->path);
        slq_key_add_file(ctx, &entry.key, report->arrivals);
        slq_key_add_model(&entry.key, report->model);
        slq_key_add_sites(&entry.key, report->recordings, (slq_span){SLQ_TIME_MIN, SLQ_TIME_MAX});
        SLQ_KEY_ADD(&entry.key, waveforms->span);
    }
    json_t *parts = slq_recall(ctx, waveforms->store, &entry)
                        ? json_loadb((const char *)entry.bytes, entry.size, 0, NULL)
                        : NULL;
    if (!parts) {
        parts = draw_on_waveforms(ctx, report);
        if (slq_bad_reads(waveforms) == bad_reads &&
            json_dump_callback(parts, put_in_entry, &entry, JSON_COMPACT) == 0) {
            slq_keep(ctx, waveforms->store, &entry);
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

/* Where most of the events are, with room to zoom out. False if none has a place. */
static bool find_area(slq_origin_series series, slq_map_area *area) {
    enum { SAMPLE = 1000 };
    slq_origin_reader reader = {&series};
    double latitudes[SAMPLE];
    double longitudes[SAMPLE];
    slq_place places[SAMPLE];
    size_t count = 0;
    for (size_t n = 0; n < SLQ_MIN(series.count, SAMPLE); n++) {
        /* Steps of the golden ratio follow no period in the catalog. */
        size_t spread = (size_t)(fmod(0.618034 * (double)n, 1) * (double)series.count);
        const slq_origin *origin = slq_origin_at(&reader, series.count > SAMPLE ? spread : n);
        if (slq_is_placed(origin)) {
            places[count++] = origin->place;
        }
    }
    if (count == 0) {
        return false;
    }
    double meridian = slq_centre_of(places, count).longitude;
    for (size_t i = 0; i < count; i++) {
        latitudes[i] = places[i].latitude;
        longitudes[i] = meridian + slq_wrap_longitude(places[i].longitude - meridian);
    }
    double west = slq_quantile(longitudes, count, 0.05);
    double east = slq_quantile(longitudes, count, 0.95);
    double south = slq_quantile(latitudes, count, 0.05);
    double north = slq_quantile(latitudes, count, 0.95);
    double squeeze = fmax(cos((south + north) / 2 * SLQ_RADIANS), 0.1);
    double margin = 1 + fmax(north - south, (east - west) * squeeze);
    double sideways = fmin(margin / squeeze, 180 - (east - west) / 2);
    *area = (slq_map_area){west - sideways, east + sideways, south - margin, north + margin};
    return true;
}

/* Returns the map's meridian. */
static double add_map(slq_context *ctx, const slq_report *report, json_t *data) {
    slq_map_area area = {0};
    if (find_area(*report->events, &area) ||
        (report->tremor && find_area(slq_series_of(report->tremor), &area))) {
        json_object_set_new(data, "coasts", slq_report_coasts(ctx, report->coasts, area));
    }
    double meridian = (area.west + area.east) / 2;
    json_object_set_new(data, "meridian", json_real(meridian));
    json_object_set_new(data, "stations", place_stations(report->stations));
    if (report->outlines) {
        json_object_set_new(data, "outlines", read_outlines(ctx, report->outlines));
    }
    if (report->strike_deg) {
        json_object_set_new(data, "strike", json_real(*report->strike_deg));
    }
    return meridian;
}

static void add_catalogs(slq_context *ctx, const slq_report *report, slq_event_packing events,
                         json_t *data) {
    if (report->reference) {
        slq_event_packing reference = {slq_series_of(report->reference), .times_only = true,
                                       .most_characters = REFERENCE_BYTES};
        json_object_set_new(data, "reference", slq_pack_events(ctx, &reference));
    }
    if (report->tremor) {
        slq_event_packing tremor = {slq_series_of(report->tremor), .meridian = events.meridian,
                                    .most_characters = TREMOR_BYTES};
        json_object_set_new(data, "tremor", slq_pack_events(ctx, &tremor));
    }
    size_t used = json_dumpb(data, NULL, 0, JSON_FORMAT);
    events.most_characters = DATA_BYTES - SLQ_MIN(used, DATA_BYTES - LEAST_EVENT_BYTES);
    json_object_set_new(data, "events", slq_pack_events(ctx, &events));
}

static json_t *gather(slq_context *ctx, const slq_report *report) {
    slq_clustering clustering = {0};
    slq_family_ranking families = {0};
    json_t *data = NULL;
    if (slq_find_clusters(ctx, report->clustering, report->events, &clustering) &&
        slq_rank_families(ctx, report->events, &families)) {
        data = json_pack("{s:s, s:b, s:o, s:o, s:o, s:O*}", "version", slq_version(), "is_tremor",
                         report->is_tremor, "summary", summarise(report), "clusters",
                         largest_clusters(&clustering), "families", list_families(&families), "run",
                         report->record);
    }
    if (data) {
        double meridian = add_map(ctx, report, data);
        if (report->folder) {
            add_run(ctx, report, &families, data);
        }
        if (report->recordings && report->arrivals) {
            add_waveforms(ctx, report, data);
        }
        add_catalogs(ctx, report,
                     (slq_event_packing){*report->events, clustering.labels, &families, meridian},
                     data);
    }
    slq_clustering_free(&clustering);
    slq_family_ranking_free(&families);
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
        json_dump_callback(data, write_inert, output.stream, JSON_FORMAT);
        fprintf(output.stream, "</script>\n<script>\n%s</script>\n</body>\n</html>\n",
                slq_report_scripts);
    }
    json_decref(data);
    return slq_output_close(ctx, &output);
}
