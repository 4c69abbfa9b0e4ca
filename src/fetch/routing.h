/* EIDA's routing service, which says which centre holds what (its specification, version 1.2). */
#ifndef SLQ_FETCH_ROUTING_H
#define SLQ_FETCH_ROUTING_H

#include "earth/station_list.h"
#include "fetch/service.h"

typedef struct {
    slq_station streams; /* its codes are patterns */
    slq_centre *centre;
} slq_route;

/* Start from a zeroed struct, and free() the items. */
typedef struct {
    slq_route *items;
    size_t count, capacity;
} slq_route_list;

/* Adds the routes to "station" or "dataselect" for a network, which may be a pattern. A service
 * that is one centre gives one route, for everything. */
bool slq_find_routes(slq_context *ctx, slq_service *service, const char *kind, const char *network,
                     slq_route_list *routes);

/* Where the first route for that channel and time leads, or NULL. */
slq_centre *slq_follow_routes(const slq_route_list *routes, const slq_station *channel,
                              slq_span span);

/* The slq_body_check of a reply in the format "post". */
const char *slq_check_routes(const void *unused, const uint8_t *bytes, size_t size);

#endif
