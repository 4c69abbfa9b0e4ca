#include "family/template_files.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "dsp/series.h"
#include "family/coherence.h"
#include "waveform/archive.h"
#include "waveform/miniseed_library.h"
#include "waveform/segment_reader.h"

#include <ctype.h>
#include <string.h>

/* Format 2 added waveforms/, and the columns that go with it. */
enum { TEMPLATE_FORMAT = 2 };

/* Limits on what is read: a trace's length, its start from the family's time, and scatter_km. */
static const double LONGEST_TRACE_S = 120, LATEST_TRACE_S = 600, WIDEST_SCATTER_KM = 2;

/* miniSEED 2 rounds times to microseconds. A trace of fewer samples than this is of no use. */
enum { TIME_SLACK_NS = 1000, SHORTEST_TRACE = 8 };

/* Each family has an hour of its own, so that all the stacks together are an ordinary archive. */
static slq_time reference_time(size_t index) {
    return slq_time_from_date((slq_date){2000, 1, 1}) + (slq_time)index * SLQ_HOUR;
}

static void write_traces(slq_context *ctx, const char *folder, const char *file,
                         const slq_trace_list *traces, slq_time origin,
                         const slq_conditioning *conditioning) {
    slq_output output;
    if (!slq_output_open_in(ctx, &output, folder, file)) {
        return;
    }
    for (size_t i = 0; i < traces->count; i++) {
        const slq_template_trace *trace = &traces->items[i];
        slq_segment segment = {origin + trace->offset * slq_grid_period(conditioning),
                               conditioning->rate_hz, trace->samples, (size_t)trace->length};
        slq_write_miniseed(ctx, output.stream, trace->channel, &segment, SLQ_ENCODING_FLOAT32);
    }
    slq_output_close(ctx, &output);
}

static void write_waveforms(slq_context *ctx, const char *folder, const char *file,
                            const slq_family *family, slq_time origin,
                            const slq_conditioning *conditioning) {
    slq_family stacked = {0};
    for (size_t i = 0; i < family->stack_count; i++) {
        const slq_station_stack *stack = &family->stacks[i];
        if (stack->count > 0) {
            slq_add_stack_traces(ctx, stack, stack->offset, stack->length, stack->samples,
                                 stack->length, &stacked.traces);
        }
    }
    char *stack_file = slq_format(ctx, "stacks/%s", file);
    char *waveform_file = slq_format(ctx, "waveforms/%s", file);
    if (!slq_failed(ctx)) {
        write_traces(ctx, folder, file, &family->traces, origin, conditioning);
        write_traces(ctx, folder, stack_file, &stacked.traces, origin, conditioning);
    }
    if (!slq_failed(ctx) && family->waveforms.count > 0) {
        write_traces(ctx, folder, waveform_file, &family->waveforms, origin, conditioning);
    }
    slq_family_free(&stacked);
    free(stack_file);
    free(waveform_file);
}

static void write_times(FILE *stream, const slq_family *family) {
    for (size_t i = 0; i < SLQ_PHASES * family->stack_count; i++) {
        const slq_station_stack *stack = &family->stacks[i / SLQ_PHASES];
        slq_phase phase = i % SLQ_PHASES;
        bool picked = !isnan(stack->picked_s[phase]);
        if (stack->count == 0 || isnan(stack->expected_s[phase])) {
            continue;
        }
        slq_csv_text(stream, family->name);
        slq_csv_next_text(stream, stack->sensor->station);
        fprintf(stream, ",%c", slq_phase_letter(phase));
        slq_csv_next_number(stream, picked ? stack->picked_s[phase] : stack->expected_s[phase], 3);
        fprintf(stream, ",%d", picked);
        for (int axis = 0; axis < 3; axis++) {
            slq_csv_next_number(stream, phase == SLQ_S ? stack->slowness[axis] : NAN, 5);
        }
        fputc('\n', stream);
    }
}

