#include "nn/tensors.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>

double slq_tensor_size(const slq_tensor *tensor) {
    double size = 1;
    for (int i = 0; i < tensor->rank; i++) {
        size *= tensor->shape[i];
    }
    return size;
}

bool slq_add_tensor(slq_context *ctx, slq_tensor_list *list, const char *name, int rank,
                    const int *shape, const void *values) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return false;
    }
    slq_tensor *tensor = &list->items[list->count++];
    *tensor = (slq_tensor){.rank = rank, .values = values};
    slq_copy_text(tensor->name, sizeof tensor->name, name);
    memcpy(tensor->shape, shape, (size_t)rank * sizeof *shape);
    return true;
}

bool slq_copy_tensor(slq_context *ctx, const slq_tensor_list *list, const char *name, int rank,
                     const int *shape, float *to) {
    for (size_t i = 0; i < list->count; i++) {
        const slq_tensor *tensor = &list->items[i];
        if (strcmp(tensor->name, name) != 0) {
            continue;
        }
        if (tensor->rank != rank ||
            memcmp(tensor->shape, shape, (size_t)rank * sizeof *shape) != 0) {
            return slq_fail(
                ctx, "the tensor %s has a shape that does not fit the network described", name);
        }
        memcpy(to, tensor->values, (size_t)slq_tensor_size(tensor) * sizeof *to);
        return true;
    }
    return slq_fail(ctx,
                    "there is no float32 tensor %s; slowquake runs PhaseNet, "
                    "VariableLengthPhaseNet, LFEDetect and its own networks",
                    name);
}
