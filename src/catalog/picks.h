/* Picks from a table or from NonLinLoc's or hypoDD's lines. A table that is in order of time is
 * streamed. */
#ifndef SLQ_CATALOG_PICKS_H
#define SLQ_CATALOG_PICKS_H

#include "catalog/coverage.h"
#include "catalog/pick_rows.h"

typedef struct {
    slq_span span;
    size_t counts[SLQ_PHASES];
} slq_station_picks;

typedef struct {
    const char *path;
    slq_pick_names names;
    slq_station_picks *stations; /* one for each name */
    size_t station_capacity;
    size_t count;
    slq_span span;
    slq_coverage activity; /* a station is taken to be live within an hour of its picks */

    bool grouped, has_branches;
    slq_pick_list held; /* all of them, unless they are streamed */
    size_t next_held;
    slq_pick_rows *rows;
    slq_pick next;
    bool has_next;
} slq_pick_file;

/* Reads the file through once, to check it and to learn its stations. With `grouped` every pick
 * needs an event, and they come event by event, with only the first arrival of each station and
 * phase. Close the file even after a failure. */
bool slq_open_picks(slq_context *ctx, const char *path, bool grouped, slq_pick_file *file);
void slq_close_picks(slq_pick_file *file);

/* Goes back to the first pick. Call it before the first too. */
bool slq_rewind_picks(slq_context *ctx, slq_pick_file *file);

/* Moves `next` on; `has_next` is false at the end and on failure. */
void slq_advance_picks(slq_pick_file *file);

bool slq_append_pick(slq_context *ctx, slq_pick_list *list, slq_pick pick);

#endif
