#include "catalog/quakeml.h"

#include "base/numeric.h"
#include "base/print.h"
#include "base/xml.h"

#include <string.h>

/* Identifiers are made of row numbers, since the standard allows few characters in them. */
#define ID "smi:local/slowquake/"

/* Without printf(), which would take most of the time for a catalog's picks. */
static void write_between(FILE *stream, const char *before, const char *text, const char *after) {
    fputs(before, stream);
    fputs(text, stream);
    fputs(after, stream);
}

/* `value` is a printed number, which ends at `end`. */
static void write_element(FILE *stream, const char *name, const char *value, const char *end) {
    enum { LONGEST_NAME = 32 };
    char text[2 * LONGEST_NAME + SLQ_NUMBER_ROOM + sizeof "<></>"];
    char *at = stpcpy(stpcpy(stpcpy(text, "<"), name), ">");
    memcpy(at, value, (size_t)(end - value));
    at = stpcpy(stpcpy(stpcpy(at + (end - value), "</"), name), ">");
    slq_write_printed(stream, text, at);
}

static void write_number(FILE *stream, const char *name, double value) {
    char text[SLQ_NUMBER_ROOM];
    if (isfinite(value)) {
        write_element(stream, name, text, slq_print_significant(text, value, 9));
    }
}

/* For a float, whose binary value would show false digits. */
static void write_rounded(FILE *stream, const char *name, double value) {
    char text[SLQ_NUMBER_ROOM];
    if (isfinite(value)) {
        write_element(stream, name, text, slq_print_fixed(text, value, 4));
    }
}

/* The number of an event, and of one of its picks. */
typedef struct {
    char text[2 * SLQ_NUMBER_ROOM];
} pick_number;

static pick_number number_pick(size_t event, size_t pick) {
    pick_number number;
    char *end = slq_print_count(number.text, event);
    *end++ = '.';
    *slq_print_count(end, pick) = '\0';
    return number;
}

static void write_text(FILE *stream, const char *name, const char *text) {
    write_between(stream, "<", name, ">");
    slq_write_escaped(stream, text);
    write_between(stream, "</", name, ">");
}

static void write_time(FILE *stream, slq_time time, double uncertainty_s) {
    write_between(stream, "<time><value>", slq_format_time(time).text, "</value>");
    write_rounded(stream, "uncertainty", uncertainty_s);
    fputs("</time>", stream);
}

static void write_stream_id(FILE *stream, const char *station) {
    static const char *const parts[] = {"networkCode", "stationCode", "locationCode"};
    bool has_network = strchr(station, '.') != NULL;
    fputs(has_network ? "<waveformID" : "<waveformID networkCode=\"\"", stream);
    int first_part = has_network ? 0 : 1;
    for (int i = first_part; i < 3 && (i < 2 || *station); i++) {
        size_t length = strcspn(station, ".");
        char code[64] = "";
        memcpy(code, station, SLQ_MIN(length, sizeof code - 1));
        write_between(stream, " ", parts[i], "=\"");
        slq_write_escaped(stream, code);
        fputc('"', stream);
        station += length;
        if (*station == '.') {
            station++;
        }
    }
    fputs("/>", stream);
}

/* The angle about the major axis from the horizontal to the minor axis. */
static double rotation_deg(const slq_ellipsoid *e) {
    double turn = (e->azimuths_deg[2] - e->azimuths_deg[0]) * SLQ_RADIANS;
    double major = e->plunges_deg[0] * SLQ_RADIANS;
    double minor = e->plunges_deg[2] * SLQ_RADIANS;
    double below = sin(minor) * cos(major) - cos(minor) * cos(turn) * sin(major);
    return fmod(atan2(below, cos(minor) * sin(turn)) / SLQ_RADIANS + 360, 180);
}

