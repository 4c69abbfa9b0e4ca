/* Gives each pick to one event at most, and joins the pieces of an event that was found twice. */
#ifndef SLQ_ASSOCIATE_OWNERSHIP_H
#define SLQ_ASSOCIATE_OWNERSHIP_H

#include "associate/candidate.h"

#define SLQ_NO_OWNER SIZE_MAX

/* For each pick the index of its event, or SLQ_NO_OWNER; for free(). The events are in order of
 * time. */
size_t *slq_assign_picks(slq_context *ctx, const slq_scene *scene,
                         const slq_candidate_list *events);

/* The events whose arrivals may mingle with those of number `index`. */
slq_index_range slq_contemporaries(const slq_scene *scene, const slq_candidate_list *events,
                                   size_t index);

#endif
