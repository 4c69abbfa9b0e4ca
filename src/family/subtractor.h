/* One UTC day's detections by subtraction. They depend only on that day's data and the families. */
#ifndef SLQ_FAMILY_SUBTRACTOR_H
#define SLQ_FAMILY_SUBTRACTOR_H

#include "family/detection.h"
#include "family/match_options.h"
#include "subtract/framing.h"

typedef struct {
    const slq_match_options *options;
    const slq_recordings *recordings;
    const slq_family_list *families;
    const slq_time *starts; /* of some or all of its stretches, in order */
    size_t count;
    bool restack; /* whether the busiest stretches' events may improve the templates for them */
} slq_day_to_subtract;

/* Appends the detections, and a weighted sample of the reversed templates'. */
bool slq_subtract_day(slq_context *ctx, const slq_day_to_subtract *wanted,
                      slq_detection_list *detections);

#endif
