#include "catalog/catalog_writer.h"

#include "base/csv.h"

#include <ctype.h>

#define EVENT_COLUMNS                                                                              \
    "event_id,time,latitude,longitude,depth_km,n_picks,rms_s,n_p,n_s,n_stations,kind,false_rate,"  \
    "score,"                                                                                       \
    "high_frequency_ratio,gap_deg,horizontal_error_km,depth_error_km,time_error_s,semi_major_km,"  \
    "semi_middle_km,semi_minor_km,major_azimuth_deg,major_plunge_deg,minor_azimuth_deg,"           \
    "minor_plunge_deg,at_boundary,depth_unresolved,found_by,family,n_channels,correlation,"        \
    "correlation_mad,"                                                                             \
    "correlation_threshold,relative_magnitude,east_km,north_km,down_km,distance_unresolved,"       \
    "magnitude,magnitude_error,moment_nm,relative_size,offset_error_km,"                           \
    "relocated_latitude,relocated_longitude,relocated_depth_km,relocated_error_km,relocated_group"

bool slq_catalog_writer_open(slq_context *ctx, slq_catalog_writer *writer, const char *folder,
                             const slq_names *stations, bool with_observations) {
    *writer = (slq_catalog_writer){.stations = stations};
    if (!slq_output_open_in(ctx, &writer->catalog, folder, "catalog.csv")) {
        return false;
    }
    if (!slq_output_open_in(ctx, &writer->arrivals, folder, "arrivals.csv")) {
        return false;
    }
    if (!slq_output_open_in(ctx, &writer->rejected, folder, "rejected.csv")) {
        return false;
    }
    if (with_observations &&
        !slq_output_open_in(ctx, &writer->observations, folder, "arrivals.obs")) {
        return false;
    }
    fputs(EVENT_COLUMNS "\n", writer->catalog.stream);
    fputs(EVENT_COLUMNS ",reason\n", writer->rejected.stream);
    fputs("event_id,station,phase,time,probability,residual_s,uncertainty_s,distance_km,azimuth_"
          "deg\n",
          writer->arrivals.stream);
    return true;
}

static void write_quality(FILE *stream, const slq_event *event) {
    const slq_ellipsoid *ellipsoid = &event->ellipsoid;
    slq_csv_next_number(stream, event->false_rate, 4);
    slq_csv_next_number(stream, event->score, 2);
    slq_csv_next_number(stream, event->high_frequency_ratio, 4);
    slq_csv_next_number(stream, event->gap_deg, 0);
    slq_csv_next_number(stream, event->horizontal_error_km, 3);
    slq_csv_next_number(stream, event->depth_error_km, 3);
    slq_csv_next_number(stream, event->time_error_s, 3);
    for (int axis = 0; axis < 3; axis++) {
        slq_csv_next_number(stream, ellipsoid->semi_axes_km[axis], 3);
    }
    for (int axis = 0; axis < 3; axis += 2) {
        slq_csv_next_number(stream, ellipsoid->azimuths_deg[axis], 1);
        slq_csv_next_number(stream, ellipsoid->plunges_deg[axis], 1);
    }
    fprintf(stream, ",%d,%d", event->at_boundary, event->depth_unresolved);
}

static void write_match(FILE *stream, const slq_event *event) {
    static const char *const finders[] = {"picker", "templates", "both"};
    const slq_match *match = &event->match;
    fprintf(stream, ",%s,", finders[event->found_by]);
    slq_csv_text(stream, match->family ? match->family : "");
    slq_csv_next_number(stream, match->family ? (double)match->channel_count : NAN, 0);
    slq_csv_next_number(stream, match->correlation, 4);
    slq_csv_next_number(stream, match->deviation, 4);
    slq_csv_next_number(stream, match->threshold, 4);
    slq_csv_next_number(stream, match->relative_magnitude, 2);
    for (int axis = 0; axis < 3; axis++) {
        slq_csv_next_number(stream, match->offset_km[axis], 3);
    }
}

static void write_relocation(FILE *stream, const slq_relocation *relocation) {
    slq_csv_next_number(stream, relocation->place.latitude, 5);
    slq_csv_next_number(stream, relocation->place.longitude, 5);
    slq_csv_next_number(stream, relocation->place.depth_km, 3);
    slq_csv_next_number(stream, relocation->error_km, 3);
    slq_csv_next_text(stream, relocation->group ? relocation->group : "");
}

/* From outside an array that is smaller than the error, picks give a direction and little else. */
static bool is_distance_unresolved(const slq_event_list *list, const slq_event *event) {
    double mean_east = 0;
    double mean_north = 0;
    double mean_square = 0;
    double count = (double)event->arrival_count;
    for (size_t i = 0; i < event->arrival_count; i++) {
        const slq_arrival *arrival = &list->arrivals[event->first_arrival + i];
        mean_east += arrival->distance_km * sin(arrival->azimuth_deg * SLQ_RADIANS) / count;
        mean_north += arrival->distance_km * cos(arrival->azimuth_deg * SLQ_RADIANS) / count;
        mean_square += pow(arrival->distance_km, 2) / count;
    }
    double squared_radius = mean_square - mean_east * mean_east - mean_north * mean_north;
    return count > 0 && event->gap_deg > 180 && pow(event->horizontal_error_km, 2) > squared_radius;
}