static void write_uncertainty(FILE *stream, const slq_origin *origin, const slq_event *event) {
    const slq_ellipsoid *e = NULL;
    if (event && isfinite(event->ellipsoid.semi_axes_km[0] + rotation_deg(&event->ellipsoid))) {
        e = &event->ellipsoid;
    }
    if (!e && isnan(origin->horizontal_error_km)) {
        return;
    }
    fputs("\n<originUncertainty>", stream);
    write_number(stream, "horizontalUncertainty", 1000 * origin->horizontal_error_km);
    if (e) {
        fputs("<confidenceEllipsoid>", stream);
        write_number(stream, "semiMajorAxisLength", 1000 * e->semi_axes_km[0]);
        write_number(stream, "semiMinorAxisLength", 1000 * e->semi_axes_km[2]);
        write_number(stream, "semiIntermediateAxisLength", 1000 * e->semi_axes_km[1]);
        write_number(stream, "majorAxisPlunge", e->plunges_deg[0]);
        write_number(stream, "majorAxisAzimuth", e->azimuths_deg[0]);
        write_number(stream, "majorAxisRotation", round(10 * rotation_deg(e)) / 10);
        fputs("</confidenceEllipsoid><confidenceLevel>68</confidenceLevel>", stream);
    }
    fprintf(stream, "<preferredDescription>%s</preferredDescription></originUncertainty>",
            e ? "confidence ellipsoid" : "horizontal uncertainty");
}

static void write_arrivals(FILE *stream, size_t number, const slq_catalog *details,
                           const slq_event *event) {
    fputs("\n<quality>", stream);
    write_number(stream, "usedPhaseCount", (double)event->arrival_count);
    write_number(stream, "usedStationCount", (double)slq_count_stations(&details->list, event));
    write_number(stream, "standardError", event->rms_s);
    write_number(stream, "azimuthalGap", event->gap_deg);
    fputs("</quality><evaluationMode>automatic</evaluationMode>", stream);
    for (size_t i = 0; i < event->arrival_count; i++) {
        const slq_arrival *arrival = &details->list.arrivals[event->first_arrival + i];
        pick_number pick = number_pick(number, i);
        write_between(stream, "\n<arrival publicID=\"" ID "arrival/", pick.text,
                      "\"><pickID>" ID "pick/");
        write_between(stream, pick.text, "</pickID><phase>", slq_phase_name(arrival->pick.phase));
        fputs("</phase>", stream);
        write_rounded(stream, "azimuth", arrival->azimuth_deg);
        write_rounded(stream, "distance", arrival->distance_km / SLQ_KM_PER_DEGREE);
        write_rounded(stream, "timeResidual", arrival->residual_s);
        fputs("</arrival>", stream);
    }
}

static void write_origin(FILE *stream, const slq_origin *origin, const slq_catalog *details,
                         const slq_event *event) {
    size_t number = origin->row + 1;
    fprintf(stream,
            "<preferredOriginID>" ID "origin/%zu</preferredOriginID>\n<origin publicID=\"" ID
            "origin/%zu\">",
            number, number);
    write_time(stream, origin->time, event ? event->time_error_s : NAN);
    fputs("<latitude>", stream);
    write_number(stream, "value", origin->place.latitude);
    fputs("</latitude><longitude>", stream);
    write_number(stream, "value", slq_wrap_longitude(origin->place.longitude));
    fputs("</longitude>", stream);
    if (!isnan(origin->place.depth_km)) {
        fputs("<depth>", stream);
        write_number(stream, "value", 1000 * origin->place.depth_km);
        write_number(stream, "uncertainty", 1000 * origin->depth_error_km);
        fputs("</depth>", stream);
    }
    write_uncertainty(stream, origin, event);
    if (event && event->arrival_count > 0) {
        write_arrivals(stream, number, details, event);
    }
    fputs("</origin>\n", stream);
}

