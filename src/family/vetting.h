/* Whether a family that is being learned is a source of its own, or only noise, or part of another.
 */
#ifndef SLQ_FAMILY_VETTING_H
#define SLQ_FAMILY_VETTING_H

#include "family/learner.h"

/* How far its members stand above what noise can reach, in standard errors. Each was scored by a
 * stack that did not hold it. */
double slq_measure_evidence(const slq_member_list *members);

/* Of the members that noise cannot have made. */
size_t slq_count_sure(const slq_member_list *members);

/* A family near this one, or `suspect` wherever it is, whose model is of the same source; or
 * SLQ_NO_MODEL. */
size_t slq_find_twin(slq_context *ctx, const slq_learner *learner, size_t index, size_t suspect);

/* Whether its stacks gave picks that a hypocentre explains. */
bool slq_is_located(const slq_family *family);

#endif
