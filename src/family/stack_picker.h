/* Runs a picker over families' stacks. */
#ifndef SLQ_FAMILY_STACK_PICKER_H
#define SLQ_FAMILY_STACK_PICKER_H

#include "family/family.h"
#include "nn/model.h"

/* Sets each stack's P and S picks, within `search_s` of the expected times, and its onsets. */
bool slq_pick_stacks(slq_context *ctx, const slq_model *model, double search_s,
                     slq_family_list *families);

#endif
