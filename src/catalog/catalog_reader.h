/* Reads back a folder that slowquake wrote, with every column and the arrivals. */
#ifndef SLQ_CATALOG_CATALOG_READER_H
#define SLQ_CATALOG_CATALOG_READER_H

#include "catalog/events.h"

/* Start from a zeroed struct. The events' text points into the names. */
typedef struct {
    slq_event_list list;
    slq_names ids, stations, families;
} slq_catalog;

/* `arrivals` may be NULL. Free the catalog even after a failure. */
bool slq_read_catalog(slq_context *ctx, const char *path, const char *arrivals,
                      slq_catalog *catalog);

/* FOLDER/catalog.csv and FOLDER/arrivals.csv. */
bool slq_read_catalog_folder(slq_context *ctx, const char *folder, slq_catalog *catalog);
void slq_catalog_free(slq_catalog *catalog);

#endif
