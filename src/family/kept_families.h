/* A family in and out of a store's entry. Sensors go by name, since their numbers change as an
 * archive grows. */
#ifndef SLQ_FAMILY_KEPT_FAMILIES_H
#define SLQ_FAMILY_KEPT_FAMILIES_H

#include "family/family.h"

/* All its stacks and traces must have their sensors. */
void slq_put_family(slq_context *ctx, slq_entry *entry, const slq_family *family);

/* Frees what the family had. */
bool slq_take_family(slq_context *ctx, slq_entry *entry, const slq_recordings *recordings,
                     slq_family *family);

#endif