static void write_row(FILE *stream, const slq_family *family, const char *file, slq_time origin,
                      slq_band band) {
    slq_csv_text(stream, family->name);
    fprintf(stream, ",%s,%s", file, slq_format_time(origin).text);
    slq_csv_next_number(stream, family->place.latitude, 5);
    slq_csv_next_number(stream, family->place.longitude, 5);
    slq_csv_next_number(stream, family->place.depth_km, 3);
    slq_csv_next_number(stream, family->horizontal_error_km, 3);
    slq_csv_next_number(stream, family->depth_error_km, 3);
    slq_csv_next_number(stream, family->growth, 1);
    fprintf(stream, ",%s,%zu,%zu,%g,%g,%d,%zu", slq_kind_name(family->kind), family->event_count,
            family->traces.count, band.low_hz, band.high_hz, TEMPLATE_FORMAT,
            family->waveforms.count);
    slq_csv_next_number(stream, family->scatter_km, 3);
    slq_csv_next_number(stream, family->time_error_s, 3);
    slq_csv_next_number(stream, family->corner_frequency_hz, 2);
    slq_csv_next_number(stream, family->size.magnitude, 3);
    slq_csv_next_number(stream, family->size.magnitude_error, 3);
    slq_csv_next_number(stream, family->size.relative_size, 3);
    slq_time recorded = family->stack_count > 0 ? family->stacks->recorded : family->recorded;
    slq_csv_next_time(stream, recorded);
    fputc('\n', stream);
}

/* Whether a family's name is safe as a file's. */
static bool is_plain_name(const char *name) {
    for (const char *c = name; *c; c++) {
        if (!isalnum((unsigned char)*c) && *c != '.' && *c != '-') {
            return false;
        }
    }
    return isalnum((unsigned char)*name);
}

bool slq_write_templates(slq_context *ctx, const char *folder, const slq_family_list *families) {
    slq_output table = {0};
    slq_output times = {0};
    if (slq_output_open_in(ctx, &table, folder, "templates.csv") &&
        slq_output_open_in(ctx, &times, folder, "family_times.csv")) {
        fputs("family,file,time,latitude,longitude,depth_km,horizontal_error_km,depth_error_km,"
              "growth,kind,n_events,"
              "n_channels,low_hz,high_hz,format,n_waveforms,scatter_km,time_error_s,"
              "corner_frequency_hz,magnitude,magnitude_error,relative_size,recorded\n",
              table.stream);
        fputs("family,station,phase,travel_time_s,picked,east_s_km,north_s_km,down_s_km\n",
              times.stream);
    }
    for (size_t i = 0; i < families->count && !slq_failed(ctx); i++) {
        const slq_family *family = &families->items[i];
        char file[SLQ_FAMILY_NAME_SIZE + 32];
        if (is_plain_name(family->name)) {
            snprintf(file, sizeof file, "%s.mseed", family->name);
        } else {
            snprintf(file, sizeof file, "family_%zu.mseed", i + 1);
        }
        write_waveforms(ctx, folder, file, family, reference_time(i), &families->conditioning);
        write_row(table.stream, family, file, reference_time(i), families->conditioning.band);
        write_times(times.stream, family);
    }
    slq_output_close(ctx, &times);
    return slq_output_close(ctx, &table);
}

bool slq_list_stacks(slq_context *ctx, const char *folder, slq_path_list *files) {
    static const slq_column column = {"file", true};
    char *path = slq_format(ctx, "%s/templates.csv", folder);
    slq_table *table = path ? slq_table_open(ctx, path, &column, 1) : NULL;
    while (table && slq_table_next(table)) {
        char *stack = slq_format(ctx, "%s/stacks/%s", folder, slq_table_text(table, 0));
        if (!slq_add_path(ctx, files, stack)) {
            break;
        }
    }
    slq_table_close(table);
    free(path);
    return !slq_failed(ctx);
}

typedef struct {
    const slq_recordings *recordings;
    slq_conditioner conditioner;
    slq_time origin;
    bool filtered;
    size_t without_data;
} loader;

