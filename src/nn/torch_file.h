/* A state_dict as torch.save() writes it: a zip archive of a pickle and the tensors' values. */
#ifndef SLQ_NN_TORCH_FILE_H
#define SLQ_NN_TORCH_FILE_H

#include "nn/tensors.h"

#include <stdint.h>

bool slq_is_torch_file(const uint8_t *bytes, size_t size);

/* Lists the float32 tensors. Their values are the caller's to free(), even after a failure. */
bool slq_parse_torch_file(slq_context *ctx, const uint8_t *bytes, size_t size,
                          slq_tensor_list *tensors);

bool slq_write_torch_file(slq_context *ctx, const char *path, const slq_tensor_list *tensors);

#endif
