#include "waveform/file_index.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "base/unpack.h"
#include "waveform/foreign.h"
#include "waveform/miniseed.h"
#include "waveform/miniseed3_writer.h"
#include "waveform/sac.h"

#include <errno.h>
#include <string.h>

enum {
    EXTENT_BYTES = 64 << 10,
    READ_BYTES = 256 << 10,
    SEARCH_BYTES = 1 << 20 /* how far into a file its first record may lie */
};

typedef struct {
    FILE *stream;
    uint8_t *bytes;
    size_t capacity, filled, next;
    int64_t offset; /* of bytes[0] in the file */
} window;

/* Drops what has been used and reads on. False at the end of the file and on failure. */
static bool read_more(slq_context *ctx, window *view) {
    view->filled -= view->next;
    if (view->filled > 0) {
        memmove(view->bytes, view->bytes + view->next, view->filled);
    }
    view->offset += (int64_t)view->next;
    view->next = 0;
    if (feof(view->stream) || ferror(view->stream) ||
        !SLQ_RESERVE(ctx, view->bytes, view->capacity, view->filled + READ_BYTES)) {
        return false;
    }
    size_t added = fread(view->bytes + view->filled, 1, READ_BYTES, view->stream);
    view->filled += added;
    return added > 0;
}

/* Long gaps and wild time stamps start a new extent, so that empty time can be skipped. */
static slq_extent *extent_to_join(slq_file_index *index, const slq_extent *added) {
    for (size_t i = index->count; i-- > 0;) {
        slq_extent *extent = &index->extents[i];
        if (added->offset - extent->offset >= EXTENT_BYTES) {
            break;
        }
        slq_span near = {extent->span.start - SLQ_MINUTE, extent->span.end + SLQ_MINUTE};
        if (extent->channel == added->channel && extent->quality == added->quality &&
            slq_spans_meet(added->span, near)) {
            return extent;
        }
    }
    return NULL;
}

static bool add_record(slq_context *ctx, slq_file_index *index, const slq_record *record,
                       int64_t offset) {
    int channel = index->count ? index->extents[index->count - 1].channel : -1;
    if (channel < 0 || strcmp(index->channels.names[channel], record->channel) != 0) {
        channel = slq_names_add(ctx, &index->channels, record->channel);
    }
    if (channel < 0 || !SLQ_RESERVE(ctx, index->extents, index->capacity, index->count + 1)) {
        return false;
    }
    slq_extent added = {channel,         record->quality, {record->start, slq_record_end(record)},
                        record->rate_hz, offset,          (int64_t)record->length};
    slq_extent *extent = extent_to_join(index, &added);
    if (!extent) {
        index->extents[index->count++] = added;
        return true;
    }
    extent->span.start = SLQ_MIN(extent->span.start, added.span.start);
    extent->span.end = SLQ_MAX(extent->span.end, added.span.end);
    extent->rate_hz = fmax(extent->rate_hz, added.rate_hz);
    extent->size = offset + added.size - extent->offset;
    return true;
}