/* Resamples the segment into the trace's samples, and filters them unless the file's were. */
static bool condition_trace(slq_context *ctx, loader *l, const slq_segment *segment,
                            const slq_template_trace *trace) {
    size_t length = (size_t)trace->length;
    slq_segment relative = *segment;
    relative.start -= l->origin;
    if (!slq_resample_segment(ctx, &l->conditioner, &relative, trace->offset, trace->samples,
                              length)) {
        return false;
    }
    if (!l->filtered) {
        slq_filter_apply(&l->conditioner.filter, ctx->simd, trace->samples, length);
    }
    slq_remove_mean(trace->samples, length);
    return true;
}

static bool add_segment(slq_context *ctx, loader *l, const slq_segment *segment,
                        slq_template_trace trace, slq_trace_list *traces) {
    slq_time period = l->conditioner.period;
    double start_s = slq_seconds(segment->start - l->origin);
    double duration_s = (double)(segment->count - 1) / segment->rate_hz;
    if (fabs(start_s) > LATEST_TRACE_S || duration_s > LONGEST_TRACE_S) {
        return slq_fail(ctx, "%s is over %g s long, or starts over %g s from the family's time",
                        trace.channel, LONGEST_TRACE_S, LATEST_TRACE_S);
    }
    trace.offset = (int)slq_ceil_div(segment->start - l->origin - TIME_SLACK_NS, period);
    trace.length =
        (int)slq_floor_div(segment->start - l->origin + slq_duration(duration_s) + TIME_SLACK_NS,
                           period) -
        trace.offset + 1;
    if (trace.length < SHORTEST_TRACE) {
        return true;
    }
    trace.samples = slq_alloc(ctx, (size_t)trace.length, sizeof(float));
    if (!trace.samples) {
        return false;
    }
    bool added = false;
    if (condition_trace(ctx, l, segment, &trace)) {
        if (trace.site < 0) {
            l->without_data++;
        }
        added = slq_add_trace(ctx, traces, trace);
    }
    free(trace.samples);
    return added;
}

/* Of a site's sensors that the recordings lack, only the first may stand in for theirs. */
static bool is_spare(const slq_trace_list *traces, const slq_template_trace *trace,
                     size_t first_of_sensor) {
    if (trace->sensor || trace->site < 0) {
        return false;
    }
    for (size_t i = 0; i < first_of_sensor; i++) {
        if (traces->items[i].site == trace->site && !traces->items[i].sensor) {
            return true;
        }
    }
    return false;
}

static void read_waveforms(slq_context *ctx, loader *l, char *path, slq_trace_list *traces) {
    slq_selection all = {{SLQ_TIME_MIN, SLQ_TIME_MAX}};
    slq_recordings own = {slq_archive_open(ctx, &path, 1, &all), l->recordings->options};
    slq_segment_reader reader = {.records.waveforms = own.waveforms};
    slq_context silent = slq_context_branch(ctx);
    silent.log = NULL;
    own.options.min_components = 1;
    if (own.waveforms && !slq_find_sites(&silent, &own)) {
        slq_fail(ctx, "%s: has no channel that is a known component sampled at 10 Hz or more",
                 path);
    }
    size_t first_of_sensor = 0;
    for (size_t i = 0; i < SLQ_COMPONENTS * own.sensor_count && !slq_failed(ctx); i++) {
        if (i % SLQ_COMPONENTS == 0) {
            first_of_sensor = traces->count;
        }
        const slq_sensor *sensor = &own.sensors[i / SLQ_COMPONENTS];
        const slq_channel *channel = sensor->channels[i % SLQ_COMPONENTS];
        const slq_site *site = slq_find_site(l->recordings, sensor->station);
        slq_template_trace trace = {"", site ? (int)(site - l->recordings->sites) : -1,
                                    (int)(i % SLQ_COMPONENTS), .slowness = {NAN, NAN, NAN},
                                    site ? slq_sensor_named(site, sensor->name) : NULL};
        if (!channel || is_spare(traces, &trace, first_of_sensor)) {
            continue;
        }
        if (!slq_read_segments(ctx, &reader, channel, all.span)) {
            continue;
        }
        slq_copy_text(trace.channel, sizeof trace.channel, channel->id);
        for (size_t j = 0; j < reader.count; j++) {
            if (!add_segment(ctx, l, &reader.segments[j], trace, traces)) {
                slq_locate_error(ctx, "%s", path);
                break;
            }
        }
    }
    slq_segment_reader_free(&reader);
    slq_recordings_free(&own);
}

