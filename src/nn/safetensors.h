/* The safetensors format: a length, a JSON header, and the raw values. */
#ifndef SLQ_NN_SAFETENSORS_H
#define SLQ_NN_SAFETENSORS_H

#include "nn/tensors.h"

#include <jansson.h>
#include <stdint.h>

/* Lists the float32 tensors, which point into `bytes`. Returns the metadata, or NULL on failure. */
json_t *slq_parse_safetensors(slq_context *ctx, const uint8_t *bytes, size_t size,
                              slq_tensor_list *tensors);

bool slq_write_safetensors(slq_context *ctx, const char *path, json_t *metadata,
                           const slq_tensor_list *tensors);

#endif
