/* A known family that is learned afresh from a later day. What it had at sensors that were not
 * recording on that day still holds for the days when they were. */
#ifndef SLQ_FAMILY_SUCCESSION_H
#define SLQ_FAMILY_SUCCESSION_H

#include "family/family.h"

typedef struct {
    bool begun;
    slq_family earlier;
    int shift;    /* of the origin since then, in samples */
    double scale; /* of the waveforms since then */
} slq_succession;

/* Takes over all that the family owns, and leaves it its name and place. */
void slq_begin_succession(slq_family *family, slq_succession *succession);

/* Both end it, and do nothing if it has not begun. The first gives the family back as it was. */
void slq_cancel_succession(slq_succession *succession, slq_family *family);
bool slq_complete_succession(slq_context *ctx, double rate_hz, slq_succession *succession,
                             slq_family *family);

#endif
