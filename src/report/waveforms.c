#include "report/waveforms.h"

#include "analysis/spectra.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "pick/annotator.h"
#include "report/packing.h"

enum { MOST_TRACES = 12, SPECTRUM_WINDOWS = 40, SECTION_S = 40 };

static bool has_only_verticals(const slq_site *site) {
    for (size_t i = 0; i < site->count; i++) {
        if (site->sensors[i].channels[SLQ_NORTH] || site->sensors[i].channels[SLQ_EAST]) {
            return false;
        }
    }
    return true;
}

json_t *slq_report_spectra(slq_context *ctx, const slq_recordings *recordings,
                           const slq_catalog *catalog, const slq_origin_series *origins) {
    slq_station_spectra *all =
        slq_measure_spectra(ctx, recordings, catalog, origins, NULL, SPECTRUM_WINDOWS);
    json_t *stations = json_array();
    json_t *frequencies = json_array();
    for (int bin = 0; bin < SLQ_SPECTRUM_BINS; bin++) {
        json_array_append_new(frequencies, json_real(slq_spectrum_frequency(bin)));
    }
    for (size_t i = 0; all && i < recordings->site_count; i++) {
        json_t *sorts = json_array();
        for (int sort = 0; sort < SLQ_SPECTRUM_CLASSES; sort++) {
            json_t *db = json_array();
            for (int bin = 0; bin < SLQ_SPECTRUM_BINS; bin++) {
                json_array_append_new(db, slq_json_number(round(10 * all[i].db[sort][bin]) / 10));
            }
            json_array_append_new(
                sorts, json_pack("{s:I, s:o}", "count", (json_int_t)all[i].counts[sort], "db", db));
        }
        json_array_append_new(stations,
                              json_pack("{s:o, s:b, s:o}", "name", slq_json_text(all[i].station),
                                        "vertical", has_only_verticals(&recordings->sites[i]),
                                        "sorts", sorts));
    }
    free(all);
    return json_pack("{s:o, s:o}", "hz", frequencies, "stations", stations);
}

static int shown_component(const slq_sensor *sensor) {
    return sensor->channels[SLQ_EAST]    ? SLQ_EAST
           : sensor->channels[SLQ_NORTH] ? SLQ_NORTH
                                         : SLQ_VERTICAL;
}

static void set_by_phase(json_t *trace, const char *key, slq_phase phase, json_t *value) {
    json_object_set_new(json_object_get(trace, key), slq_phase_name(phase), value);
}

static json_t *annotated_trace(slq_context *ctx, slq_annotator *annotator, const slq_site *site,
                               const slq_model *model, slq_time origin) {
    const slq_conditioning *conditioning = &model->description.conditioning;
    slq_annotation a = {slq_floor_div(origin, slq_grid_period(conditioning)),
                        (size_t)(SECTION_S * conditioning->rate_hz)};
    const slq_sensor *sensor =
        site ? slq_choose_sensor(site, (slq_span){origin, origin + SECTION_S * SLQ_SECOND}) : NULL;
    if (!sensor || !slq_annotate(ctx, annotator, sensor, &a)) {
        return NULL;
    }
    json_t *trace =
        slq_pack_trace(ctx, sensor->station, a.components[shown_component(sensor)], a.count);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        if (a.probabilities[phase]) {
            set_by_phase(trace, "curves", phase,
                         slq_pack_samples(ctx, a.probabilities[phase], a.count, 127));
        }
    }
    return trace;
}

static json_t *sample_section(slq_context *ctx, const slq_annotator_setup *setup,
                              const slq_catalog *catalog, const slq_event *event,
                              const char *role) {
    slq_annotator *annotator = slq_annotator_new(
        ctx, setup, (size_t)(SECTION_S * setup->model->description.conditioning.rate_hz));
    json_t *traces = json_object();
    for (size_t i = 0; annotator && i < event->arrival_count; i++) {
        const slq_arrival *arrival = &catalog->list.arrivals[event->first_arrival + i];
        const char *station = catalog->stations.names[arrival->pick.station];
        if (!json_object_get(traces, station) && json_object_size(traces) < MOST_TRACES) {
            json_object_set_new(traces, station,
                                annotated_trace(ctx, annotator,
                                                slq_find_site(setup->recordings, station),
                                                setup->model, event->time));
        }
        json_object_set_new(json_object_get(traces, station), "km",
                            slq_json_number(arrival->distance_km));
        set_by_phase(json_object_get(traces, station), "picks", arrival->pick.phase,
                     json_real(slq_seconds(arrival->pick.time - event->time)));
    }
    slq_annotator_free(annotator);
    return json_pack("{s:o, s:i, s:o}", "title",
                     json_sprintf("%s: %.19s", role, slq_format_time(event->time).text), "seconds",
                     SECTION_S, "traces", traces);
}

/* The first event of the kinds that has the most picks, up to `most`. */
static const slq_event *most_picked(const slq_event_list *list, bool earthquake, size_t most) {
    const slq_event *best = NULL;
    for (size_t i = 0; i < list->count; i++) {
        const slq_event *event = &list->events[i];
        if ((event->kind == SLQ_EARTHQUAKE) == earthquake && event->arrival_count <= most &&
            event->arrival_count > (best ? best->arrival_count : 0)) {
            best = event;
        }
    }
    return best;
}

json_t *slq_report_samples(slq_context *ctx, const slq_recordings *recordings,
                           const slq_model *model, const slq_catalog *catalog) {
    static const char *const roles[] = {"Most picks", "Typical", "Earthquake"};
    const slq_event_list *list = &catalog->list;
    size_t picked = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (list->events[i].arrival_count > 0) {
            picked++;
        }
    }
    const slq_event *events[] = {most_picked(list, false, SIZE_MAX),
                                 most_picked(list, false, list->arrival_count / SLQ_MAX(picked, 1)),
                                 most_picked(list, true, SIZE_MAX)};
    slq_network *network = slq_network_new(ctx, &model->graph, model->parameters);
    slq_annotator_setup setup = {model, network, recordings, model->description.samples / 2};
    json_t *sections = json_array();
    for (size_t i = 0; network && i < SLQ_COUNT(events); i++) {
        if (events[i] && (i != 1 || events[1] != events[0])) {
            json_array_append_new(sections,
                                  sample_section(ctx, &setup, catalog, events[i], roles[i]));
        }
    }
    slq_network_free(network);
    return sections;
}
