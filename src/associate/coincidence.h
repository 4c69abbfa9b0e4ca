/* The association of Lin et al. (2024), section 2.3: enough stations in one fixed window, whatever
 * their moveout. */
#ifndef SLQ_ASSOCIATE_COINCIDENCE_H
#define SLQ_ASSOCIATE_COINCIDENCE_H

#include "catalog/events.h"
#include "locate/geometry.h"

/* Takes each station's most probable S pick in each window. `picks` are in order of time. */
bool slq_group_coincidences(slq_context *ctx, const slq_geometry *geometry,
                            const slq_pick_list *picks, slq_time window, int min_stations,
                            slq_event_list *events);

#endif
