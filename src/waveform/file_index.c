#include "waveform/file_index.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "waveform/miniseed.h"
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
        if (extent->channel == added->channel && slq_spans_meet(added->span, near)) {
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
    slq_extent added = {channel,
                        {record->start, slq_record_end(record)},
                        record->rate_hz,
                        offset,
                        (int64_t)record->length};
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

static void index_miniseed(slq_context *ctx, window *view, slq_file_index *index) {
    int64_t good_until = 0;
    while (good_until > 0 || view->offset < SEARCH_BYTES) {
        slq_record record;
        slq_record_search search =
            slq_parse_miniseed(view->bytes + view->next, view->filled - view->next, &record);
        if (search == SLQ_RECORD_CUT_SHORT && read_more(ctx, view)) {
            continue;
        }
        if (view->next == view->filled) {
            return;
        }
        int64_t offset = view->offset + (int64_t)view->next;
        if (search == SLQ_RECORD_FOUND) {
            if (record.sample_count > 0 && !add_record(ctx, index, &record, offset)) {
                return;
            }
            view->next += record.length;
            good_until = offset + (int64_t)record.length;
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

static bool index_text_sac(slq_context *ctx, const char *path, slq_file_index *index) {
    size_t size = 0;
    uint8_t *binary = slq_convert_text_sac(ctx, path, &size);
    index->is_sac = index->is_text = binary && slq_parse_sac(binary, size, &index->sac);
    if (index->is_sac) {
        index_sac(ctx, (int64_t)size, index);
    }
    free(binary);
    return index->is_sac;
}

bool slq_index_file(slq_context *ctx, const char *path, slq_file_index *index) {
    *index = (slq_file_index){0};
    window view = {.stream = slq_open_input(ctx, path)};
    if (!view.stream) {
        return false;
    }
    if (read_more(ctx, &view)) {
        slq_record first;
        index->is_sac = slq_parse_miniseed(view.bytes, view.filled, &first) != SLQ_RECORD_FOUND &&
                        slq_parse_sac(view.bytes, view.filled, &index->sac);
        if (index->is_sac) {
            index_sac(ctx, fseeko(view.stream, 0, SEEK_END) == 0 ? ftello(view.stream) : 0, index);
        } else if (!slq_may_be_text_sac(view.bytes, view.filled) ||
                   !index_text_sac(ctx, path, index)) {
            index_miniseed(ctx, &view, index);
        }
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
    *index = (slq_file_index){0};
}
