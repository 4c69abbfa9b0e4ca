/* The models that are compiled into the library. */
#ifndef SLQ_NN_BUILT_IN_H
#define SLQ_NN_BUILT_IN_H

#include <stdint.h>

/* The one that is used unless another is named. */
#define SLQ_BUILT_IN_MODEL "default"

typedef struct {
    const char *name, *sha256;
    const uint8_t *start, *end; /* of its safetensors file */
} slq_built_in_model;

/* NULL if there is none of that name. Apart from the default, a file of the same name comes first,
 * so that a name which a release adds cannot hide a user's model. */
const slq_built_in_model *slq_find_built_in_model(const char *name);

#endif
