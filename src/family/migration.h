/* A first hypocentre for a family, from the picker's curves on all its stacks together. It needs no
 * picks, so it is not misled when the family's present place is tens of kilometres off. */
#ifndef SLQ_FAMILY_MIGRATION_H
#define SLQ_FAMILY_MIGRATION_H

#include "family/stack_picker.h"
#include "locate/locator.h"

/* The time is from the family's present origin. False if the curves show too little. */
bool slq_migrate_curves(slq_context *ctx, const slq_locator *locator,
                        const slq_stack_curves *curves, double stack_rate_hz,
                        const slq_family *family, slq_hypocentre *best);

#endif
