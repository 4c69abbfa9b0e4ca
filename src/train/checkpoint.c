#include "train/checkpoint.h"

#include "base/files.h"
#include "base/text.h"
#include "nn/model_file.h"
#include "nn/safetensors.h"

#include <inttypes.h>
#include <stdlib.h>

static const int CURVE_SHAPE[] = {SLQ_CURVE_POINTS, 2};

bool slq_save_checkpoint(slq_context *ctx, const char *path, const slq_model *model,
                         const slq_training_state *state) {
    int count = (int)model->graph.parameter_count;
    slq_tensor_list extra = {0};
    json_t *metadata = json_object();
    slq_metadata_set(metadata, "checkpoint", "1,%d,%" PRId64, state->points,
                     state->optimiser.steps);
    bool saved =
        slq_add_tensor(ctx, &extra, "checkpoint.mean", 1, &count, state->optimiser.mean) &&
        slq_add_tensor(ctx, &extra, "checkpoint.square", 1, &count, state->optimiser.square) &&
        slq_add_tensor(ctx, &extra, "checkpoint.curve", 2, CURVE_SHAPE, state->curve) &&
        slq_save_model_with(ctx, path, model, &extra, metadata);
    json_decref(metadata);
    free(extra.items);
    return saved;
}

static bool restore(slq_context *ctx, const json_t *metadata, const slq_tensor_list *tensors,
                    slq_model *model, slq_training_state *state) {
    enum { VERSION, POINTS, STEPS, FIELDS };
    double fields[FIELDS];
    const char *progress = json_string_value(json_object_get(metadata, "checkpoint"));
    if (!progress || slq_parse_numbers(progress, fields, FIELDS) != FIELDS ||
        fields[VERSION] != 1 || fields[POINTS] < 0 || fields[POINTS] > SLQ_CURVE_POINTS ||
        fields[STEPS] < 0 || fields[STEPS] > 1e15) {
        return slq_fail(ctx, "is not a checkpoint of format 1");
    }
    const json_t *training = json_object_get(metadata, "training");
    if (!json_equal(training, json_object_get(model->metadata, "training"))) {
        return slq_fail(ctx, "belongs to a run with other options; remove it, or repeat those: %s",
                        json_is_string(training) ? json_string_value(training) : "");
    }
    int count = (int)model->graph.parameter_count;
    state->points = (int)fields[POINTS];
    state->optimiser.steps = (int64_t)fields[STEPS];
    return slq_model_take_tensors(ctx, model, tensors) &&
           slq_copy_tensor(ctx, tensors, "checkpoint.mean", 1, &count, state->optimiser.mean) &&
           slq_copy_tensor(ctx, tensors, "checkpoint.square", 1, &count, state->optimiser.square) &&
           slq_copy_tensor(ctx, tensors, "checkpoint.curve", 2, CURVE_SHAPE, (float *)state->curve);
}

bool slq_load_checkpoint(slq_context *ctx, const char *path, slq_model *model,
                         slq_training_state *state) {
    size_t size;
    char *bytes = slq_read_file(ctx, path, (size_t)1 << 32, &size);
    if (!bytes) {
        return false;
    }
    slq_tensor_list tensors = {0};
    json_t *metadata = slq_parse_safetensors(ctx, (const uint8_t *)bytes, size, &tensors);
    if (!metadata || !restore(ctx, metadata, &tensors, model, state)) {
        slq_locate_error(ctx, "%s", path);
    }
    json_decref(metadata);
    free(tensors.items);
    free(bytes);
    return !slq_failed(ctx);
}
