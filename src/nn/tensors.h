/* Named arrays of float32, as weight files hold them. */
#ifndef SLQ_NN_TENSORS_H
#define SLQ_NN_TENSORS_H

#include "base/context.h"

#include <stddef.h>

enum { SLQ_MAX_RANK = 4 };

typedef struct {
    char name[96];
    int rank, shape[SLQ_MAX_RANK];
    const void *values; /* in row order, of any alignment; not owned */
} slq_tensor;

/* Start from a zeroed struct, and free() the items. */
typedef struct {
    slq_tensor *items;
    size_t count, capacity;
} slq_tensor_list;

/* The number of values, as a double so that no shape in a file can overflow it. */
double slq_tensor_size(const slq_tensor *tensor);

bool slq_add_tensor(slq_context *ctx, slq_tensor_list *list, const char *name, int rank,
                    const int *shape, const void *values);

/* Fails unless the list has that name with that shape. */
bool slq_copy_tensor(slq_context *ctx, const slq_tensor_list *list, const char *name, int rank,
                     const int *shape, float *to);

#endif
