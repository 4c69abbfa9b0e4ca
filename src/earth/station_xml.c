#include "earth/station_xml.h"

#include "base/files.h"
#include "base/text.h"

#include <libxml/xmlreader.h>
#include <string.h>

enum { NETWORK_DEPTH = 1, STATION_DEPTH = 2, CHANNEL_DEPTH = 3 };

typedef struct {
    slq_station entry;
    double elevation_m, depth_m;
    bool open;
} element;

typedef struct {
    slq_context *ctx;
    const char *path;
    xmlTextReaderPtr xml;
    slq_station_list *list;
    char network[SLQ_CODE_SIZE];
    element station, channel;
} reader;

static void on_error(void *user, const char *message, xmlParserSeverities severity,
                     xmlTextReaderLocatorPtr locator) {
    reader *r = user;
    if (severity == XML_PARSER_SEVERITY_ERROR) {
        slq_fail(r->ctx, "%s, line %d: %.*s", r->path, xmlTextReaderLocatorLineNumber(locator),
                 (int)strcspn(message, "\n"), message);
    }
}

static void fail_here(reader *r, const char *what, const char *text, const char *cause) {
    slq_fail(r->ctx, "%s, line %ld: %s '%s' %s", r->path,
             xmlGetLineNo(xmlTextReaderCurrentNode(r->xml)), what, text, cause);
}

/* Takes over `value`. */
static void take_text(xmlChar *value, char *to, size_t size) {
    slq_copy_text(to, size, value ? slq_trim((char *)value) : "");
    xmlFree(value);
}

static void read_attribute(reader *r, const char *name, char *to, size_t size) {
    take_text(xmlTextReaderGetAttribute(r->xml, (const xmlChar *)name), to, size);
}

static void read_date(reader *r, const char *name, slq_time *time) {
    char text[64];
    read_attribute(r, name, text, sizeof text);
    const char *problem = *text ? slq_parse_time(text, time) : NULL;
    if (problem) {
        fail_here(r, name, text, problem);
    }
}

static void open_element(reader *r, element *e) {
    e->open = true;
    read_date(r, "startDate", &e->entry.span.start);
    read_date(r, "endDate", &e->entry.span.end);
}

static void close_element(reader *r, element *e) {
    if (!e->open) {
        return;
    }
    e->open = false;
    /* The standard gives a channel the sensor's own elevation, but many centres repeat the
     * station's. Which it is shows in how far apart the two are. */
    bool at_surface = fabs(e->elevation_m - r->station.elevation_m) < e->depth_m / 2;
    slq_place *place = &e->entry.place;
    place->depth_km = ((at_surface ? e->depth_m : 0) - e->elevation_m) / 1000;
    if (fabs(place->latitude) <= 90 && fabs(place->longitude) <= 360 &&
        fabs(place->depth_km) < 12) {
        slq_add_station(r->ctx, r->list, &e->entry);
    } else {
        fail_here(r, "the station", e->entry.station, "that ends here has no valid position");
    }
}

static void read_number(reader *r, const char *name, element *e) {
    double *const fields[] = {&e->entry.place.latitude, &e->entry.place.longitude, &e->elevation_m,
                              &e->depth_m, &e->entry.dip};
    int field = slq_find_choice("Latitude|Longitude|Elevation|Depth|Dip", name);
    if (field >= 0) {
        char text[64];
        take_text(xmlTextReaderReadString(r->xml), text, sizeof text);
        if (!slq_parse_number(text, fields[field]) && strcmp(name, "Dip") != 0) {
            fail_here(r, name, text, "is not a number");
        }
    }
}

static void on_element(reader *r) {
    const char *name = (const char *)xmlTextReaderConstLocalName(r->xml);
    int depth = xmlTextReaderDepth(r->xml);
    if (depth <= CHANNEL_DEPTH) {
        close_element(r, &r->channel);
    }
    if (depth <= STATION_DEPTH) {
        close_element(r, &r->station);
    }
    if (depth == 0 && strcmp(name, "FDSNStationXML") != 0) {
        fail_here(r, "the document", name, "is not FDSNStationXML");
    } else if (depth == NETWORK_DEPTH && strcmp(name, "Network") == 0) {
        read_attribute(r, "code", r->network, SLQ_CODE_SIZE);
    } else if (depth == STATION_DEPTH && strcmp(name, "Station") == 0) {
        r->station = (element){
            .entry = {.place = {NAN, NAN, 0}, .span = {SLQ_TIME_MIN, SLQ_TIME_MAX}, .dip = NAN}};
        memcpy(r->station.entry.network, r->network, SLQ_CODE_SIZE);
        read_attribute(r, "code", r->station.entry.station, SLQ_CODE_SIZE);
        open_element(r, &r->station);
    } else if (depth == CHANNEL_DEPTH && r->station.open && strcmp(name, "Channel") == 0) {
        r->channel = r->station;
        read_attribute(r, "code", r->channel.entry.channel, SLQ_CODE_SIZE);
        read_attribute(r, "locationCode", r->channel.entry.location, SLQ_CODE_SIZE);
        open_element(r, &r->channel);
    } else if (depth == CHANNEL_DEPTH && r->station.open) {
        read_number(r, name, &r->station);
    } else if (depth == CHANNEL_DEPTH + 1 && r->channel.open) {
        read_number(r, name, &r->channel);
    }
}

bool slq_read_station_xml(slq_context *ctx, const char *path, slq_station_list *list) {
    FILE *stream = slq_open_input(ctx, path);
    if (!stream) {
        return false;
    }
    reader r = {ctx, path,
                xmlReaderForFd(fileno(stream), NULL, NULL, XML_PARSE_NONET | XML_PARSE_BIG_LINES),
                list};
    xmlTextReaderSetErrorHandler(r.xml, on_error, &r);
    int status;
    while ((status = xmlTextReaderRead(r.xml)) == 1 && !slq_failed(ctx)) {
        if (xmlTextReaderNodeType(r.xml) == XML_READER_TYPE_ELEMENT) {
            on_element(&r);
        }
    }
    if (status < 0) {
        slq_fail(ctx, "%s: is not well-formed XML", path);
    }
    close_element(&r, &r.channel);
    close_element(&r, &r.station);
    xmlFreeTextReader(r.xml);
    fclose(stream);
    return !slq_failed(ctx);
}
