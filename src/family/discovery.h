/* Finds new families in one day, from whatever the known ones leave unexplained. */
#ifndef SLQ_FAMILY_DISCOVERY_H
#define SLQ_FAMILY_DISCOVERY_H

#include "family/learner.h"

/* Appends the new families to the learner's, and learns afresh any known one that has far more
 * events here than it was stacked from, or a new sensor. Those stay marked as `learning`; families
 * that came to nothing are left without traces. */
bool slq_discover_families(slq_context *ctx, slq_learner *learner, const slq_event_list *picked,
                           const slq_origin_list *earthquakes);

#endif
