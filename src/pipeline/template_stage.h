/* Template matching from start to finish: what `families`, `match` and `run --match` share. */
#ifndef SLQ_PIPELINE_TEMPLATE_STAGE_H
#define SLQ_PIPELINE_TEMPLATE_STAGE_H

#include "family/matcher.h"
#include "pipeline/cataloguer.h"

/* What locating families needs. */
typedef struct {
    slq_names names;
    slq_geometry geometry;
    slq_locator locator;
} slq_family_network;

/* For the recordings' sites. Free it even after a failure. */
bool slq_family_network_init(slq_context *ctx, const slq_recordings *recordings,
                             const slq_geometry_options *geometry,
                             const slq_locator_options *locator, const char *terms,
                             slq_family_network *network);
void slq_family_network_free(slq_family_network *network);

/* Matches, and writes the detections as `folder`'s catalog, and restacked templates in its
 * "templates". With `picked`, a folder of the picker's catalog, the two are merged: an event that
 * both found takes its family's place and the detection's time. */
bool slq_match_into_catalog(slq_context *ctx, const slq_match_options *options,
                            const slq_family_builder *builder, slq_family_list *families,
                            const char *picked, const char *folder, slq_catalog_summary *summary);

#endif
