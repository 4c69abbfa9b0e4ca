#include "fetch/service.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define FIELD(name) offsetof(slq_fetch_options, name)
static const slq_option OPTIONS[] = {
    {"centre", SLQ_OPTION_TEXT, FIELD(centre), "NAME|URL", .required = true,
     .help = "earthscope, ncedc, scedc, nrcan, geonet or geofon; or any FDSN service's address"},
    {"start", SLQ_OPTION_START, FIELD(span.start), "TIME", .required = true,
     .help = "whole UTC days are fetched, from this one"},
    {"end", SLQ_OPTION_END, FIELD(span.end), "TIME", .help = "until this time; by default now"},
    {"stations", SLQ_OPTION_TEXT, FIELD(stations), "LIST|FILE",
     .help = "names such as 'CN.PGC,PO.*', or a file of stations"},
    {"latitudes", SLQ_OPTION_RANGE, FIELD(latitudes), "SOUTH,NORTH", NULL, -90, 90,
     .help = "or all stations in this area"},
    {"longitudes", SLQ_OPTION_LONGITUDES, FIELD(longitudes), "WEST,EAST",
     .help = "likewise; 177,-178 crosses the 180th meridian"},
    {"channels", SLQ_OPTION_TEXT, FIELD(channels), "PATTERNS", "BH?,HH?,EH?,DP?",
     .help = "channel codes or NET.STA.LOC.CHA names"},
    {"responses", SLQ_OPTION_FLAG, FIELD(responses),
     .help = "also write stations-CENTRE.xml, with the responses of this selection"},
    {"waveforms", SLQ_OPTION_FLAG, FIELD(waveforms), .fallback = "true",
     .help = "without them it only fetches the stations, and counts the days"},
    {"latency", SLQ_OPTION_NUMBER, FIELD(latency_h), "HOURS", "48", 0, 1e6,
     .help = "a day that was fetched sooner than this after its end is fetched again"},
    {0}};
const slq_option_group slq_fetch_option_group = {"What to fetch", OPTIONS, NULL};

static char *base_url_of(slq_context *ctx, const char *centre) {
    static const char *const urls[] = {
        "https://service.earthscope.org",    "https://service.ncedc.org",
        "https://service.scedc.caltech.edu", "https://earthquakescanada.nrcan.gc.ca",
        "https://service.geonet.org.nz",     "https://geofon.gfz.de"};
    int known = slq_find_choice(SLQ_CENTRES, centre);
    if (known >= 0) {
        return slq_format(ctx, "%s", urls[known]);
    }
    /* The address is written into the archive, so it must hold no password. */
    if (strpbrk(centre, "@?# ")) {
        slq_fail_usage(ctx, "--centre: an address may have no user, password, query or space");
        return NULL;
    }
    if (!slq_starts_with(centre, "http://") && !slq_starts_with(centre, "https://")) {
        slq_fail_usage(ctx, "--centre: '%s' is neither an http(s) address nor one of " SLQ_CENTRES,
                       centre);
        return NULL;
    }
    const char *services = strstr(centre + strlen("http://"), "/fdsnws/");
    size_t length = services ? (size_t)(services - centre) : strlen(centre);
    length -= !services && slq_ends_with(centre, "/fdsnws") ? strlen("/fdsnws") : 0;
    return slq_format(ctx, "%.*s", (int)(length - (centre[length - 1] == '/')), centre);
}

bool slq_open_service(slq_context *ctx, const slq_fetch_options *options,
                      const slq_http_options *http, const char *folder, slq_service *service) {
    slq_span span = slq_span_overlap(options->span, (slq_span){SLQ_TIME_MIN, slq_now()});
    *service = (slq_service){*options,
                             {slq_midnight(span.start), slq_midnight(span.end - 1) + SLQ_DAY},
                             folder,
                             base_url_of(ctx, options->centre),
                             .connections = http->connections};
    if (span.start >= span.end) {
        return slq_fail_usage(ctx, "--start must come before --end, and before now");
    }
    if (!isnan(options->longitudes[0]) != !isnan(options->latitudes[0])) {
        return slq_fail_usage(ctx, "--latitudes and --longitudes go together");
    }
    if (!options->stations && isnan(options->longitudes[0])) {
        return slq_fail_usage(ctx, "fetch needs --stations, or --latitudes and --longitudes");
    }
    service->http = service->base_url ? slq_http_new(ctx, http) : NULL;
    return service->http != NULL;
}

void slq_close_service(slq_service *service) {
    slq_http_free(service->http);
    free(service->base_url);
}

char *slq_start_query(slq_context *ctx, const slq_service *service, const char *kind,
                      slq_span span) {
    return slq_format(ctx, "%s/fdsnws/%s/1/query?start=%.19s&end=%.19s", service->base_url, kind,
                      slq_format_time(span.start).text, slq_format_time(span.end).text);
}
