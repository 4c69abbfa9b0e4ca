/* Models in files: our safetensors, and SeisBench's weights. */
#ifndef SLQ_NN_MODEL_FILE_H
#define SLQ_NN_MODEL_FILE_H

#include "nn/built_in.h"
#include "nn/model.h"

/* A built-in model's name, or a file of either kind, which is known by its content. */
slq_model *slq_load_model(slq_context *ctx, const char *path);

/* Writes SeisBench's pair of files if `path` ends in .pt or .pt.vN, and safetensors otherwise. */
bool slq_save_model(slq_context *ctx, const char *path, const slq_model *model);

/* Safetensors with further tensors and metadata, for a checkpoint. */
bool slq_save_model_with(slq_context *ctx, const char *path, const slq_model *model,
                         const slq_tensor_list *extra_tensors, json_t *extra_metadata);

#endif
