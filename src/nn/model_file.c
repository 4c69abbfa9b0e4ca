#include "nn/model_file.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"
#include "nn/safetensors.h"
#include "nn/seisbench_json.h"
#include "nn/tied_dense.h"
#include "nn/torch_file.h"

#include <sha2.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_KEY "slowquake_model_format"
#define FORMAT_VERSION "1"

/* Format 1, but for a tied dense layer, of which only the diagonals are stored. */
#define TIED_FORMAT_VERSION "2"
#define DENSE_WEIGHTS "dense.weight"
#define DENSE_DIAGONALS "dense.diagonals"

static slq_model *assemble(slq_context *ctx, json_t *metadata, const slq_tensor_list *tensors) {
    slq_model *model = slq_model_new(ctx, metadata);
    if (model && !slq_model_take_tensors(ctx, model, tensors)) {
        slq_model_free(model);
        return NULL;
    }
    return model;
}

static slq_model *assemble_tied(slq_context *ctx, json_t *metadata, slq_tensor_list *tensors) {
    slq_model *model = slq_model_new(ctx, metadata);
    if (!model) {
        return NULL;
    }
    const slq_layer *dense = slq_dense_layer(&model->graph);
    float *diagonals = NULL;
    int shape[2];
    if (dense) {
        slq_diagonals_shape(&model->graph, shape);
        diagonals = slq_alloc(ctx, (size_t)shape[0] * (size_t)shape[1], sizeof *diagonals);
    } else {
        slq_fail(ctx, "has model format " TIED_FORMAT_VERSION ", but no dense layer");
    }
    float *weights = slq_alloc(ctx, model->graph.parameter_count, sizeof *weights);
    if (diagonals && weights &&
        slq_copy_tensor(ctx, tensors, DENSE_DIAGONALS, 2, shape, diagonals)) {
        slq_spread_diagonals(&model->graph, diagonals, weights);
        slq_add_tensor(ctx, tensors, DENSE_WEIGHTS, 3,
                       (int[]){dense->channels, shape[0], dense->kernel}, weights + dense->weight);
        slq_model_take_tensors(ctx, model, tensors);
    }
    free(diagonals);
    free(weights);
    if (slq_failed(ctx)) {
        slq_model_free(model);
        return NULL;
    }
    return model;
}

static slq_model *from_safetensors(slq_context *ctx, const uint8_t *bytes, size_t size) {
    slq_tensor_list tensors = {0};
    json_t *metadata = slq_parse_safetensors(ctx, bytes, size, &tensors);
    const char *version = json_string_value(json_object_get(metadata, FORMAT_KEY));
    slq_model *model = NULL;
    if (version && strcmp(version, FORMAT_VERSION) == 0) {
        model = assemble(ctx, json_incref(metadata), &tensors);
    } else if (version && strcmp(version, TIED_FORMAT_VERSION) == 0) {
        model = assemble_tied(ctx, json_incref(metadata), &tensors);
    } else if (version) {
        slq_fail(ctx, "has model format %s, which needs a later slowquake", version);
    } else {
        slq_fail(ctx, "holds tensors, but no description of a slowquake model");
    }
    json_decref(metadata);
    free(tensors.items);
    return model;
}

/* Takes over `metadata`. */
static slq_model *from_torch_file(slq_context *ctx, const uint8_t *bytes, size_t size,
                                  json_t *metadata) {
    slq_tensor_list tensors = {0};
    slq_model *model = slq_parse_torch_file(ctx, bytes, size, &tensors)
                           ? assemble(ctx, json_incref(metadata), &tensors)
                           : NULL;
    for (size_t i = 0; i < tensors.count; i++) {
        free((void *)tensors.items[i].values);
    }
    free(tensors.items);
    json_decref(metadata);
    return model;
}

static slq_model *from_bytes(slq_context *ctx, const char *path, const uint8_t *bytes,
                             size_t size) {
    json_t *metadata = slq_is_torch_file(bytes, size) ? slq_read_seisbench_json(ctx, path) : NULL;
    if (slq_failed(ctx)) {
        return NULL;
    }
    slq_model *model =
        metadata ? from_torch_file(ctx, bytes, size, metadata) : from_safetensors(ctx, bytes, size);
    if (model) {
        SHA256Data(bytes, size, model->sha256);
    } else {
        slq_locate_error(ctx, "%s", path);
    }
    return model;
}

