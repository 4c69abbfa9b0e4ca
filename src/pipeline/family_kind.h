/* Whether a family is of LFEs or of earthquakes, from its clearest events. */
#ifndef SLQ_PIPELINE_FAMILY_KIND_H
#define SLQ_PIPELINE_FAMILY_KIND_H

#include "family/builder.h"

/* The builder needs a locator. */
bool slq_tell_family_kind(slq_context *ctx, const slq_family_builder *builder, slq_family *family);

#endif
