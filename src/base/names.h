/* Numbers distinct strings from zero, in the order first seen. Start from a zeroed struct. */
#ifndef SLQ_BASE_NAMES_H
#define SLQ_BASE_NAMES_H

#include "base/context.h"

#include <stddef.h>

typedef struct {
    char **names;
    size_t count, capacity;
    int *slots; /* open addressing; a name's number plus one, or zero */
    size_t slot_count;
} slq_names;

/* The name's number, or -1 if it is not there. */
int slq_names_find(const slq_names *names, const char *name);

/* The name's number, new if need be, or -1 on failure. */
int slq_names_add(slq_context *ctx, slq_names *names, const char *name);

void slq_names_free(slq_names *names);

#endif
