#include "earth/station_file.h"

#include "base/lines.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "base/xml.h"
#include "earth/station_xml.h"

#include <string.h>

enum {
    NETWORK,
    STATION,
    LOCATION,
    CHANNEL,
    LATITUDE,
    LONGITUDE,
    ELEVATION_M,
    ELEVATION_KM,
    DEPTH_M,
    DIP,
    START,
    END
};
static const slq_column COLUMNS[] = {
    {"network|net|network_code|station_network_code", false},
    {"station|sta|station_code|station_id|station_name|code|id|name", true},
    {"location|loc|location_code|station_location_code", false},
    {"channel|cha|chan|channel_code", false},
    {SLQ_LATITUDE_NAMES, true},
    {SLQ_LONGITUDE_NAMES, true},
    {"elevation_m|elevation|elev_m|elev|altitude_m|altitude|height_m|station_elevation_m|stel",
     false},
    {"elevation_km|elev_km", false},
    {"sensor_depth_m|depth_m|sensor_depth|local_depth|depth", false},
    {"dip", false},
    {"start|start_time|start_date|ondate", false},
    {"end|end_time|end_date|offdate", false}};

static bool read_row(slq_table *table, slq_station *station) {
    double elevation_m = 0;
    double elevation_km = 0;
    double depth_m = 0;
    *station = (slq_station){.span = {SLQ_TIME_MIN, SLQ_TIME_MAX}, .dip = NAN};
    slq_copy_text(station->network, SLQ_CODE_SIZE, slq_table_text(table, NETWORK));
    slq_copy_text(station->location, SLQ_CODE_SIZE, slq_table_text(table, LOCATION));
    slq_copy_text(station->channel, SLQ_CODE_SIZE, slq_table_text(table, CHANNEL));
    slq_split_station_name(slq_table_text(table, STATION), station);
    if (!*station->station) {
        return slq_table_fail(table, STATION, "needs a value");
    }
    if (!slq_table_place(table, LATITUDE, LONGITUDE, &station->place) ||
        !slq_table_number(table, ELEVATION_KM, &elevation_km) ||
        !slq_table_number(table, ELEVATION_M, &elevation_m) ||
        !slq_table_number(table, DEPTH_M, &depth_m) ||
        !slq_table_number(table, DIP, &station->dip) ||
        !slq_table_time(table, START, &station->span.start) ||
        !slq_table_time(table, END, &station->span.end)) {
        return false;
    }
    bool in_metres = slq_table_has(table, ELEVATION_M);
    station->place.depth_km = depth_m / 1000 - (in_metres ? elevation_m / 1000 : elevation_km);
    return fabs(station->place.depth_km) < 12 ||
           slq_table_fail(table, in_metres ? ELEVATION_M : ELEVATION_KM,
                          "puts the sensor over 12 km from sea level; check the unit");
}

static bool read_table(slq_context *ctx, const char *path, slq_station_list *list) {
    slq_table *table = slq_table_open(ctx, path, COLUMNS, SLQ_COUNT(COLUMNS));
    slq_station station;
    while (table && slq_table_next(table) && read_row(table, &station) &&
           slq_add_station(ctx, list, &station)) {
    }
    slq_table_close(table);
    return !slq_failed(ctx);
}

/* A row whose longitude is within 90 degrees shows a swap only beside the others. */
static void check_for_swaps(slq_context *ctx, const char *path, const slq_station_list *list) {
    const double far_km = 1000;
    const double near_km = 300;
    double *values = slq_alloc(ctx, 2 * list->count, sizeof *values);
    if (!values) {
        return;
    }
    for (size_t i = 0; i < list->count; i++) {
        values[i] = list->items[i].place.latitude;
        values[list->count + i] = list->items[i].place.longitude;
    }
    slq_place middle = {slq_quantile(values, list->count, 0.5),
                        slq_quantile(values + list->count, list->count, 0.5)};
    free(values);
    for (size_t i = 0; i < list->count; i++) {
        slq_place place = list->items[i].place;
        if (slq_distance_km(place, middle) > far_km &&
            slq_distance_km((slq_place){place.longitude, place.latitude}, middle) < near_km) {
            slq_warn(ctx,
                     "%s: %s lies %.0f km from the others; are its latitude and longitude swapped?",
                     path, slq_name_of(&list->items[i]).text, slq_distance_km(place, middle));
            return;
        }
    }
}

static void check_for_kilometres(const slq_context *ctx, const char *path,
                                 const slq_station_list *list) {
    size_t fractions = 0;
    for (size_t i = 0; i < list->count; i++) {
        double metres = fabs(1000 * list->items[i].place.depth_km);
        if (metres >= 6) {
            return;
        }
        fractions += fabs(metres - round(metres)) > 1e-3;
    }
    if (2 * fractions > list->count) {
        slq_warn(
            ctx,
            "%s: every elevation is under 6 m; if they are in km, call the column elevation_km",
            path);
    }
}

bool slq_read_stations(slq_context *ctx, const char *path, slq_station_list *list) {
    if (!(slq_starts_as_xml(path) ? slq_read_station_xml : read_table)(ctx, path, list)) {
        return false;
    }
    if (list->count == 0) {
        return slq_fail(ctx, "%s: lists no station", path);
    }
    check_for_swaps(ctx, path, list);
    check_for_kilometres(ctx, path, list);
    return !slq_failed(ctx);
}

bool slq_read_station_names(slq_context *ctx, const char *path, slq_path_list *names) {
    slq_station_list list = {0};
    slq_context attempt = slq_context_branch(ctx);
    bool is_xml = slq_starts_as_xml(path);
    slq_table *table = is_xml ? NULL : slq_table_open(&attempt, path, COLUMNS, LOCATION);
    slq_lines *lines = is_xml || table ? NULL : slq_lines_open(ctx, path);
    if (is_xml) {
        slq_read_station_xml(ctx, path, &list);
    }
    for (size_t i = 0; i < list.count; i++) {
        slq_split_paths(ctx, slq_name_of(&list.items[i]).text, names);
    }
    while (table && slq_table_next(table)) {
        slq_station codes = {0};
        slq_copy_text(codes.network, SLQ_CODE_SIZE, slq_table_text(table, NETWORK));
        slq_split_station_name(slq_table_text(table, STATION), &codes);
        slq_split_paths(ctx, slq_name_of(&codes).text, names);
    }
    if (table && slq_failed(&attempt)) {
        slq_fail(ctx, "%s", attempt.error);
    }
    for (char *line; lines && (line = slq_lines_next(lines));) {
        line[strcspn(line, "#")] = '\0';
        slq_split_paths(ctx, slq_trim(line), names);
    }
    slq_table_close(table);
    slq_lines_close(lines);
    free(list.items);
    return !slq_failed(ctx) && (names->count > 0 || slq_fail(ctx, "%s: lists no station", path));
}
