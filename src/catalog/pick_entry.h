/* A pick as a file gives it, whatever the format. */
#ifndef SLQ_CATALOG_PICK_ENTRY_H
#define SLQ_CATALOG_PICK_ENTRY_H

#include "base/phase.h"
#include "base/timestamp.h"

typedef enum {
    SLQ_PICK_USABLE,
    SLQ_PICK_OTHER_PHASE,
    SLQ_PICK_UNASSOCIATED,
    SLQ_PICK_WITHOUT_WEIGHT,
    SLQ_PICK_STANDINGS
} slq_pick_standing;

/* Its text lasts until the next is read. Unless it is usable, it may have nothing else. */
typedef struct {
    slq_pick_standing standing;
    const char *network, *station, *event, *phase;
    slq_time time;
    double probability, uncertainty_s;
} slq_pick_entry;

/* 0 for a plain P or S, a number of its own for each of Pg, Pn and the like that can come first,
 * and -1 for a later phase, such as PmP. */
int slq_phase_branch(const char *name, slq_phase *phase);

static inline bool slq_first_phase_named(const char *name, slq_phase *phase) {
    return slq_phase_branch(name, phase) >= 0;
}

#endif