enum {
    FAMILY,
    FILE_NAME,
    TIME,
    LATITUDE,
    LONGITUDE,
    DEPTH,
    HORIZONTAL_ERROR,
    DEPTH_ERROR,
    KIND,
    LOW,
    HIGH,
    FORMAT,
    EVENTS,
    WAVEFORMS,
    SCATTER,
    TIME_ERROR,
    CORNER,
    MAGNITUDE,
    MAGNITUDE_ERROR,
    RELATIVE_SIZE,
    RECORDED
};
static const slq_column COLUMNS[] = {{"family|family_id|template|name", true},
                                     {"file", false},
                                     {"time|origin_time", true},
                                     {SLQ_LATITUDE_NAMES, true},
                                     {SLQ_LONGITUDE_NAMES, true},
                                     {"depth_km|depth", true},
                                     {"horizontal_error_km", false},
                                     {"depth_error_km", false},
                                     {"kind", false},
                                     {"low_hz", false},
                                     {"high_hz", false},
                                     {"format", false},
                                     {"n_events", false},
                                     {"n_waveforms", false},
                                     {"scatter_km", false},
                                     {"time_error_s", false},
                                     {"corner_frequency_hz", false},
                                     {"magnitude|mag|mw", false},
                                     {"magnitude_error", false},
                                     {"relative_size", false},
                                     {"recorded", false}};

static bool read_band(slq_table *table, const double band_hz[2], loader *l,
                      slq_family_list *families) {
    double format = TEMPLATE_FORMAT;
    double low = band_hz[0];
    double high = band_hz[1];
    if (!slq_table_number(table, FORMAT, &format) || !slq_table_number(table, LOW, &low) ||
        !slq_table_number(table, HIGH, &high)) {
        return false;
    }
    if (format != 1 && format != TEMPLATE_FORMAT) {
        return slq_table_fail(table, FORMAT, "needs a later slowquake");
    }
    if (!(low >= 0.1 && high > low && high <= 40)) {
        return slq_table_fail(table, LOW, "and high_hz are not a band within 0.1 to 40 Hz");
    }
    if (families->count == 0) {
        families->conditioning = slq_template_conditioning(low, high);
        slq_conditioner_init(&l->conditioner, &families->conditioning);
    }
    l->filtered = slq_table_has(table, LOW);
    if (low != families->conditioning.band.low_hz || high != families->conditioning.band.high_hz) {
        return slq_table_fail(
            table, LOW,
            "and high_hz differ from the first family's; match each band in a run of its own");
    }
    return true;
}

static bool read_size(slq_table *table, slq_family *family) {
    const double largest = 15; /* beyond any earthquake, by either scale */
    float *const fields[] = {&family->size.magnitude, &family->size.magnitude_error,
                             &family->size.relative_size};
    for (size_t i = 0; i < SLQ_COUNT(fields); i++) {
        double value = NAN;
        if (!slq_table_number(table, MAGNITUDE + i, &value)) {
            return false;
        }
        if (fabs(value) > largest) {
            return slq_table_fail(table, MAGNITUDE + i, "is not from -%g to %g", largest, largest);
        }
        *fields[i] = (float)value;
    }
    return slq_table_number(table, CORNER, &family->corner_frequency_hz);
}

