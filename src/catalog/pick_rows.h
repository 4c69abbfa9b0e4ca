/* One pick after another from a table, or from NonLinLoc's or hypoDD's lines. */
#ifndef SLQ_CATALOG_PICK_ROWS_H
#define SLQ_CATALOG_PICK_ROWS_H

#include "base/names.h"
#include "catalog/pick_entry.h"

typedef struct {
    slq_time time;
    float probability;   /* 1 if not given */
    float uncertainty_s; /* NaN if not given */
    int station, event;  /* among the names; the event is 0 unless grouped */
    slq_phase phase;
    int branch; /* see slq_phase_branch() */
} slq_pick;

typedef struct {
    slq_pick *items;
    size_t count, capacity;
} slq_pick_list;

typedef struct {
    slq_names stations, events;
} slq_pick_names;

typedef struct slq_pick_rows slq_pick_rows;

slq_pick_rows *slq_pick_rows_open(slq_context *ctx, const char *path, bool grouped,
                                  slq_pick_names *names);

/* False at the end and on failure. Passes over phases other than first P and S. */
bool slq_pick_rows_next(slq_pick_rows *rows, slq_pick *pick);

/* With `report`, says how many it passed over. */
void slq_pick_rows_close(slq_pick_rows *rows, bool report);

#endif
