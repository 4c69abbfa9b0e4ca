#include "waveform/waveform_file.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "base/unpack.h"
#include "waveform/miniseed3_writer.h"
#include "waveform/sac.h"

#include <errno.h>
#include <string.h>

static void index_bytes(slq_context *ctx, const void *bytes, size_t size, slq_file_index *index) {
    FILE *stream = fmemopen((void *)bytes, size, "rb");
    if (!stream) {
        slq_fail(ctx, "out of memory");
        return;
    }
    slq_index_stream(ctx, stream, index);
    fclose(stream);
}

/* Appends the miniSEED that `own` describes to what `index` holds. */
static void hold_records(slq_context *ctx, const void *bytes, size_t size,
                         const slq_file_index *own, slq_file_index *index) {
    if (own->count == 0 ||
        !SLQ_RESERVE(ctx, index->extents, index->capacity, index->count + own->count) ||
        !SLQ_RESERVE(ctx, index->unpacked, index->unpacked_capacity, index->unpacked_size + size)) {
        return;
    }
    for (size_t i = 0; i < own->count; i++) {
        slq_extent extent = own->extents[i];
        extent.channel = slq_names_add(ctx, &index->channels, own->channels.names[extent.channel]);
        extent.offset += (int64_t)index->unpacked_size;
        if (extent.channel >= 0) {
            index->extents[index->count++] = extent;
        }
    }
    memcpy(index->unpacked + index->unpacked_size, bytes, size);
    index->unpacked_size += size;
}

static void hold_sac(slq_context *ctx, const uint8_t *bytes, size_t size, slq_record sac,
                     slq_file_index *index) {
    char *records = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&records, &length);
    if (!stream) {
        slq_fail(ctx, "out of memory");
        return;
    }
    sac.sample_count = SLQ_MIN(sac.sample_count, (size - SLQ_SAC_HEADER_BYTES) / 4);
    slq_write_miniseed3(ctx, stream, &sac, bytes + SLQ_SAC_HEADER_BYTES);
    bool written = !ferror(stream);
    slq_file_index own = {0};
    if (fclose(stream) == 0 && written) {
        index_bytes(ctx, records, length, &own);
        hold_records(ctx, records, length, &own, index);
    } else {
        slq_fail(ctx, "out of memory");
    }
    slq_file_index_free(&own);
    free(records);
}

static const char *fault_of(const slq_file_index *own) {
    if (*own->unread) {
        return own->unread;
    }
    if (own->count == 0 || own->bad_places == 0) {
        return NULL;
    }
    return own->cut_short ? "is cut short" : "has bytes that are no miniSEED record";
}

static void hold_member(slq_context *ctx, void *user, const char *name, const uint8_t *bytes,
                        size_t size) {
    slq_file_index *index = user;
    uint8_t *binary = NULL;
    if (slq_may_be_text_sac(bytes, size)) {
        binary = slq_convert_text_sac(ctx, bytes, &size);
    }
    if (binary) {
        bytes = binary;
    }
    slq_file_index own = {0};
    index_bytes(ctx, bytes, size, &own);
    if (own.is_sac && own.count > 0) {
        hold_sac(ctx, bytes, size, own.sac, index);
    } else {
        hold_records(ctx, bytes, size, &own, index);
    }
    const char *fault = fault_of(&own);
    if (fault && !*index->unread) {
        snprintf(index->unread, sizeof index->unread, "%.120s%s%.120s", name,
                 *name ? " in it " : "", fault);
    }
    slq_file_index_free(&own);
    free(binary);
}

static void index_in_memory(slq_context *ctx, const char *path, slq_file_index *index) {
    size_t size = 0;
    char *bytes = slq_read_file(ctx, path, SLQ_MAX_UNPACKED_BYTES, &size);
    const char *problem =
        bytes ? slq_unpack(ctx, (const uint8_t *)bytes, size, hold_member, index) : NULL;
    if (problem) {
        slq_copy_text(index->unread, sizeof index->unread, problem);
    }
    free(bytes);
}

bool slq_index_file(slq_context *ctx, const char *path, slq_file_index *index) {
    *index = (slq_file_index){0};
    FILE *stream = slq_open_input(ctx, path);
    if (!stream) {
        return false;
    }
    uint8_t start[1024];
    size_t size = fread(start, 1, sizeof start, stream);
    if (slq_is_packed(start, size) || slq_may_be_text_sac(start, size)) {
        index_in_memory(ctx, path, index);
    } else if (!ferror(stream)) {
        rewind(stream);
        slq_index_stream(ctx, stream, index);
    }
    if (ferror(stream)) {
        slq_fail(ctx, "%s: %s", path, strerror(errno));
    }
    fclose(stream);
    return !slq_failed(ctx);
}
