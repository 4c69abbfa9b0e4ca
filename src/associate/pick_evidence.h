/* Sets an event against the explanations that its score leaves out: activity nearby that has no
 * sharp onset, and the coda of a better event. */
#ifndef SLQ_ASSOCIATE_PICK_EVIDENCE_H
#define SLQ_ASSOCIATE_PICK_EVIDENCE_H

#include "associate/ownership.h"
#include "catalog/evidence.h"

/* Fills in what the scene can tell of event number `index`. `owners` is from slq_assign_picks(). */
bool slq_weigh_pick_evidence(slq_context *ctx, const slq_scene *scene,
                             const slq_candidate_list *events, const size_t *owners, size_t index,
                             float evidence[SLQ_EVIDENCE_COUNT]);

#endif
