/* Sets of picks that no single source can have made. */
#ifndef SLQ_CATALOG_IMPOSSIBLE_EVENTS_H
#define SLQ_CATALOG_IMPOSSIBLE_EVENTS_H

#include "catalog/events.h"

/* SLQ_ACCEPTED if most of the arrivals, which are in order of time, may be one event's. No travel
 * time from the search volume is over `longest_s`. */
slq_rejection slq_why_impossible(const slq_arrival *arrivals, size_t count, double longest_s);

#endif
