/* An FDSN data centre or a routing service for several, and what is wanted of it. */
#ifndef SLQ_FETCH_SERVICE_H
#define SLQ_FETCH_SERVICE_H

#include "base/timestamp.h"
#include "fetch/http.h"

#define SLQ_CENTRES "earthscope|ncedc|scedc|nrcan|geonet|geofon|eida"

typedef struct {
    const char *centre;
    slq_span span;
    const char *stations, *channels;
    double latitudes[2], longitudes[2];
    bool responses, waveforms;
    double latency_h;
} slq_fetch_options;

extern const slq_option_group slq_fetch_option_group;

typedef struct {
    char *base_url;
    slq_http *http;
    int failed_in_a_row;
    bool given_up;
} slq_centre;

enum { SLQ_MOST_CENTRES = 64 };

typedef struct {
    slq_fetch_options options;
    slq_http_options http;
    slq_span days; /* the options' span, widened to midnights */
    const char *folder;
    char *address;
    slq_http *router; /* NULL if the address is that of the only centre */
    slq_centre centres[SLQ_MOST_CENTRES];
    size_t centre_count;
    size_t unanswered; /* centres whose stations could not be listed */
} slq_service;

/* Contacts nothing yet. Close it even after a failure. */
bool slq_open_service(slq_context *ctx, const slq_fetch_options *options,
                      const slq_http_options *http, const char *folder, slq_service *service);
void slq_close_service(slq_service *service);

/* Whether it is http(s), with no user, password, query or space. */
bool slq_is_service_address(const char *url);

/* The centre that has a service at `url`, new if need be, or NULL on failure. */
slq_centre *slq_centre_at(slq_context *ctx, slq_service *service, const char *url);

/* The start of a query to "station" or "dataselect", for slq_add_parameter(). */
char *slq_start_query(slq_context *ctx, const slq_centre *centre, const char *kind, slq_span span);

#endif