/* Returns whether there was any record, if only of logs or of metadata. */
static bool index_miniseed(slq_context *ctx, window *view, slq_file_index *index) {
    int64_t start = view->offset;
    int64_t good_until = start;
    size_t volume_record_bytes = 0;
    while (good_until > start || view->offset - start < SEARCH_BYTES) {
        if (view->filled - view->next <= 2 * (size_t)SLQ_LARGEST_OLD_RECORD &&
            !feof(view->stream)) {
            read_more(ctx, view);
        }
        const uint8_t *bytes = view->bytes + view->next;
        size_t size = view->filled - view->next;
        slq_record record;
        slq_record_search search = slq_parse_miniseed(bytes, size, &record);
        if (search == SLQ_RECORD_CUT_SHORT && !feof(view->stream) && read_more(ctx, view)) {
            continue;
        }
        if (size == 0 || slq_failed(ctx) || ferror(view->stream)) {
            break;
        }
        int64_t offset = view->offset + (int64_t)view->next;
        size_t length = 0;
        if (search == SLQ_RECORD_FOUND) {
            length = record.length;
            if (record.sample_count > 0) {
                add_record(ctx, index, &record, offset);
            }
        } else if (search == SLQ_RECORD_ABSENT && offset == good_until) {
            length = slq_seed_filler_bytes(bytes, size, &volume_record_bytes);
        }
        if (length > 0) {
            view->next += length;
            good_until = offset + (int64_t)length;
            index->cut_short = false;
            continue;
        }
        if (offset == good_until) {
            index->first_bad_offset = index->bad_places++ ? index->first_bad_offset : offset;
            index->cut_short = search == SLQ_RECORD_CUT_SHORT;
        }
        index->bad_bytes++;
        view->next++;
    }
    return good_until > start;
}

slq_record slq_sac_slice(const slq_record *whole, int64_t offset, int64_t size) {
    slq_record slice = *whole;
    int64_t samples_before = (offset - SLQ_SAC_HEADER_BYTES) / 4;
    slice.start = slq_sample_time(whole, (size_t)samples_before);
    slice.sample_count = (size_t)size / 4;
    slice.length = (size_t)size;
    slice.payload_offset = 0;
    return slice;
}

static void index_sac(slq_context *ctx, int64_t file_size, slq_file_index *index) {
    int64_t end = SLQ_MIN((int64_t)index->sac.length, file_size / 4 * 4);
    if (end < (int64_t)index->sac.length) {
        index->cut_short = true;
        index->bad_places = 1;
        index->first_bad_offset = end;
    }
    for (int64_t offset = SLQ_SAC_HEADER_BYTES; offset < end; offset += EXTENT_BYTES) {
        slq_record slice = slq_sac_slice(&index->sac, offset, SLQ_MIN(end - offset, EXTENT_BYTES));
        if (!add_record(ctx, index, &slice, offset)) {
            return;
        }
    }
}

/* The first reason stands. */
static void note_unread(slq_file_index *index, const char *member, const char *why) {
    if (why && !*index->unread) {
        snprintf(index->unread, sizeof index->unread, "%.120s%s%s", member,
                 *member ? " in it " : "", why);
    }
}

static bool starts_as_sac(const uint8_t *bytes, size_t size, slq_record *sac) {
    return slq_parse_miniseed(bytes, size, sac) != SLQ_RECORD_FOUND &&
           slq_parse_sac(bytes, size, sac);
}

static const char UNEVEN[] = "is SAC with uneven samples";

static void index_binary_sac(slq_context *ctx, const window *view, slq_file_index *index) {
    uint8_t footer[SLQ_SAC_FOOTER_BYTES];
    if (fseeko(view->stream, (off_t)index->sac.length, SEEK_SET) == 0 &&
        fread(footer, sizeof footer, 1, view->stream) == 1) {
        slq_take_sac_footer(view->bytes, footer, &index->sac);
    }
    int64_t file_size = fseeko(view->stream, 0, SEEK_END) == 0 ? ftello(view->stream) : 0;
    if (slq_sac_is_uneven(view->bytes, file_size, &index->sac)) {
        note_unread(index, "", UNEVEN);
    } else {
        index_sac(ctx, file_size, index);
    }
}

/* Indexes the stream as if it began at `view->offset`. Returns why it was not read, or NULL. */
static const char *index_records(slq_context *ctx, window *view, slq_file_index *index) {
    const char *why = slq_why_unread(view->bytes, view->filled);
    bool any_record = index_miniseed(ctx, view, index);
    if (index->count > 0 || (any_record && index->bad_places == 0)) {
        return NULL;
    }
    return any_record ? "has no whole record of a waveform" : why;
}

