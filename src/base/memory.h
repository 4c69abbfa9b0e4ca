/* Allocation that checks for overflow and records its own failure. Release it all with free(). */
#ifndef SLQ_BASE_MEMORY_H
#define SLQ_BASE_MEMORY_H

#include "base/context.h"

#include <stddef.h>
#include <stdlib.h>

#define SLQ_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed. A count of zero is not a failure. */
void *slq_alloc(slq_context *ctx, size_t count, size_t size);

/* The same, on a cache-line boundary. */
void *slq_alloc_aligned(slq_context *ctx, size_t count, size_t size);

/* Makes room for `needed` elements in a growing array; new ones are not zeroed. On failure the
 * array is left as it was. */
#define SLQ_RESERVE(ctx, array, capacity, needed)                                                  \
    ((array) = slq_grow(ctx, array, &(capacity), needed, sizeof(__typeof__(*(array)))),            \
     (array) != NULL && (capacity) >= (size_t)(needed))
void *slq_grow(slq_context *ctx, void *array, size_t *capacity, size_t needed, size_t size);

#endif
