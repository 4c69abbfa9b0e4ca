#include "family/family.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>

slq_family *slq_add_family(slq_context *ctx, slq_family_list *list, const char *name,
                           slq_place place) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return NULL;
    }
    slq_family *family = &list->items[list->count++];
    *family = (slq_family){
        .place = place, .horizontal_error_km = NAN, .depth_error_km = NAN, .growth = NAN};
    slq_copy_text(family->name, sizeof family->name, name);
    return family;
}

bool slq_add_member(slq_context *ctx, slq_family *family, slq_time origin) {
    if (!SLQ_RESERVE(ctx, family->members, family->member_capacity, family->member_count + 1)) {
        return false;
    }
    family->members[family->member_count++] = origin;
    return true;
}

bool slq_add_trace(slq_context *ctx, slq_family *family, slq_template_trace trace) {
    float *copy = slq_alloc(ctx, (size_t)trace.length, sizeof *copy);
    if (!copy ||
        !SLQ_RESERVE(ctx, family->traces, family->trace_capacity, family->trace_count + 1)) {
        free(copy);
        return false;
    }
    trace.samples = memcpy(copy, trace.samples, (size_t)trace.length * sizeof *copy);
    family->traces[family->trace_count++] = trace;
    return true;
}

void slq_clear_stacks(slq_family *family) {
    for (size_t i = 0; i < family->stack_count; i++) {
        free(family->stacks[i].samples);
        free(family->stacks[i].shared);
        free(family->stacks[i].squares);
    }
    free(family->stacks);
    family->stacks = NULL;
    family->stack_count = 0;
}

void slq_clear_traces(slq_family *family) {
    for (size_t i = 0; i < family->trace_count; i++) {
        free(family->traces[i].samples);
    }
    family->trace_count = 0;
}

static void free_family(slq_family *family) {
    slq_clear_stacks(family);
    slq_clear_traces(family);
    free(family->traces);
    free(family->members);
}

void slq_drop_empty_families(slq_family_list *list) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].trace_count > 0) {
            list->items[kept++] = list->items[i];
        } else {
            free_family(&list->items[i]);
        }
    }
    list->count = kept;
}

void slq_family_list_free(slq_family_list *list) {
    for (size_t i = 0; i < list->count; i++) {
        free_family(&list->items[i]);
    }
    free(list->items);
    *list = (slq_family_list){list->conditioning};
}
