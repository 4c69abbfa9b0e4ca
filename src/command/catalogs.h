/* The catalogs that a request names. */
#ifndef SLQ_COMMAND_CATALOGS_H
#define SLQ_COMMAND_CATALOGS_H

#include "catalog/catalog_reader.h"
#include "catalog/origin_file.h"
#include "catalog/selection.h"
#include "command/request.h"

extern const slq_option_group slq_family_places_option;
#define SLQ_ORIGIN_OPTION_GROUPS &slq_family_places_option, &slq_event_selection_options

/* Start from a zeroed struct. */
typedef struct {
    char *path;     /* of the file */
    char *arrivals; /* those beside a run's catalog, or NULL */
    slq_origin_list list;
    slq_catalog details; /* every event with its picks, after slq_read_details */
} slq_named_catalog;

/* `name` is a file or a run's folder. With a `request`, keeps the events that it selects. */
bool slq_open_catalog(slq_context *ctx, const slq_request *request, const char *name,
                      slq_named_catalog *catalog);
void slq_named_catalog_free(slq_named_catalog *catalog);

/* Does nothing for a catalog without arrivals. */
bool slq_read_details(slq_context *ctx, slq_named_catalog *catalog);

#endif
