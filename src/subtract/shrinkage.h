/* From stacks to a model, which keeps of them only what stands above their noise. */
#ifndef SLQ_SUBTRACT_SHRINKAGE_H
#define SLQ_SUBTRACT_SHRINKAGE_H

#include "subtract/restack.h"

/* A prepared model of the stacks, each shrunk to zero where it is noise. A stack of one event has
 * only its own quieter parts to tell that by. Free the model even after a failure. */
bool slq_model_from_stacks(slq_context *ctx, const slq_excerpt *excerpt,
                           const slq_stack_list *stacks, const slq_member_list *members,
                           slq_source_model *model);

#endif
