#include "catalog/origin_series.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool slq_extend_series(slq_origin_series *series, const slq_origin *origins, size_t count) {
    if (count == 0) {
        return true;
    }
    if (fwrite(origins, sizeof *origins, count, series->file) != count ||
        fflush(series->file) != 0) {
        return slq_fail(series->ctx, "cannot write events to a temporary file: %s",
                        strerror(errno));
    }
    series->count += count;
    return true;
}

static void read_block(slq_origin_reader *reader, size_t index) {
    const slq_origin_series *series = reader->series;
    reader->first = index - index % SLQ_ORIGINS_PER_READ;
    reader->count = SLQ_MIN(series->count - reader->first, SLQ_ORIGINS_PER_READ);
    size_t size = reader->count * sizeof *reader->block;
    off_t offset = (off_t)(reader->first * sizeof *reader->block);
    if (pread(fileno(series->file), reader->block, size, offset) == (ssize_t)size) {
        return;
    }
    slq_fail(series->ctx, "cannot read events back from a temporary file");
    for (size_t i = 0; i < reader->count; i++) {
        reader->block[i] = slq_unknown_origin();
    }
}

const slq_origin *slq_origin_at(slq_origin_reader *reader, size_t index) {
    if (!reader->series->file) {
        return &reader->series->items[index];
    }
    if (index < reader->first || index >= reader->first + reader->count) {
        read_block(reader, index);
    }
    return &reader->block[index - reader->first];
}

size_t slq_search_series(slq_origin_reader *reader, slq_time time) {
    size_t first = 0;
    for (size_t end = reader->series->count; first < end;) {
        size_t middle = (first + end) / 2;
        if (slq_origin_at(reader, middle)->time < time) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

bool slq_copy_origins_in(slq_context *ctx, const slq_origin_series *series, slq_span span,
                         slq_origin_list *part) {
    slq_origin_reader reader = {series};
    size_t first = slq_search_series(&reader, span.start);
    size_t end = SLQ_MAX(first, slq_search_series(&reader, span.end));
    part->count = 0;
    part->families = *series->families;
    if (!SLQ_RESERVE(ctx, part->items, part->capacity, end - first)) {
        return false;
    }
    for (size_t i = first; i < end; i++) {
        part->items[part->count++] = *slq_origin_at(&reader, i);
    }
    return !slq_failed(ctx);
}
