/* Events that keep one lag from others are parts of those: a P wave, a coda, an echo within one
 * model, or the difference between two sources that a model has mixed. */
#ifndef SLQ_SUBTRACT_COINCIDENCE_H
#define SLQ_SUBTRACT_COINCIDENCE_H

#include "subtract/excerpt.h"

/* No lag is longer than this. */
#define SLQ_LONGEST_LAG_S 25.0

/* Whether a model's members mostly keep one lag from stronger events of another. It is then only
 * what that other leaves of them. */
bool slq_is_part_of_another(slq_context *ctx, const slq_excerpt *excerpt, size_t model,
                            const slq_member_list *members);

/* If they mostly keep one lag from any events of another, that other has taken part of them. This
 * puts those back into the residual, so that a stack of the members shows them whole. Returns that
 * model, or SLQ_NO_MODEL. */
size_t slq_uncover_members(slq_context *ctx, slq_excerpt *excerpt, const slq_source_model *models,
                           size_t model, const slq_member_list *members);

/* The same for the weaker events of the model itself. Leaves `members` as those that remain. */
bool slq_drop_echoes(slq_context *ctx, slq_excerpt *excerpt, const slq_source_model *models,
                     size_t model, slq_member_list *members);

#endif