/* One that comes with no moment may be on any scale. */
static void write_magnitude(FILE *stream, const slq_origin *origin) {
    size_t number = origin->row + 1;
    fprintf(stream,
            "<preferredMagnitudeID>" ID
            "magnitude/%zu</preferredMagnitudeID><magnitude publicID=\"" ID "magnitude/%zu\"><mag>",
            number, number);
    write_rounded(stream, "value", origin->magnitude);
    write_rounded(stream, "uncertainty", origin->magnitude_error);
    fputs("</mag>", stream);
    if (!isnan(origin->moment_nm)) {
        fprintf(stream, "<type>Mw</type><originID>" ID "origin/%zu</originID>", number);
    }
    fputs("</magnitude>\n", stream);
}

static void write_event(FILE *stream, const slq_origin_list *list, const slq_origin *origin,
                        const slq_catalog *details) {
    size_t number = origin->row + 1;
    slq_origin_id id = slq_id_of(list, origin);
    int found = slq_names_find(&details->ids, id.text);
    const slq_event *event = found < 0 ? NULL : &details->list.events[found];
    fprintf(stream, "<event publicID=\"" ID "event/%zu\">", number);
    /* The standard has no type for an LFE. */
    if (origin->kind != SLQ_UNCERTAIN) {
        fputs("<type>earthquake</type>", stream);
    }
    write_origin(stream, origin, details, event);
    if (!isnan(origin->magnitude)) {
        write_magnitude(stream, origin);
    }
    for (size_t i = 0; event && i < event->arrival_count; i++) {
        const slq_pick *pick = &details->list.arrivals[event->first_arrival + i].pick;
        write_between(stream, "<pick publicID=\"" ID "pick/", number_pick(number, i).text, "\">");
        write_time(stream, pick->time, pick->uncertainty_s);
        write_stream_id(stream, details->stations.names[pick->station]);
        write_between(stream, "<phaseHint>", slq_phase_name(pick->phase),
                      "</phaseHint><evaluationMode>automatic</evaluationMode>");
        write_rounded(stream, "slq:probability", pick->probability);
        fputs("</pick>\n", stream);
    }
    write_text(stream, "slq:eventID", id.text);
    write_text(stream, "slq:kind", slq_kind_name(origin->kind));
    write_number(stream, "slq:falseRate", origin->false_rate);
    if (isfinite(origin->moment_nm)) {
        fprintf(stream, "<slq:moment>%.3e</slq:moment>", origin->moment_nm);
    }
    write_rounded(stream, "slq:relativeSize", origin->relative_size);
    if (origin->family >= 0) {
        write_text(stream, "slq:family", list->families.names[origin->family]);
    }
    fputs("</event>\n", stream);
}

void slq_begin_quakeml(FILE *stream) {
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
          "<q:quakeml xmlns=\"http://quakeml.org/xmlns/bed/1.2\" "
          "xmlns:q=\"http://quakeml.org/xmlns/quakeml/1.2\" xmlns:slq=\"urn:slowquake:1\">\n"
          "<eventParameters publicID=\"" ID "catalog\">\n",
          stream);
}

bool slq_add_to_quakeml(slq_context *ctx, const slq_origin_list *list, const slq_catalog *details,
                        FILE *stream) {
    for (size_t i = 0; i < list->count; i++) {
        if (!slq_is_placed(&list->items[i])) {
            return slq_fail(ctx,
                            "the event at %s has no position, which QuakeML needs; see --places",
                            slq_format_time(list->items[i].time).text);
        }
        write_event(stream, list, &list->items[i], details);
    }
    return true;
}

void slq_end_quakeml(FILE *stream) {
    fputs("</eventParameters>\n</q:quakeml>\n", stream);
}

bool slq_write_quakeml(slq_context *ctx, const slq_origin_list *list, const slq_catalog *details,
                       FILE *stream) {
    slq_begin_quakeml(stream);
    if (!slq_add_to_quakeml(ctx, list, details, stream)) {
        return false;
    }
    slq_end_quakeml(stream);
    return true;
}
