/* Models in files: our safetensors, and SeisBench's weights. */
#ifndef SLQ_NN_MODEL_FILE_H
#define SLQ_NN_MODEL_FILE_H

#include "nn/model.h"

/* The name that stands for the model compiled into the library. */
#define SLQ_BUILT_IN_MODEL "default"

/* Knows either kind by its content. */
slq_model *slq_load_model(slq_context *ctx, const char *path);

/* Writes SeisBench's pair of files if `path` ends in .pt or .pt.vN, and safetensors otherwise. */
bool slq_save_model(slq_context *ctx, const char *path, const slq_model *model);

/* Safetensors with further tensors and metadata, for a checkpoint. */
bool slq_save_model_with(slq_context *ctx, const char *path, const slq_model *model,
                         const slq_tensor_list *extra_tensors, json_t *extra_metadata);

#endif