static void read_family(slq_context *ctx, slq_table *table, const char *folder, loader *l,
                        slq_family_list *families) {
    slq_family *family =
        slq_add_family(ctx, families, slq_table_text(table, FAMILY), (slq_place){0});
    if (!family || !slq_table_time(table, TIME, &l->origin) ||
        !slq_table_place(table, LATITUDE, LONGITUDE, &family->place) ||
        !slq_table_number(table, DEPTH, &family->place.depth_km) ||
        !slq_table_number(table, HORIZONTAL_ERROR, &family->horizontal_error_km) ||
        !slq_table_number(table, DEPTH_ERROR, &family->depth_error_km)) {
        return;
    }
    double events = 0;
    double waveforms = 0;
    if (!slq_table_number(table, EVENTS, &events) ||
        !slq_table_number(table, WAVEFORMS, &waveforms) ||
        !slq_table_number(table, TIME_ERROR, &family->time_error_s) ||
        !slq_table_number(table, SCATTER, &family->scatter_km)) {
        return;
    }
    family->recorded = l->origin;
    if (!read_size(table, family) || !slq_table_time(table, RECORDED, &family->recorded)) {
        return;
    }
    if (family->scatter_km < 0 || family->scatter_km > WIDEST_SCATTER_KM) {
        slq_table_fail(table, SCATTER, "is not from 0 to 2 km");
        return;
    }
    family->event_count = (size_t)fmin(fmax(events, 0), 1e9);
    family->kind = slq_kind_named(slq_table_text(table, KIND));
    bool named = slq_table_has(table, FILE_NAME);
    const char *file = slq_table_text(table, named ? FILE_NAME : FAMILY);
    const char *ending = named ? "" : ".mseed";
    char *path = slq_format(ctx, "%s/%s%s", folder, file, ending);
    char *whole = slq_format(ctx, "%s/waveforms/%s%s", folder, file, ending);
    if (path && whole) {
        read_waveforms(ctx, l, path, &family->traces);
    }
    if (!slq_failed(ctx) && waveforms > 0) {
        size_t without_data = l->without_data;
        read_waveforms(ctx, l, whole, &family->waveforms);
        l->without_data = without_data;
    }
    free(path);
    free(whole);
}

static void read_slowness(slq_table *table, int site, const slq_trace_list *traces) {
    for (size_t i = 0; i < traces->count; i++) {
        for (size_t axis = 0; traces->items[i].site == site && axis < 3; axis++) {
            slq_table_number(table, axis, &traces->items[i].slowness[axis]);
        }
    }
}

static void read_slownesses(slq_context *ctx, const char *path, const slq_recordings *recordings,
                            slq_family_list *families) {
    static const slq_column columns[] = {{"east_s_km", false},
                                         {"north_s_km", false},
                                         {"down_s_km", false},
                                         {"family", true},
                                         {"station", true}};
    enum { NAME = 3, STATION };
    slq_table *table = slq_table_open(ctx, path, columns, SLQ_COUNT(columns));
    size_t at = 0;
    while (table && !slq_failed(ctx) && slq_table_next(table)) {
        const slq_site *site = slq_find_site(recordings, slq_table_text(table, STATION));
        for (size_t tries = 0; tries < families->count &&
                               strcmp(families->items[at].name, slq_table_text(table, NAME)) != 0;
             tries++) {
            at = (at + 1) % families->count;
        }
        const slq_family *family = &families->items[at];
        if (site && strcmp(family->name, slq_table_text(table, NAME)) == 0) {
            read_slowness(table, (int)(site - recordings->sites), &family->traces);
            read_slowness(table, (int)(site - recordings->sites), &family->waveforms);
        }
    }
    slq_table_close(table);
}

bool slq_read_templates(slq_context *ctx, const char *folder, const double band_hz[2],
                        const slq_recordings *recordings, slq_family_list *families) {
    char *path = slq_format(ctx, "%s/templates.csv", folder);
    char *times = slq_format(ctx, "%s/family_times.csv", folder);
    slq_table *table =
        path && times ? slq_table_open(ctx, path, COLUMNS, SLQ_COUNT(COLUMNS)) : NULL;
    loader l = {recordings};
    while (table && !slq_failed(ctx) && slq_table_next(table)) {
        if (!read_band(table, band_hz, &l, families)) {
            break;
        }
        read_family(ctx, table, folder, &l, families);
    }
    if (!slq_failed(ctx) && families->count > 0 && slq_is_file(times)) {
        read_slownesses(ctx, times, recordings, families);
    }
    if (l.without_data > 0) {
        slq_warn(ctx, "%s: %zu template trace(s) are of stations that have no data here", folder,
                 l.without_data);
    }
    slq_conditioner_free(&l.conditioner);
    slq_table_close(table);
    free(path);
    free(times);
    return !slq_failed(ctx);
}
