/* From subtracted events to detections. Each is measured against its family's template as the plain
 * matched filter would measure it, but in the record less all other events. */
#ifndef SLQ_FAMILY_RESIDUAL_DETECTION_H
#define SLQ_FAMILY_RESIDUAL_DETECTION_H

#include "family/detection.h"
#include "family/match_options.h"
#include "subtract/event_fit.h"

/* Appends those of the stretch's events that belong in a catalog. Its recorded samples become what
 * is left of them, so this can be done only once. */
bool slq_describe_events(slq_context *ctx, const slq_match_options *options,
                         const slq_stretch_source *source, const slq_family_list *families,
                         const slq_source_model *models, slq_stretch *stretch,
                         slq_detection_list *detections);

#endif