/* Adds miniSEED to the bytes that the index holds. */
static const char *hold_records(slq_context *ctx, const uint8_t *bytes, size_t size,
                                slq_file_index *index) {
    /* Its extents stay apart from those before it, whose last record may be cut short. */
    slq_file_index own = {.channels = index->channels};
    window view = {fmemopen((void *)bytes, size, "rb"), .offset = (int64_t)index->unpacked_size};
    const char *why = slq_why_unread(bytes, size);
    if (view.stream && read_more(ctx, &view)) {
        why = index_records(ctx, &view, &own);
    }
    index->channels = own.channels;
    if (own.count > 0 &&
        SLQ_RESERVE(ctx, index->extents, index->capacity, index->count + own.count) &&
        SLQ_RESERVE(ctx, index->unpacked, index->unpacked_capacity, index->unpacked_size + size)) {
        memcpy(index->extents + index->count, own.extents, own.count * sizeof *own.extents);
        memcpy(index->unpacked + index->unpacked_size, bytes, size);
        index->count += own.count;
        index->unpacked_size += size;
        why = own.bad_places > 0 ? "has bytes that are no whole miniSEED record" : NULL;
    }
    if (view.stream) {
        fclose(view.stream);
    }
    free(view.bytes);
    free(own.extents);
    return why;
}

static const char *hold_sac(slq_context *ctx, const uint8_t *bytes, size_t size, slq_record sac,
                            slq_file_index *index) {
    if (slq_sac_is_uneven(bytes, (int64_t)size, &sac)) {
        return UNEVEN;
    }
    if (size >= sac.length + SLQ_SAC_FOOTER_BYTES) {
        slq_take_sac_footer(bytes, bytes + sac.length, &sac);
    }
    sac.sample_count = SLQ_MIN(sac.sample_count, (size - SLQ_SAC_HEADER_BYTES) / 4);
    char *records = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&records, &length);
    const char *why = "does not fit in memory";
    if (stream) {
        slq_write_miniseed3(ctx, stream, &sac, bytes + SLQ_SAC_HEADER_BYTES);
        bool written = !ferror(stream);
        if (fclose(stream) == 0 && written) {
            why = hold_records(ctx, (const uint8_t *)records, length, index);
        }
    }
    free(records);
    return size < sac.length ? "is cut short" : why;
}

static void hold_member(slq_context *ctx, void *index, const char *name, const uint8_t *bytes,
                        size_t size) {
    uint8_t *binary = NULL;
    if (size > 0 && slq_may_be_text_sac(bytes, size)) {
        binary = slq_convert_text_sac(ctx, bytes, &size);
        bytes = binary ? binary : bytes;
    }
    slq_record sac;
    note_unread(index, name,
                starts_as_sac(bytes, size, &sac) ? hold_sac(ctx, bytes, size, sac, index)
                                                 : hold_records(ctx, bytes, size, index));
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
    window view = {.stream = slq_open_input(ctx, path)};
    if (!view.stream) {
        return false;
    }
    if (!read_more(ctx, &view)) {
        note_unread(index, "", slq_why_unread(NULL, 0));
    } else if (slq_is_packed(view.bytes, view.filled) ||
               slq_may_be_text_sac(view.bytes, view.filled)) {
        index_in_memory(ctx, path, index);
    } else if (starts_as_sac(view.bytes, view.filled, &index->sac)) {
        index->is_sac = true;
        index_binary_sac(ctx, &view, index);
        note_unread(index, "", index->count == 0 ? "is SAC without samples" : NULL);
    } else {
        note_unread(index, "", index_records(ctx, &view, index));
    }
    if (ferror(view.stream)) {
        slq_fail(ctx, "%s: %s", path, strerror(errno));
    }
    fclose(view.stream);
    free(view.bytes);
    return !slq_failed(ctx);
}

void slq_file_index_free(slq_file_index *index) {
    slq_names_free(&index->channels);
    free(index->extents);
    free(index->unpacked);
    *index = (slq_file_index){0};
}
