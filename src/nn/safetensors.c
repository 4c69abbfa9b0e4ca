#include "nn/safetensors.h"

#include "base/bytes.h"
#include "base/files.h"

#include <limits.h>
#include <stdlib.h>

enum { LENGTH_BYTES = 8 };

static bool add_entry(slq_context *ctx, const char *name, json_t *entry, const uint8_t *data,
                      size_t data_size, slq_tensor_list *tensors) {
    const char *type;
    json_t *shape;
    json_int_t first;
    json_int_t end;
    if (json_unpack(entry, "{s:s, s:o, s:[II]}", "dtype", &type, "shape", &shape, "data_offsets",
                    &first, &end) != 0) {
        return slq_fail(ctx, "the entry for the tensor %s is malformed", name);
    }
    if (strcmp(type, "F32") != 0 || json_array_size(shape) > SLQ_MAX_RANK) {
        return true;
    }
    slq_tensor tensor = {.rank = (int)json_array_size(shape)};
    for (int i = 0; i < tensor.rank; i++) {
        json_int_t extent = json_integer_value(json_array_get(shape, (size_t)i));
        tensor.shape[i] = extent > 0 && extent < INT_MAX ? (int)extent : 0;
    }
    if (first < 0 || end < first || (size_t)end > data_size ||
        (double)(end - first) != slq_tensor_size(&tensor) * sizeof(float)) {
        return slq_fail(ctx, "the tensor %s does not fit in the file; is it cut short?", name);
    }
    return slq_add_tensor(ctx, tensors, name, tensor.rank, tensor.shape, data + first);
}

json_t *slq_parse_safetensors(slq_context *ctx, const uint8_t *bytes, size_t size,
                              slq_tensor_list *tensors) {
    uint64_t length = size > LENGTH_BYTES ? slq_get_u64(bytes, false) : 0;
    json_t *header = length > 0 && length <= size - LENGTH_BYTES
                         ? json_loadb((const char *)bytes + LENGTH_BYTES, length, 0, NULL)
                         : NULL;
    if (!json_is_object(header)) {
        slq_fail(ctx, "is neither a safetensors file nor weights saved by PyTorch 1.6 or later");
    }
    json_t *metadata = json_incref(json_object_get(header, "__metadata__"));
    const char *name;
    json_t *entry;
    json_object_foreach(header, name, entry) {
        if (entry != metadata && !add_entry(ctx, name, entry, bytes + LENGTH_BYTES + length,
                                            size - LENGTH_BYTES - length, tensors)) {
            break;
        }
    }
    json_decref(header);
    if (slq_failed(ctx)) {
        json_decref(metadata);
        return NULL;
    }
    return metadata ? metadata : json_object();
}

static char *format_header(json_t *metadata, const slq_tensor_list *tensors) {
    json_t *header = json_pack("{s:O}", "__metadata__", metadata);
    json_int_t offset = 0;
    for (size_t i = 0; i < tensors->count; i++) {
        const slq_tensor *tensor = &tensors->items[i];
        json_t *shape = json_array();
        for (int axis = 0; axis < tensor->rank; axis++) {
            json_array_append_new(shape, json_integer(tensor->shape[axis]));
        }
        json_int_t end = offset + (json_int_t)(slq_tensor_size(tensor) * sizeof(float));
        json_object_set_new(header, tensor->name,
                            json_pack("{s:s, s:o, s:[II]}", "dtype", "F32", "shape", shape,
                                      "data_offsets", offset, end));
        offset = end;
    }
    char *text = json_dumps(header, JSON_COMPACT);
    json_decref(header);
    return text;
}

bool slq_write_safetensors(slq_context *ctx, const char *path, json_t *metadata,
                           const slq_tensor_list *tensors) {
    char *header = format_header(metadata, tensors);
    if (!header) {
        return slq_fail(ctx, "out of memory");
    }
    slq_output output;
    if (slq_output_open(ctx, &output, path)) {
        /* Padded with spaces, so that readers can map the values in place. */
        uint64_t length = (strlen(header) + 7) / 8 * 8;
        fwrite(&length, LENGTH_BYTES, 1, output.stream);
        fprintf(output.stream, "%-*s", (int)length, header);
        for (size_t i = 0; i < tensors->count; i++) {
            fwrite(tensors->items[i].values, sizeof(float),
                   (size_t)slq_tensor_size(&tensors->items[i]), output.stream);
        }
    }
    free(header);
    return slq_output_close(ctx, &output);
}
