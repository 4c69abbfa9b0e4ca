/* Stacks a model's events, in the data less all other events. */
#ifndef SLQ_SUBTRACT_RESTACK_H
#define SLQ_SUBTRACT_RESTACK_H

#include "subtract/excerpt.h"

/* One sensor's whitened stack. Samples are counted from the origin. */
typedef struct {
    size_t sensor;
    int offset, length;           /* whole cells */
    int signal_start, signal_end; /* where the source's waves may be */
    double slowness[3];

    /* From slq_stack_members(). */
    float *sums;    /* by fold, component and sample */
    float *weights; /* by fold, component and cell */
    int count;      /* of the members that had data */
} slq_sensor_stack;

/* Start from a zeroed struct. */
typedef struct {
    slq_sensor_stack *items;
    size_t count, capacity;
    int longest;  /* that a model made from them may be; 0 for the framing's limit */
    int shift;    /* of the stacks' origin from the members', in samples */
    double scale; /* a typical member's amplitude; the stacks have its size */
} slq_stack_list;

/* The extent is rounded outwards to whole cells, and kept within the framing's limits. */
bool slq_lay_out_stack(slq_context *ctx, const slq_framing *framing, slq_sensor_stack stack,
                       slq_stack_list *stacks);
void slq_stack_list_free(slq_stack_list *stacks);

/* Least squares, with each member aligned by its offset and weighted by the noise about it. They
 * were fitted with `model`; those that were subtracted are added back. */
bool slq_stack_members(slq_context *ctx, const slq_excerpt *excerpt, const slq_source_model *model,
                       const slq_member_list *members, slq_stack_list *stacks);

/* How many of the members are stacked, and the fold of each by its rank. */
size_t slq_stacked_count(const slq_member_list *members);
int slq_fold_of(size_t rank);

/* Writes one component of the stack of all folds but `left_out`, which may be negative. Adds the
 * variance of its noise in each cell to `variances`, unless that is NULL. */
void slq_combine_folds(const slq_framing *framing, const slq_stack_list *stacks,
                       const slq_sensor_stack *stack, int component, int left_out, float *samples,
                       float *variances);

#endif