static void write_row(FILE *stream, const char *id, const slq_event_list *list,
                      const slq_event *event) {
    size_t s_count = 0;
    for (size_t i = 0; i < event->arrival_count; i++) {
        if (list->arrivals[event->first_arrival + i].pick.phase == SLQ_S) {
            s_count++;
        }
    }
    slq_csv_text(stream, id);
    slq_csv_next_time(stream, event->time);
    slq_csv_next_number(stream, event->place.latitude, 5);
    slq_csv_next_number(stream, event->place.longitude, 5);
    slq_csv_next_number(stream, event->place.depth_km, 3);
    fprintf(stream, ",%zu", event->arrival_count);
    slq_csv_next_number(stream, event->rms_s, 3);
    fprintf(stream, ",%zu,%zu,%zu,%s", event->arrival_count - s_count, s_count,
            slq_count_stations(list, event), slq_kind_name(event->kind));
    write_quality(stream, event);
    write_match(stream, event);
    fprintf(stream, ",%d", is_distance_unresolved(list, event));
    slq_csv_next_number(stream, event->size.magnitude, 2);
    slq_csv_next_number(stream, event->size.magnitude_error, 2);
    slq_csv_next_scientific(stream, event->size.moment_nm);
    slq_csv_next_number(stream, event->size.relative_size, 3);
    slq_csv_next_number(stream, event->match.offset_error_km, 3);
    write_relocation(stream, &event->relocation);
}

static void write_arrival(FILE *stream, const char *id, const char *station,
                          const slq_arrival *arrival) {
    slq_csv_text(stream, id);
    slq_csv_next_text(stream, station);
    fputc(',', stream);
    fputc(slq_phase_letter(arrival->pick.phase), stream);
    slq_csv_next_time(stream, arrival->pick.time);
    slq_csv_next_number(stream, arrival->pick.probability, 4);
    slq_csv_next_number(stream, arrival->residual_s, 3);
    slq_csv_next_number(stream, arrival->pick.uncertainty_s, 3);
    slq_csv_next_number(stream, arrival->distance_km, 2);
    slq_csv_next_number(stream, arrival->azimuth_deg, 1);
    fputc('\n', stream);
}

/* NonLinLoc splits at white space. */
static void write_word(FILE *stream, const char *text) {
    for (; *text; text++) {
        fputc(isgraph((unsigned char)*text) ? *text : '_', stream);
    }
}

static void write_observations(const slq_catalog_writer *writer, const char *id,
                               const slq_arrival *arrivals, size_t count) {
    FILE *stream = writer->observations.stream;
    fputs("PUBLIC_ID ", stream);
    write_word(stream, id);
    fputc('\n', stream);
    for (size_t i = 0; i < count; i++) {
        const slq_pick *pick = &arrivals[i].pick;
        slq_date date = slq_date_from_time(pick->time);
        write_word(stream, writer->stations->names[pick->station]);
        fprintf(stream, " ? ? ? %c ? %04d%02d%02d %02d%02d %07.4f GAU %.2e -1 -1 -1\n",
                slq_phase_letter(pick->phase), date.year, date.month, date.day, date.hour,
                date.minute, date.second + 1e-9 * date.nanosecond,
                isnan(arrivals[i].error_s) ? 1 : arrivals[i].error_s);
    }
    fputc('\n', stream);
}

void slq_write_event(slq_catalog_writer *writer, const slq_event_list *list,
                     const slq_event *event) {
    char number[32];
    if (event->rejection) {
        snprintf(number, sizeof number, "r%zu", ++writer->rejections);
    } else {
        /* The letter keeps these apart from the picker's numbers in a merged catalog. */
        const char *letter = event->found_by == SLQ_BY_TEMPLATES ? "t" : "";
        snprintf(number, sizeof number, "%s%zu", letter, ++writer->written);
    }
    const char *id = event->id ? event->id : number;
    if (event->rejection) {
        write_row(writer->rejected.stream, id, list, event);
        fprintf(writer->rejected.stream, ",%s\n", slq_rejection_reason(event->rejection));
        return;
    }
    writer->kinds[event->kind]++;
    writer->expected_false += event->false_rate;
    write_row(writer->catalog.stream, id, list, event);
    fputc('\n', writer->catalog.stream);
    const slq_arrival *arrivals = list->arrivals + event->first_arrival;
    for (size_t i = 0; i < event->arrival_count; i++) {
        write_arrival(writer->arrivals.stream, id,
                      writer->stations->names[arrivals[i].pick.station], &arrivals[i]);
    }
    if (writer->observations.stream) {
        write_observations(writer, id, arrivals, event->arrival_count);
    }
    if (writer->observe) {
        writer->observe(writer->observer, id, event);
    }
}

bool slq_catalog_writer_close(slq_context *ctx, slq_catalog_writer *writer) {
    /* A full disk must show before any of the files replaces an older one. */
    slq_output *outputs[] = {&writer->observations, &writer->rejected, &writer->arrivals,
                             &writer->catalog};
    for (int i = 0; i < 4; i++) {
        slq_output_flush(ctx, outputs[i]);
    }
    for (int i = 0; i < 4; i++) {
        slq_output_close(ctx, outputs[i]);
    }
    return !slq_failed(ctx);
}
