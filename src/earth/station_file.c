#include "earth/station_file.h"

#include "base/memory.h"
#include "base/text.h"
#include "earth/station_xml.h"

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

static bool starts_as_xml(const char *path) {
    FILE *stream = fopen(path, "rb");
    int c = EOF;
    while (stream && (c = fgetc(stream)) != EOF && (c <= ' ' || c >= 0x80)) {
    }
    if (stream) {
        fclose(stream);
    }
    return c == '<';
}

bool slq_read_stations(slq_context *ctx, const char *path, slq_station_list *list) {
    return (starts_as_xml(path) ? slq_read_station_xml : read_table)(ctx, path, list) &&
           (list->count > 0 || slq_fail(ctx, "%s: lists no station", path));
}
