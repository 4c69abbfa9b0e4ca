/* An FDSN data centre, and what is wanted of it. */
#ifndef SLQ_FETCH_SERVICE_H
#define SLQ_FETCH_SERVICE_H

#include "base/timestamp.h"
#include "fetch/http.h"

#define SLQ_CENTRES "earthscope|ncedc|scedc|nrcan|geonet|geofon"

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
    slq_fetch_options options;
    slq_span days; /* the options' span, widened to midnights */
    const char *folder;
    char *base_url;
    slq_http *http;
    int connections;
} slq_service;

/* Contacts nothing yet. Close it even after a failure. */
bool slq_open_service(slq_context *ctx, const slq_fetch_options *options,
                      const slq_http_options *http, const char *folder, slq_service *service);
void slq_close_service(slq_service *service);

/* The start of a query to "station" or "dataselect", for slq_add_parameter(). */
char *slq_start_query(slq_context *ctx, const slq_service *service, const char *kind,
                      slq_span span);

#endif
