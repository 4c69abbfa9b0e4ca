/* Runs a picker over families' stacks. */
#ifndef SLQ_FAMILY_STACK_PICKER_H
#define SLQ_FAMILY_STACK_PICKER_H

#include "family/family.h"
#include "nn/model.h"

/* The picker's probabilities along one stack. */
typedef struct {
    float *values[SLQ_PHASES];
    double start_s; /* from the stack's first sample */
    double rate_hz;
    int length;
} slq_stack_curves;

/* Sets curves[i] to an array with one for each stack of family i, for free(). Being `thorough`
 * takes five times as long, for steadier picks. */
bool slq_annotate_stacks(slq_context *ctx, const slq_model *model, const slq_family_list *families,
                         bool thorough, slq_stack_curves **curves);

/* Sets each stack's P and S picks, within `search_s` of the expected times, and its onsets. */
void slq_pick_stacks(const slq_stack_curves *curves, double stack_rate_hz, double search_s,
                     slq_family *family);

/* From the family's origin. */
static inline double slq_curves_start_s(const slq_stack_curves *curves,
                                        const slq_station_stack *stack, double stack_rate_hz) {
    return curves->start_s + stack->offset / stack_rate_hz;
}

#endif
