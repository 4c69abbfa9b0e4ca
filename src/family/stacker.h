/* Stacks each family's events from the archive. */
#ifndef SLQ_FAMILY_STACKER_H
#define SLQ_FAMILY_STACKER_H

#include "family/family.h"

typedef enum {
    SLQ_LINEAR_STACK,
    SLQ_PHASE_WEIGHTED_STACK, /* Schimmel and Paulssen (1997), with a power of 2 */
    SLQ_BARE_STACK            /* linear, without what measuring coherence needs */
} slq_stack_kind;

/* Fills the stacks that have been laid out, from each family's first `most_members`. Events count
 * equally whatever their size, and the result has the size of a typical one. */
bool slq_stack_families(slq_context *ctx, const slq_recordings *recordings, slq_stack_kind kind,
                        size_t most_members, slq_family_list *families);

#endif
