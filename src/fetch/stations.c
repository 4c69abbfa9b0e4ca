#include "fetch/stations.h"

#include "base/files.h"
#include "base/folder.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/names.h"
#include "base/numeric.h"
#include "base/text.h"
#include "earth/station_file.h"
#include "waveform/channel.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

#define HEADER                                                                                     \
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"            \
    "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
enum { NETWORK, STATION, LOCATION, CHANNEL, DESCRIPTION = 10, START = 15, FIELDS = 17 };

/* A row for each channel epoch; a later one replaces an earlier. */
typedef struct {
    slq_names epochs;
    char **rows;
    size_t capacity;
} row_set;

typedef struct {
    const slq_service *service;
    slq_names wanted; /* NET.STA patterns */
    char *channel_codes;
    slq_reply reply;
    row_set found;
} search;

static void free_rows(row_set *set) {
    for (size_t i = 0; i < set->epochs.count; i++) {
        free(set->rows[i]);
    }
    free(set->rows);
    slq_names_free(&set->epochs);
}

static bool is_code(const char *text) {
    size_t length = 0;
    while (isalnum((unsigned char)text[length]) || text[length] == '-' || text[length] == '_') {
        length++;
    }
    return !text[length] && length <= 8;
}

/* Splits the line in place. A description may hold bars of its own. */
static bool split_row(char *line, char *fields[FIELDS]) {
    int extra = 1 - FIELDS;
    for (const char *c = line; *c; c++) {
        extra += *c == '|';
    }
    for (int i = 0; extra >= 0 && i < FIELDS; i++) {
        for (char *c = line; i == DESCRIPTION && *c; c++) {
            *c = *c == '"' || (*c == '|' && extra > 0 && extra--) ? ' ' : *c;
        }
        char *end = line + strcspn(line, "|");
        char *next = end + (*end != '\0');
        *end = '\0';
        fields[i] = slq_trim(line);
        line = next;
    }
    if (extra < 0) {
        return false;
    }
    fields[LOCATION] += strcmp(fields[LOCATION], "--") == 0 ? 2 : 0;
    return is_code(fields[NETWORK]) && is_code(fields[STATION]) && is_code(fields[LOCATION]) &&
           is_code(fields[CHANNEL]) && *fields[NETWORK] && *fields[STATION] && *fields[CHANNEL];
}

static bool is_wanted(const search *s, const char *id) {
    bool listed = s->wanted.count == 0;
    for (size_t i = 0; !listed && i < s->wanted.count; i++) {
        char pattern[2 * SLQ_CHANNEL_SIZE];
        snprintf(pattern, sizeof pattern, "%s.*", s->wanted.names[i]);
        listed = slq_channel_matches(pattern, id);
    }
    return listed && slq_channel_matches(s->service->options.channels, id);
}

/* With `filter`, only if that search wants it. False if the line is no row of channels. */
static bool add_row(slq_context *ctx, row_set *set, char *line, const search *filter) {
    char *fields[FIELDS];
    if (!*slq_trim(line) || *line == '#') {
        return true;
    }
    if (!split_row(line, fields)) {
        return false;
    }
    char epoch[2 * SLQ_CHANNEL_SIZE];
    int id_length = snprintf(epoch, sizeof epoch, "%s.%s.%s.%s", fields[NETWORK], fields[STATION],
                             fields[LOCATION], fields[CHANNEL]);
    if (filter && !is_wanted(filter, epoch)) {
        return true;
    }
    snprintf(epoch + id_length, sizeof epoch - (size_t)id_length, " %.19s", fields[START]);
    char *row = slq_format(ctx, "%s", fields[0]);
    for (int i = 1; row && i < FIELDS; i++) {
        char *longer = slq_format(ctx, "%s|%s", row, fields[i]);
        free(row);
        row = longer;
    }
    size_t known = set->epochs.count;
    int number = row && SLQ_RESERVE(ctx, set->rows, set->capacity, known + 1)
                     ? slq_names_add(ctx, &set->epochs, epoch)
                     : -1;
    free(number < 0 ? row : (size_t)number < known ? set->rows[number] : NULL);
    if (number >= 0) {
        set->rows[number] = row;
    }
    return true;
}

