#include "nn/model_file.h"

#include "base/files.h"
#include "base/text.h"
#include "nn/safetensors.h"
#include "nn/seisbench_json.h"
#include "nn/torch_file.h"

#include <sha2.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_KEY "slowquake_model_format"
#define FORMAT_VERSION "1"

static slq_model *assemble(slq_context *ctx, json_t *metadata, const slq_tensor_list *tensors) {
    slq_model *model = slq_model_new(ctx, metadata);
    if (model && !slq_model_take_tensors(ctx, model, tensors)) {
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
    bool ok = list_tensors(ctx, model, &tensors);
    for (size_t i = 0; ok && extra_tensors && i < extra_tensors->count; i++) {
        const slq_tensor *extra = &extra_tensors->items[i];
        ok = slq_add_tensor(ctx, &tensors, extra->name, extra->rank, extra->shape, extra->values);
    }
    ok = ok && slq_write_safetensors(ctx, path, metadata, &tensors);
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
