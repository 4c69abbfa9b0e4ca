/* Makes one catalog of the picker's events and the templates' detections. */
#ifndef SLQ_PIPELINE_MERGER_H
#define SLQ_PIPELINE_MERGER_H

#include "catalog/catalog_reader.h"
#include "family/family.h"
#include "locate/geometry.h"

typedef struct {
    const slq_geometry *geometry; /* whose stations are the families' sites */
    int *sites;                   /* of the picked catalog's stations, or -1 */
    slq_event_list *all;          /* the picker's events, and then the templates' own */
    size_t picked_count;
} slq_merger;

bool slq_merger_init(slq_context *ctx, const slq_geometry *geometry, slq_catalog *picked,
                     slq_merger *merger);
void slq_merger_free(slq_merger *merger);

/* Each of the picker's events joins the detection that explains most of its picks. Where several
 * have the same one, the picker split an event, and all but the best get a rejection. Detections
 * are in time order. */
void slq_merge_detections(slq_context *ctx, slq_merger *merger, const slq_family_list *families,
                          const slq_event_list *detections);

#endif
