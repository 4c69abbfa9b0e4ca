/* From a catalog to families with templates, and from their detections to better ones. */
#ifndef SLQ_FAMILY_BUILDER_H
#define SLQ_FAMILY_BUILDER_H

#include "catalog/origins.h"
#include "family/siting.h"
#include "family/stacker.h"

typedef struct {
    double band_hz[2];
    double length_s;
    slq_stack_kind stack;
    double least_correlation, reach_km;
    int min_events, most_stations, most_grouped;
} slq_family_options;

extern const slq_option_group slq_family_option_group;

typedef struct {
    slq_family_options options;
    const slq_recordings *recordings;
    const slq_locator *locator; /* NULL leaves families where they are */
    const slq_model *model;
} slq_family_builder;

/* Sets the list's conditioning from --template-band. */
bool slq_set_template_band(slq_context *ctx, const slq_family_options *options,
                           slq_family_list *families);

/* If the catalog names families they are taken as given. Otherwise its events, but for earthquakes,
 * are grouped by waveform. Needs a locator. */
bool slq_build_families(slq_context *ctx, const slq_family_builder *builder,
                        const slq_origin_list *catalog, slq_family_list *families);

/* Stacks each family's members afresh, locates it and cuts its template. Duplicates are merged, and
 * families that are too small or whose stacks do not grow are dropped. */
bool slq_restack_families(slq_context *ctx, const slq_family_builder *builder,
                          slq_family_list *families);

#endif
