/* A digest of everything that decides a piece of work. Start from a zeroed struct. Never add a
 * struct that has padding or pointers. */
#ifndef SLQ_WORK_KEY_H
#define SLQ_WORK_KEY_H

#include "base/options.h"

#include <stdint.h>

typedef struct {
    uint64_t halves[2];
} slq_key;

void slq_key_add(slq_key *key, const void *bytes, size_t size);

/* A variable, a field or a whole array. */
#define SLQ_KEY_ADD(key, value) slq_key_add(key, &(value), sizeof(value))

/* NULL differs from "". */
void slq_key_add_text(slq_key *key, const char *text);

/* The struct that `group` describes, but for its paths and other text. */
void slq_key_add_options(slq_key *key, const slq_option_group *group, const void *values);

/* The file's contents. */
bool slq_key_add_file(slq_context *ctx, slq_key *key, const char *path);

static inline bool slq_same_key(slq_key a, slq_key b) {
    return a.halves[0] == b.halves[0] && a.halves[1] == b.halves[1];
}

#endif
