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

/* The same a piece at a time, for files as we wrote them: in order of time, with the arrivals in
 * the order of their events. Of the reasons in rejected.csv, only a listed earthquake's is read. */
typedef struct {
    slq_catalog batch;  /* its stations and families keep their numbers from one to the next */
    slq_time next_time; /* of the first event that has not been read, or SLQ_TIME_MAX */
    slq_table *events, *arrivals;
    bool has_arrival;
} slq_catalog_stream;

/* `name` is a table of events in the folder. Close it even after a failure. */
bool slq_open_catalog_stream(slq_context *ctx, const char *folder, const char *name,
                             bool with_arrivals, slq_catalog_stream *stream);
void slq_close_catalog_stream(slq_catalog_stream *stream);

/* Replaces the batch. */
bool slq_read_events_before(slq_context *ctx, slq_catalog_stream *stream, slq_time end);

#endif
