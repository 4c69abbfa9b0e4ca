#include "base/names.h"

#include "base/memory.h"
#include "base/text.h"

#include <string.h>
#include <xxhash.h>

static int *find_slot(const slq_names *names, const char *name) {
    size_t mask = names->slot_count - 1;
    size_t slot = XXH3_64bits(name, strlen(name)) & mask;
    while (names->slots[slot] && strcmp(names->names[names->slots[slot] - 1], name) != 0) {
        slot = (slot + 1) & mask;
    }
    return &names->slots[slot];
}

static bool double_slots(slq_context *ctx, slq_names *names) {
    size_t slot_count = names->slot_count ? 2 * names->slot_count : 64;
    int *slots = slq_alloc(ctx, slot_count, sizeof *slots);
    if (!slots) {
        return false;
    }
    free(names->slots);
    names->slots = slots;
    names->slot_count = slot_count;
    for (size_t i = 0; i < names->count; i++) {
        *find_slot(names, names->names[i]) = (int)i + 1;
    }
    return true;
}

int slq_names_find(const slq_names *names, const char *name) {
    return names->count ? *find_slot(names, name) - 1 : -1;
}

int slq_names_add(slq_context *ctx, slq_names *names, const char *name) {
    int known = slq_names_find(names, name);
    if (known >= 0) {
        return known;
    }
    if (2 * names->count >= names->slot_count && !double_slots(ctx, names)) {
        return -1;
    }
    if (!SLQ_RESERVE(ctx, names->names, names->capacity, names->count + 1)) {
        return -1;
    }
    names->names[names->count] = slq_format(ctx, "%s", name);
    if (!names->names[names->count]) {
        return -1;
    }
    *find_slot(names, name) = (int)names->count + 1;
    return (int)names->count++;
}

void slq_names_free(slq_names *names) {
    for (size_t i = 0; i < names->count; i++) {
        free(names->names[i]);
    }
    free(names->names);
    free(names->slots);
    *names = (slq_names){0};
}
