#include "nn/torch_file.h"

#include "base/memory.h"
#include "nn/pickle.h"

#include <string.h>
#include <zip.h>

enum { MAX_PICKLE_BYTES = 1 << 20, MAX_VALUES = 1 << 27, NAME_SIZE = 128 };

bool slq_is_torch_file(const uint8_t *bytes, size_t size) {
    return size > 4 && memcmp(bytes, "PK\3\4", 4) == 0;
}

/* The folder inside the archive has whatever name the file first had, so it is not compared. */
static void *read_member(slq_context *ctx, zip_t *zip, const char *name, size_t limit,
                         size_t *size) {
    zip_int64_t index = zip_name_locate(zip, name, ZIP_FL_NODIR);
    zip_stat_t status;
    if (index < 0 || zip_stat_index(zip, (zip_uint64_t)index, 0, &status) != 0 ||
        status.size > limit) {
        slq_fail(ctx, "its part '%s' is missing or too large", name);
        return NULL;
    }
    *size = status.size;
    char *bytes = slq_alloc(ctx, *size + 1, 1);
    zip_file_t *member = bytes ? zip_fopen_index(zip, (zip_uint64_t)index, 0) : NULL;
    /* The second read reaches the end, where the checksum is compared. */
    bool whole = member && zip_fread(member, bytes, *size) == (zip_int64_t)*size &&
                 zip_fread(member, bytes + *size, 1) == 0;
    if (member) {
        zip_fclose(member);
    }
    if (!whole) {
        slq_fail(ctx, "its part '%s' is damaged", name);
        free(bytes);
        return NULL;
    }
    return bytes;
}

/* A tensor is a view of a storage: where it starts, and a step along each axis. */
typedef struct {
    slq_tensor tensor;
    char storage[NAME_SIZE];
    size_t offset, strides[SLQ_MAX_RANK];
} view;

static void copy_value_text(char *to, size_t size, const slq_pickle_value *value) {
    snprintf(to, size, "%.*s", (int)value->length, value->text ? value->text : "");
}

static size_t small_integer(const slq_pickle_value *value) {
    return value->integer >= 0 && value->integer < MAX_VALUES ? (size_t)value->integer : MAX_VALUES;
}

/* _rebuild_tensor_v2(("storage", type, key, device, size), offset, shape, strides, ...) */
static bool read_view(const slq_pickle *pickle, const slq_pickle_value *call, view *found) {
    const slq_pickle_value *arguments = slq_pickle_item(pickle, call, 1);
    const slq_pickle_value *storage =
        slq_pickle_item(pickle, slq_pickle_item(pickle, arguments, 0), 0);
    const slq_pickle_value *shape = slq_pickle_item(pickle, arguments, 2);
    const slq_pickle_value *strides = slq_pickle_item(pickle, arguments, 3);
    if (!slq_pickle_text_is(slq_pickle_item(pickle, call, 0), "torch._utils\n_rebuild_tensor_v2") ||
        !slq_pickle_text_is(slq_pickle_item(pickle, storage, 1), "torch\nFloatStorage") ||
        shape->count > SLQ_MAX_RANK) {
        return false;
    }
    copy_value_text(found->storage, sizeof found->storage, slq_pickle_item(pickle, storage, 2));
    found->offset = small_integer(slq_pickle_item(pickle, arguments, 1));
    found->tensor.rank = (int)shape->count;
    for (size_t i = 0; i < shape->count; i++) {
        found->tensor.shape[i] = (int)small_integer(slq_pickle_item(pickle, shape, i));
        found->strides[i] = small_integer(slq_pickle_item(pickle, strides, i));
    }
    return true;
}

static bool gather(slq_context *ctx, const view *from, const float *storage, size_t stored,
                   float *values) {
    const slq_tensor *tensor = &from->tensor;
    for (size_t i = 0, count = (size_t)slq_tensor_size(tensor); i < count; i++) {
        size_t place = from->offset;
        size_t rest = i;
        for (int axis = tensor->rank - 1; axis >= 0; axis--) {
            place += rest % (size_t)tensor->shape[axis] * from->strides[axis];
            rest /= (size_t)tensor->shape[axis];
        }
        if (place >= stored) {
            return slq_fail(ctx, "the tensor %s reaches past its values", tensor->name);
        }
        values[i] = storage[place];
    }
    return true;
}

static bool add_view(slq_context *ctx, zip_t *zip, const view *from, slq_tensor_list *tensors) {
    const slq_tensor *tensor = &from->tensor;
    size_t size = 0;
    float *storage = read_member(ctx, zip, from->storage, MAX_VALUES * sizeof(float), &size);
    float *values =
        storage ? slq_alloc(ctx, (size_t)slq_tensor_size(tensor), sizeof *values) : NULL;
    bool added = values && gather(ctx, from, storage, size / sizeof *storage, values) &&
                 slq_add_tensor(ctx, tensors, tensor->name, tensor->rank, tensor->shape, values);
    if (!added) {
        free(values);
    }
    free(storage);
    return added;
}

