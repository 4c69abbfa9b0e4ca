/* Makes one catalog of the picker's events and the templates' detections, a day at a time. An event
 * that both found takes its family's place and the detection's time. */
#ifndef SLQ_PIPELINE_MERGER_H
#define SLQ_PIPELINE_MERGER_H

#include "catalog/catalog_reader.h"
#include "catalog/catalog_writer.h"
#include "family/family.h"
#include "locate/geometry.h"
#include "pipeline/listed_earthquakes.h"

/* Start from a struct that is zero but for the first four. */
typedef struct {
    const slq_geometry *geometry; /* whose stations are the families' sites */
    const slq_family_list *families;
    const slq_listed_earthquakes *earthquakes;
    slq_catalog_writer *writer;

    slq_catalog_stream picked, rejected;
    slq_event_list waiting; /* not yet written; it owns their ids */
    size_t finders[3];      /* of those written */
} slq_merger;

/* `folder` has the picker's catalog. Close it even after a failure. */
bool slq_open_merger(slq_context *ctx, const char *folder, slq_merger *merger);
void slq_close_merger(slq_merger *merger);

/* Takes the next UTC day that has detections, and writes all that no later one can change. */
bool slq_merge_detections(slq_context *ctx, slq_merger *merger, const slq_event_list *detections);

/* Writes the rest. */
bool slq_finish_merging(slq_context *ctx, slq_merger *merger);

#endif
