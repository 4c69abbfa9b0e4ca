#include "simulate/truth.h"

#include "base/csv.h"
#include "base/files.h"

static void write_place(FILE *stream, slq_place place, double depth_factor) {
    slq_csv_next_number(stream, place.latitude, 5);
    slq_csv_next_number(stream, place.longitude, 5);
    slq_csv_next_number(stream, place.depth_km * depth_factor, depth_factor == 1 ? 3 : 0);
}

static void write_stations(FILE *stream, const slq_geometry *geometry, slq_time time) {
    fputs("network,station,latitude,longitude,elevation_m\n", stream);
    for (size_t i = 0; i < geometry->names->count; i++) {
        const slq_station *station =
            slq_find_station(geometry->stations, geometry->names->names[i], time);
        slq_csv_text(stream, *station->network ? station->network : "XX");
        slq_csv_next_text(stream, station->station);
        write_place(stream, station->place, -1000);
        fputc('\n', stream);
    }
}

static void write_arrivals(FILE *stream, size_t id, const slq_simulated_event *event,
                           const slq_geometry *geometry, slq_time start) {
    for (size_t i = 0; i < SLQ_PHASES * geometry->names->count; i++) {
        int station_phase =
            slq_station_phase_of(geometry, (int)(i / SLQ_PHASES), i % SLQ_PHASES, start);
        fprintf(stream, "%zu,", id);
        slq_csv_text(stream, geometry->station_phases[station_phase].station);
        fprintf(stream, ",%c,%s\n", slq_phase_letter(geometry->station_phases[station_phase].phase),
                slq_format_time(event->time + slq_duration(slq_travel_time(geometry, station_phase,
                                                                           event->point, NULL)))
                    .text);
    }
}

static void write_other_events(FILE *stream, const slq_other_events *events,
                               const slq_geometry *geometry) {
    static const char *const kinds[SLQ_OTHER_KINDS] = {"emergent", "regional", "distant"};
    fputs("time,kind,latitude,longitude,depth_km,distance_km,snr_db\n", stream);
    for (size_t i = 0; i < events->count; i++) {
        const slq_other_event *event = &events->items[i];
        slq_place place = {NAN, NAN, NAN};
        if (event->kind == SLQ_EMERGENT_BURST) {
            place = slq_to_place(geometry->frame, event->point);
        }
        fprintf(stream, "%s,%s", slq_format_time(event->time).text, kinds[event->kind]);
        write_place(stream, place, 1);
        slq_csv_next_number(stream, event->distance_km, 1);
        slq_csv_next_number(stream, event->snr_db, 1);
        fputc('\n', stream);
    }
}

bool slq_write_truth(slq_context *ctx, const char *folder, const slq_scenario *scenario,
                     const slq_geometry *geometry) {
    enum { EARTHQUAKES, LFES, ARRIVALS, STATIONS, OTHERS, FILES };
    static const char *const names[FILES] = {"earthquakes.csv", "truth.csv", "true_arrivals.csv",
                                             "stations.csv", "other_events.csv"};
    slq_output outputs[FILES] = {0};
    bool open = true;
    for (int i = 0; open && i < FILES; i++) {
        open = slq_output_open_in(ctx, &outputs[i], folder, names[i]);
    }
    if (open) {
        write_other_events(outputs[OTHERS].stream, &scenario->others, geometry);
        write_stations(outputs[STATIONS].stream, geometry, scenario->span.start);
        fputs("event_id,time,latitude,longitude,depth_km,snr_db,family\n", outputs[LFES].stream);
        fputs("event_id,time,latitude,longitude,depth_km,snr_db\n", outputs[EARTHQUAKES].stream);
        fputs("event_id,station,phase,time\n", outputs[ARRIVALS].stream);
    }
    for (size_t i = 0; open && i < scenario->event_count; i++) {
        const slq_simulated_event *event = &scenario->events[i];
        const slq_source *source = &scenario->sources[event->source];
        FILE *stream = outputs[source->is_lfe ? LFES : EARTHQUAKES].stream;
        fprintf(stream, "%zu,%s", i + 1, slq_format_time(event->time).text);
        write_place(stream, event->place, 1);
        slq_csv_next_number(stream, event->snr_db, 1);
        if (source->is_lfe) {
            slq_csv_next_text(stream, source->name);
            write_arrivals(outputs[ARRIVALS].stream, i + 1, event, geometry, scenario->span.start);
        }
        fputc('\n', stream);
    }
    for (int i = 0; i < FILES; i++) {
        slq_output_close(ctx, &outputs[i]);
    }
    return !slq_failed(ctx);
}

bool slq_write_example_velocity(slq_context *ctx, const char *path) {
    slq_output output;
    if (slq_output_open(ctx, &output, path)) {
        fputs("depth_km,vp_km_s,vs_km_s\n0,5.2,3.0\n8,6.2,3.6\n28,6.9,3.95\n45,7.6,4.35\n70,8.0,4."
              "55\n",
              output.stream);
    }
    return slq_output_close(ctx, &output);
}