static void read_state_dict(slq_context *ctx, zip_t *zip, const slq_pickle *pickle,
                            slq_tensor_list *tensors) {
    const slq_pickle_value *root = &pickle->values[pickle->root];
    double total = 0;
    for (size_t i = root->kind == SLQ_PICKLE_CALL ? 2 : 0; i + 1 < root->count; i += 2) {
        view found = {0};
        copy_value_text(found.tensor.name, sizeof found.tensor.name,
                        slq_pickle_item(pickle, root, i));
        if (!read_view(pickle, slq_pickle_item(pickle, root, i + 1), &found)) {
            continue;
        }
        total += slq_tensor_size(&found.tensor);
        if (total > MAX_VALUES) {
            slq_fail(ctx, "it holds more than the limit of %d values", MAX_VALUES);
        }
        if (slq_failed(ctx) || !add_view(ctx, zip, &found, tensors)) {
            return;
        }
    }
}

bool slq_parse_torch_file(slq_context *ctx, const uint8_t *bytes, size_t size,
                          slq_tensor_list *tensors) {
    zip_source_t *source = zip_source_buffer_create(bytes, size, 0, NULL);
    zip_t *zip = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;
    if (!zip) {
        zip_source_free(source);
        return slq_fail(ctx, "is a damaged zip archive; is it cut short?");
    }
    size_t pickle_size = 0;
    uint8_t *pickled = read_member(ctx, zip, "data.pkl", MAX_PICKLE_BYTES, &pickle_size);
    slq_pickle pickle = {0};
    if (pickled && slq_parse_pickle(ctx, pickled, pickle_size, &pickle)) {
        read_state_dict(ctx, zip, &pickle, tensors);
    }
    slq_pickle_free(&pickle);
    free(pickled);
    zip_discard(zip);
    return !slq_failed(ctx);
}

static void pickle_integer(FILE *stream, int32_t value) {
    fputc('J', stream);
    fwrite(&value, sizeof value, 1, stream);
}

static void pickle_text(FILE *stream, const char *text) {
    uint32_t length = (uint32_t)strlen(text);
    fputc('X', stream);
    fwrite(&length, sizeof length, 1, stream);
    fputs(text, stream);
}

/* The call that read_view() reads, in the opcodes that pickle.c lists. */
static void pickle_tensor(FILE *stream, const slq_tensor *tensor, const char *storage) {
    int32_t remaining = (int32_t)slq_tensor_size(tensor);
    fputs("ctorch._utils\n_rebuild_tensor_v2\n((", stream);
    pickle_text(stream, "storage");
    fputs("ctorch\nFloatStorage\n", stream);
    pickle_text(stream, storage);
    pickle_text(stream, "cpu");
    pickle_integer(stream, remaining);
    fputs("tQ", stream);
    pickle_integer(stream, 0);
    fputc('(', stream);
    for (int axis = 0; axis < tensor->rank; axis++) {
        pickle_integer(stream, tensor->shape[axis]);
    }
    fputs("t(", stream);
    for (int axis = 0; axis < tensor->rank; axis++) {
        remaining /= tensor->shape[axis];
        pickle_integer(stream, remaining);
    }
    fputs("t\211ccollections\nOrderedDict\n)RtR", stream);
}

static bool add_member(zip_t *zip, const char *name, const void *bytes, size_t size) {
    /* A fixed date, so that the same weights give the same bytes. */
    const time_t start_of_2000 = 946684800;
    zip_source_t *source = zip_source_buffer(zip, bytes, size, 0);
    zip_int64_t index = source ? zip_file_add(zip, name, source, 0) : -1;
    if (index < 0) {
        zip_source_free(source);
        return false;
    }
    return zip_set_file_compression(zip, (zip_uint64_t)index, ZIP_CM_STORE, 0) == 0 &&
           zip_file_set_mtime(zip, (zip_uint64_t)index, start_of_2000, 0) == 0;
}

bool slq_write_torch_file(slq_context *ctx, const char *path, const slq_tensor_list *tensors) {
    char *pickled = NULL;
    size_t size;
    FILE *stream = open_memstream(&pickled, &size);
    if (!stream) {
        return slq_fail(ctx, "out of memory");
    }
    /* libzip itself writes aside and renames. */
    zip_t *zip = zip_open(path, ZIP_CREATE | ZIP_TRUNCATE, NULL);
    bool ok = zip != NULL;
    fputs("\200\2}(", stream);
    for (size_t i = 0; ok && i < tensors->count; i++) {
        const slq_tensor *tensor = &tensors->items[i];
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "archive/data/%zu", i);
        pickle_text(stream, tensor->name);
        pickle_tensor(stream, tensor, strrchr(name, '/') + 1);
        ok = add_member(zip, name, tensor->values, (size_t)slq_tensor_size(tensor) * sizeof(float));
    }
    fputs("u.", stream);
    ok = fclose(stream) == 0 && ok && add_member(zip, "archive/data.pkl", pickled, size) &&
         add_member(zip, "archive/version", "3\n", 2) && zip_close(zip) == 0;
    if (!ok) {
        slq_fail(ctx, "%s: cannot write: %s", path, zip ? zip_strerror(zip) : "cannot create it");
        zip_discard(zip);
    }
    free(pickled);
    return ok;
}
