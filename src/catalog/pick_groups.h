/* Putting right the events and phases of other programs' picks. */
#ifndef SLQ_CATALOG_PICK_GROUPS_H
#define SLQ_CATALOG_PICK_GROUPS_H

#include "catalog/pick_rows.h"

/* Stands between an id that is used again and the number of that use, as in "7~2". */
#define SLQ_REUSE_MARK '~'

/* Associators number each day's events from zero again. Gives each later use of an id an event of
 * its own, and if there are any, puts all events in order of time. `picks` are sorted by event and
 * time, before and after. */
bool slq_separate_reused_events(slq_context *ctx, const char *path, slq_pick_list *picks,
                                slq_pick_names *names);

/* Keeps the earliest pick of each station and phase: in each event, or without `grouped`, among
 * branches such as Pn and Pg that follow one another closely. */
bool slq_keep_first_arrivals(slq_context *ctx, const char *path, bool grouped, size_t station_count,
                             slq_pick_list *picks);

#endif
