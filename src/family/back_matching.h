/* Brings a day's detections up to date with a few families that are new, or have been stacked
 * afresh, without matching all the others through it again. */
#ifndef SLQ_FAMILY_BACK_MATCHING_H
#define SLQ_FAMILY_BACK_MATCHING_H

#include "family/subtractor.h"

/* The changed families are matched alone. Only the stretches in which they have or had a detection
 * are then taken apart again, with all families. `changed` is by family. */
bool slq_match_back(slq_context *ctx, const slq_day_to_subtract *day, const bool *changed,
                    slq_detection_list *detections);

#endif