static int compare_rows(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Leaves the rows out of step with their names. */
static bool write_rows(slq_context *ctx, row_set *set, const char *path) {
    slq_output output;
    slq_sort(set->rows, set->epochs.count, sizeof *set->rows, compare_rows);
    if (slq_output_open(ctx, &output, path)) {
        fputs(HEADER, output.stream);
        for (size_t i = 0; i < set->epochs.count; i++) {
            fprintf(output.stream, "%s\n", set->rows[i]);
        }
    }
    return slq_output_close(ctx, &output);
}

static bool add_rows(slq_context *ctx, row_set *set, const uint8_t *bytes, size_t size,
                     const search *filter) {
    char *text = slq_format(ctx, "%.*s", (int)size, bytes);
    bool sound = text != NULL;
    char *rest = NULL;
    for (char *line = text; sound && (line = strtok_r(line, "\r\n", &rest)); line = NULL) {
        sound = add_row(ctx, set, line, filter);
    }
    free(text);
    return sound;
}

const char *slq_check_channel_text(const void *unused, const uint8_t *bytes, size_t size) {
    slq_context ctx = {0};
    row_set set = {0};
    bool sound = add_rows(&ctx, &set, bytes, size, NULL) && !memchr(bytes, 0, size);
    (void)unused;
    free_rows(&set);
    return sound ? NULL : "the reply is not a list of channels in FDSN text";
}

static const char *check_xml(const void *unused, const uint8_t *bytes, size_t size) {
    static const char ending[] = "FDSNStationXML>";
    (void)unused;
    while (size > 0 && isspace(bytes[size - 1])) {
        size--;
    }
    return size >= strlen(ending) &&
                   memcmp(bytes + size - strlen(ending), ending, strlen(ending)) == 0
               ? NULL
               : "the reply is not whole StationXML";
}

/* The distinct first or last codes of the names, between commas. */
static char *list_parts(slq_context *ctx, char *const *names, size_t count, bool last) {
    slq_names parts = {0};
    char *list = slq_format(ctx, "%s", "");
    for (size_t i = 0; list && i < count; i++) {
        char part[SLQ_CHANNEL_SIZE];
        const char *dot = strrchr(names[i], '.');
        snprintf(part, sizeof part, "%s", last && dot ? dot + 1 : names[i]);
        part[strcspn(part, ".")] = '\0';
        if (slq_names_find(&parts, part) < 0 && slq_names_add(ctx, &parts, part) >= 0) {
            char *longer = slq_format(ctx, "%s%s%s", list, *list ? "," : "", part);
            free(list);
            list = longer;
        }
    }
    slq_names_free(&parts);
    return list;
}

static void add_area(slq_context *ctx, const slq_fetch_options *options, char **url) {
    static const char *const names[] = {"minlatitude", "maxlatitude", "minlongitude",
                                        "maxlongitude"};
    double limits[4] = {options->latitudes[0], options->latitudes[1]};
    if (slq_parse_numbers(options->longitudes, limits + 2, 2) != 2) {
        slq_fail_usage(ctx, "--longitudes: '%s' is not WEST,EAST", options->longitudes);
    }
    for (int i = 0; i < 4; i++) {
        char value[32];
        snprintf(value, sizeof value, "%.8g",
                 i < 2 || fabs(limits[i]) <= 180 ? limits[i] : slq_wrap_longitude(limits[i]));
        slq_add_parameter(ctx, url, names[i], value);
    }
}

/* Asks for every pairing of the wanted networks and stations from `first` to `end`. */
static void ask(slq_context *ctx, search *s, size_t first, size_t end, bool responses) {
    const slq_service *service = s->service;
    char *url = slq_start_query(ctx, service, "station", service->days);
    for (int last = 0; first < end && last < 2; last++) {
        char *list = list_parts(ctx, s->wanted.names + first, end - first, last);
        slq_add_parameter(ctx, &url, last ? "sta" : "net", list ? list : "");
        free(list);
    }
    if (service->options.longitudes) {
        add_area(ctx, &service->options, &url);
    }
    slq_add_parameter(ctx, &url, "cha", s->channel_codes);
    slq_add_parameter(ctx, &url, "level", responses ? "response" : "channel");
    slq_add_parameter(ctx, &url, "format", responses ? "xml" : "text");
    slq_add_parameter(ctx, &url, "includerestricted", "false");
    s->reply.kind = SLQ_REPLY_FAILED;
    if (url && !slq_failed(ctx)) {
        slq_http_get(ctx, service->http, 0, url, responses ? check_xml : slq_check_channel_text,
                     NULL, &s->reply);
    }
    bool can_split = s->reply.kind == SLQ_REPLY_TOO_LARGE && end - first > 1 && !responses;
    if (url && s->reply.kind > SLQ_REPLY_NO_DATA && !can_split) {
        slq_fail(ctx, "%s: %s", url, s->reply.problem);
    }
    free(url);
}

static void find_channels(slq_context *ctx, search *s, size_t first, size_t end) {
    ask(ctx, s, first, end, false);
    if (s->reply.kind == SLQ_REPLY_BODY) {
        add_rows(ctx, &s->found, s->reply.bytes, s->reply.size, s);
    } else if (s->reply.kind == SLQ_REPLY_TOO_LARGE && !slq_failed(ctx)) {
        find_channels(ctx, s, first, (first + end) / 2);
        find_channels(ctx, s, (first + end) / 2, end);
    }
}

static void want(slq_context *ctx, search *s, const char *name) {
    slq_station codes = {.network = "*"};
    slq_split_station_name(name, &codes);
    if (!*codes.station || *codes.location || *codes.channel || strpbrk(name, "/\\ ") ||
        slq_ends_with(name, ".csv") || slq_ends_with(name, ".txt") || slq_ends_with(name, ".xml")) {
        slq_fail_usage(ctx, "--stations: '%s' is neither a file nor a name such as CN.PGC", name);
    }
    slq_names_add(ctx, &s->wanted, slq_name_of(&codes).text);
}

static bool list_wanted(slq_context *ctx, search *s) {
    const slq_fetch_options *options = &s->service->options;
    slq_path_list words = {0};
    slq_split_paths(ctx, options->channels, &words);
    s->channel_codes = list_parts(ctx, words.paths, words.count, true);
    slq_path_list_free(&words);
    if (options->stations && slq_is_file(options->stations)) {
        slq_read_station_names(ctx, options->stations, &words);
    } else if (options->stations) {
        slq_split_paths(ctx, options->stations, &words);
    }
    for (size_t i = 0; i < words.count; i++) {
        want(ctx, s, slq_trim(words.paths[i]));
    }
    slq_path_list_free(&words);
    return !slq_failed(ctx);
}

static void warn_of_absent(const slq_context *ctx, const search *s,
                           const slq_station_list *channels) {
    for (size_t i = 0; i < s->wanted.count; i++) {
        bool present = false;
        for (size_t j = 0; !present && j < channels->count; j++) {
            present =
                slq_channel_matches(s->wanted.names[i], slq_name_of(&channels->items[j]).text);
        }
        if (!present) {
            slq_warn(ctx, "%s lists no open channel of %s for those days and --channels",
                     s->service->base_url, s->wanted.names[i]);
        }
    }
}

/* The new rows go through the usual reader first, so that they cannot spoil the older file. */
static void store_channels(slq_context *ctx, search *s, slq_station_list *channels) {
    char *path = slq_format(ctx, "%s/stations.txt", s->service->folder);
    char *aside = path ? slq_hidden_path(ctx, path, "reply") : NULL;
    row_set all = {0};
    if (aside && write_rows(ctx, &s->found, aside) && slq_read_stations(ctx, aside, channels)) {
        const char *const sources[] = {path, aside};
        for (int i = !slq_is_file(path); i < 2; i++) {
            slq_lines *lines = slq_lines_open(ctx, sources[i]);
            for (char *line; lines && !slq_failed(ctx) && (line = slq_lines_next(lines));) {
                if (!add_row(ctx, &all, line, NULL)) {
                    slq_fail(ctx, "%s, line %ld: is not a channel in FDSN text; move the file away",
                             sources[i], slq_lines_number(lines));
                }
            }
            slq_lines_close(lines);
        }
        write_rows(ctx, &all, path);
        unlink(aside);
    }
    free_rows(&all);
    free(aside);
    free(path);
}

static void store_responses(slq_context *ctx, search *s) {
    slq_output output = {0};
    ask(ctx, s, 0, s->wanted.count, true);
    if (s->reply.kind == SLQ_REPLY_NO_DATA) {
        slq_fail(ctx, "%s has no responses for these channels", s->service->base_url);
    } else if (!slq_failed(ctx) &&
               slq_output_open_in(ctx, &output, s->service->folder, "stations.xml")) {
        fwrite(s->reply.bytes, 1, s->reply.size, output.stream);
    }
    slq_output_close(ctx, &output);
}

bool slq_fetch_stations(slq_context *ctx, const slq_service *service, slq_station_list *channels) {
    search s = {service};
    if (list_wanted(ctx, &s)) {
        find_channels(ctx, &s, 0, s.wanted.count);
    }
    if (s.found.epochs.count == 0) {
        slq_fail(ctx, "%s lists no open channel for those stations, days and --channels %s",
                 service->base_url, service->options.channels);
    }
    if (!slq_failed(ctx)) {
        store_channels(ctx, &s, channels);
    }
    if (!slq_failed(ctx)) {
        warn_of_absent(ctx, &s, channels);
    }
    if (!slq_failed(ctx) && service->options.responses) {
        store_responses(ctx, &s);
    }
    free_rows(&s.found);
    slq_names_free(&s.wanted);
    free(s.channel_codes);
    free(s.reply.bytes);
    return !slq_failed(ctx);
}
