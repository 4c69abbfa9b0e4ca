#include "fetch/stations.h"

#include "base/files.h"
#include "base/folder.h"
#include "base/memory.h"
#include "base/text.h"
#include "earth/station_file.h"
#include "fetch/channel_rows.h"
#include "waveform/channel.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const slq_service *service;
    slq_names wanted; /* NET.STA patterns */
    char *channel_codes;
    slq_reply reply;
    slq_channel_rows found;
} search;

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
    double limits[4] = {options->latitudes[0], options->latitudes[1], options->longitudes[0],
                        options->longitudes[1]};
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
    if (!isnan(service->options.longitudes[0])) {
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
        slq_add_channel_rows(ctx, &s->found, s->reply.bytes, s->reply.size,
                             &(slq_channel_filter){&s->wanted, s->service->options.channels});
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
    slq_channel_rows all = {0};
    if (aside && slq_write_channel_rows(ctx, &s->found, aside) &&
        slq_read_stations(ctx, aside, channels)) {
        if ((!slq_is_file(path) || slq_read_channel_rows(ctx, path, &all)) &&
            slq_read_channel_rows(ctx, aside, &all)) {
            slq_write_channel_rows(ctx, &all, path);
        }
        unlink(aside);
    }
    slq_channel_rows_free(&all);
    free(aside);
    free(path);
}

static void store_responses(slq_context *ctx, search *s) {
    /* By centre, so that a second one does not replace the first's. */
    const char *centre = s->service->options.centre;
    centre = strstr(centre, "//") ? strstr(centre, "//") + 2 : centre;
    char name[128];
    snprintf(name, sizeof name, "stations-%.*s.xml", (int)fmin((double)strcspn(centre, ":/"), 100),
             centre);
    slq_output output = {0};
    ask(ctx, s, 0, s->wanted.count, true);
    if (s->reply.kind == SLQ_REPLY_NO_DATA) {
        slq_fail(ctx, "%s has no responses for these channels", s->service->base_url);
    } else if (!slq_failed(ctx) && slq_output_open_in(ctx, &output, s->service->folder, name)) {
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
    slq_channel_rows_free(&s.found);
    slq_names_free(&s.wanted);
    free(s.channel_codes);
    free(s.reply.bytes);
    return !slq_failed(ctx);
}
