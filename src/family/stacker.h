/* Stacks each family's events from the archive, and cuts templates from the stacks. */
#ifndef SLQ_FAMILY_STACKER_H
#define SLQ_FAMILY_STACKER_H

#include "family/family.h"

typedef enum {
    SLQ_LINEAR_STACK,
    SLQ_PHASE_WEIGHTED_STACK, /* Schimmel and Paulssen (1997), with a power of 2 */
    SLQ_BARE_STACK            /* linear, without what measuring coherence needs */
} slq_stack_kind;

/* A template's window starts this long before S. */
#define SLQ_TEMPLATE_LEAD_S 1.5

/* Fills the stacks that have been laid out, from each family's first `most_members`. Events count
 * equally whatever their size, and the result has the size of a typical one. */
bool slq_stack_families(slq_context *ctx, const slq_recordings *recordings, slq_stack_kind kind,
                        size_t most_members, slq_family_list *families);

/* Replaces the traces by windows at S, from the stations that help: those where the events agree,
 * or the first `most_stations` if that cannot be measured. */
bool slq_cut_template(slq_context *ctx, double rate_hz, double length_s, size_t most_stations,
                      slq_family *family);

/* A real source's events agree outside the template's windows too, in P and in the coda, so the
 * stack grows there faster than noise would. Noise chosen for matching a template agrees only
 * inside them. Returns that agreement, less that far from the event, in standard errors. */
double slq_measure_growth(const slq_family *family, double rate_hz);

#endif
