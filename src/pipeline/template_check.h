/* Whether events look like known sources: Münchmeyer et al.'s (2024) test of unmatched events. */
#ifndef SLQ_PIPELINE_TEMPLATE_CHECK_H
#define SLQ_PIPELINE_TEMPLATE_CHECK_H

#include "catalog/origins.h"
#include "family/family.h"

/* A score is the best template's correlation near a time, in median absolute deviations. */
typedef struct {
    size_t count;
    double event_median, noise_median;
    double share_above_noise; /* of pairs of an event and a noise time: 0.5 if they are alike */
} slq_template_check;

/* Tries a sample of the events, each beside a time in the same hour that is clear of `avoided`. */
bool slq_check_with_templates(slq_context *ctx, const slq_recordings *recordings,
                              const slq_family_list *families, const slq_origin_list *events,
                              const slq_origin_list *const avoided[2], double seconds,
                              slq_template_check *result);

#endif
