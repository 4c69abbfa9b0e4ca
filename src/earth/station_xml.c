#include "earth/station_xml.h"

#include "base/memory.h"
#include "base/text.h"
#include "base/xml.h"

#include <string.h>

typedef struct {
    slq_station_list *stations;
    slq_response_list *responses;
} reader;

static void read_code(const xmlNode *node, const char *attribute, char code[SLQ_CODE_SIZE]) {
    slq_copy_text(code, SLQ_CODE_SIZE, slq_xml_text(node, attribute).text);
}

/* Fills in what the element gives, over what its station gave. */
static void read_entry(slq_context *ctx, const xmlNode *node, double station_elevation_m,
                       slq_station *entry) {
    slq_place *place = &entry->place;
    entry->span.start = slq_xml_time(ctx, node, "@startDate", entry->span.start);
    entry->span.end = slq_xml_time(ctx, node, "@endDate", entry->span.end);
    place->latitude = slq_xml_number(ctx, node, "Latitude", place->latitude);
    place->longitude = slq_xml_number(ctx, node, "Longitude", place->longitude);
    slq_parse_number(slq_xml_text(node, "Dip").text, &entry->dip);
    double elevation_m = slq_xml_number(ctx, node, "Elevation", station_elevation_m);
    double depth_m = slq_xml_number(ctx, node, "Depth", 0);
    /* The standard gives a channel the sensor's own elevation, but many centres repeat the
     * station's. Which it is shows in how far apart the two are. */
    bool at_surface = fabs(elevation_m - station_elevation_m) < depth_m / 2;
    place->depth_km = ((at_surface ? depth_m : 0) - elevation_m) / 1000;
    if (!(fabs(place->latitude) <= 90 && fabs(place->longitude) <= 360 &&
          fabs(place->depth_km) < 12)) {
        slq_fail(ctx, "line %ld: the station '%s' has no valid position", xmlGetLineNo(node),
                 entry->station);
    }
}

static void read_roots(slq_context *ctx, const xmlNode *root, double scale, slq_roots *roots) {
    for (; root; root = slq_xml_next(root)) {
        if (roots->count == SLQ_MOST_ROOTS) {
            slq_fail(ctx, "line %ld: a response may have %d poles and as many zeros",
                     xmlGetLineNo(root), SLQ_MOST_ROOTS);
            return;
        }
        roots->at[roots->count++] = scale * (slq_xml_number(ctx, root, "Real", 0) +
                                             I * slq_xml_number(ctx, root, "Imaginary", 0));
    }
}

static void read_response(slq_context *ctx, const xmlNode *node, const slq_station *channel,
                          slq_response_list *list) {
    const xmlNode *overall = slq_xml_child(node, "InstrumentSensitivity");
    int unit = slq_find_choice("m|m/s|m/s**2|m/s/s|nm|nm/s|nm/s**2",
                               slq_xml_text(overall, "InputUnits/Name").text);
    slq_response response = {.span = channel->span,
                             .sensitivity =
                                 slq_xml_number(ctx, overall, "Value", 0) * (unit > 3 ? 1e9 : 1),
                             .reference_hz = slq_xml_number(ctx, overall, "Frequency", 0),
                             .derivative = (unit == 3 ? 2 : unit % 4) - 1};
    snprintf(response.channel, sizeof response.channel, "%s.%s.%s.%s", channel->network,
             channel->station, channel->location, channel->channel);
    for (const xmlNode *stage = slq_xml_child(node, "Stage"); stage; stage = slq_xml_next(stage)) {
        const xmlNode *filter = slq_xml_child(stage, "PolesZeros");
        int type = slq_find_choice("LAPLACE (RADIANS/SECOND)|LAPLACE (HERTZ)",
                                   slq_xml_text(filter, "PzTransferFunctionType").text);
        if (type >= 0) {
            read_roots(ctx, slq_xml_child(filter, "Zero"), type ? 2 * M_PI : 1, &response.zeros);
            read_roots(ctx, slq_xml_child(filter, "Pole"), type ? 2 * M_PI : 1, &response.poles);
            response.sensitivity *=
                copysign(1, slq_xml_number(ctx, filter, "NormalizationFactor", 1));
        }
    }
    if (unit >= 0 && isfinite(1 / cabs(slq_response_at(&response, 1))) &&
        SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        list->items[list->count++] = response;
    }
}

static void read_station(slq_context *ctx, void *user, const xmlNode *node) {
    const reader *r = user;
    slq_station station = {
        .place = {NAN, NAN, 0}, .span = {SLQ_TIME_MIN, SLQ_TIME_MAX}, .dip = NAN};
    double elevation_m = slq_xml_number(ctx, node, "Elevation", 0);
    read_code(node->parent, "@code", station.network);
    read_code(node, "@code", station.station);
    read_entry(ctx, node, elevation_m, &station);
    for (const xmlNode *at = slq_xml_child(node, "Channel"); at; at = slq_xml_next(at)) {
        slq_station channel = station;
        read_code(at, "@code", channel.channel);
        read_code(at, "@locationCode", channel.location);
        read_entry(ctx, at, elevation_m, &channel);
        if (r->responses) {
            read_response(ctx, slq_xml_child(at, "Response"), &channel, r->responses);
        } else {
            slq_add_station(ctx, r->stations, &channel);
        }
    }
    if (r->stations) {
        slq_add_station(ctx, r->stations, &station);
    }
}

bool slq_read_station_xml(slq_context *ctx, const char *path, slq_station_list *list) {
    return slq_read_xml(ctx, path, "FDSNStationXML", "Station", read_station, &(reader){list});
}

bool slq_read_responses(slq_context *ctx, const char *path, slq_response_list *list) {
    return slq_read_xml(ctx, path, "FDSNStationXML", "Station", read_station,
                        &(reader){NULL, list});
}