slq_model *slq_load_model(slq_context *ctx, const char *path) {
    const slq_built_in_model *built_in = slq_find_built_in_model(path);
    if (built_in) {
        size_t size = (uintptr_t)built_in->end - (uintptr_t)built_in->start;
        slq_model *model = from_safetensors(ctx, built_in->start, size);
        if (model) {
            slq_copy_text(model->sha256, sizeof model->sha256, built_in->sha256);
        }
        return model;
    }
    size_t size;
    char *bytes = slq_read_file(ctx, path, (size_t)1 << 30, &size);
    slq_model *model = bytes ? from_bytes(ctx, path, (const uint8_t *)bytes, size) : NULL;
    free(bytes);
    return model;
}

static bool list_tensors(slq_context *ctx, const slq_model *model, slq_tensor_list *tensors) {
    for (int i = 0; i < model->graph.tensor_count; i++) {
        const slq_tensor_slot *slot = &model->graph.tensors[i];
        slq_add_tensor(ctx, tensors, slot->name, slot->rank, slot->shape,
                       model->parameters + slot->offset);
    }
    return !slq_failed(ctx);
}

/* If the dense weights are tied, lists their diagonals instead, and returns those for free(). */
static float *list_diagonals(slq_context *ctx, const slq_model *model, slq_tensor_list *tensors) {
    if (!slq_dense_layer(&model->graph)) {
        return NULL;
    }
    slq_tensor tied = {DENSE_DIAGONALS, .rank = 2};
    slq_diagonals_shape(&model->graph, tied.shape);
    float *diagonals = slq_alloc(ctx, (size_t)slq_tensor_size(&tied), sizeof *diagonals);
    if (!diagonals || !slq_gather_diagonals(&model->graph, model->parameters, diagonals)) {
        free(diagonals);
        return NULL;
    }
    tied.values = diagonals;
    for (size_t i = 0; i < tensors->count; i++) {
        if (strcmp(tensors->items[i].name, DENSE_WEIGHTS) == 0) {
            tensors->items[i] = tied;
        }
    }
    return diagonals;
}

bool slq_save_model_with(slq_context *ctx, const char *path, const slq_model *model,
                         const slq_tensor_list *extra_tensors, json_t *extra_metadata) {
    /* Defaults are written out too, so that the file keeps its meaning if they ever change. */
    json_t *metadata = json_pack("{s:s}", FORMAT_KEY, FORMAT_VERSION);
    for (const slq_option *field = slq_model_fields.options; field->name; field++) {
        slq_metadata_set(metadata, field->name, "%s", field->fallback ? field->fallback : "");
    }
    json_object_update(metadata, model->metadata);
    json_object_update(metadata, extra_metadata);
    slq_tensor_list tensors = {0};
    list_tensors(ctx, model, &tensors);
    /* A checkpoint is read tensor by tensor, and is kept whole. */
    float *diagonals = extra_tensors ? NULL : list_diagonals(ctx, model, &tensors);
    slq_metadata_set(metadata, FORMAT_KEY, "%s", diagonals ? TIED_FORMAT_VERSION : FORMAT_VERSION);
    bool ok = !slq_failed(ctx);
    for (size_t i = 0; ok && extra_tensors && i < extra_tensors->count; i++) {
        const slq_tensor *extra = &extra_tensors->items[i];
        ok = slq_add_tensor(ctx, &tensors, extra->name, extra->rank, extra->shape, extra->values);
    }
    ok = ok && slq_write_safetensors(ctx, path, metadata, &tensors);
    free(diagonals);
    free(tensors.items);
    json_decref(metadata);
    return ok;
}

bool slq_save_model(slq_context *ctx, const char *path, const slq_model *model) {
    const char *name = strrchr(path, '/') ? strrchr(path, '/') : path;
    if (!slq_ends_with(name, ".pt") && !strstr(name, ".pt.v")) {
        return slq_save_model_with(ctx, path, model, NULL, NULL);
    }
    slq_tensor_list tensors = {0};
    bool ok = slq_write_seisbench_json(ctx, path, model) && list_tensors(ctx, model, &tensors) &&
              slq_write_torch_file(ctx, path, &tensors);
    free(tensors.items);
    return ok;
}
