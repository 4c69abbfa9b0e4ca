#include "waveform/record_reader.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "waveform/decode.h"
#include "waveform/miniseed.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

void slq_record_reader_free(slq_record_reader *reader) {
    slq_file_index_free(&reader->part);
    free(reader->records);
    free(reader->bytes);
    free(reader->samples);
    free(reader->scratch);
}

static void report(slq_context *ctx, const slq_record_reader *reader, size_t file, int64_t offset,
                   slq_damage kind, const char *cause) {
    char message[SLQ_MESSAGE_SIZE];
    snprintf(message, sizeof message,
             "%s: the record at byte %" PRId64 " is left out, with any others like it: %s",
             reader->archive->files[file].path, offset, cause);
    slq_archive_report_damage(ctx, reader->archive, file, kind, message);
}

/* Lists the wanted records among the `size` bytes just read from `offset`. */
static bool list_records(slq_context *ctx, slq_record_reader *reader, size_t file, int64_t offset,
                         size_t size, const char *channel, slq_span span) {
    for (size_t at = 0; at < size;) {
        slq_loaded_record record = {
            .file = file, .offset = offset + (int64_t)at, .position = reader->byte_count + at};
        slq_record *header = &record.header;
        if (reader->part.is_sac) {
            *header = slq_sac_slice(&reader->part.sac, offset, (int64_t)size);
        } else if (slq_parse_miniseed(reader->bytes + record.position, size - at, header) !=
                   SLQ_RECORD_FOUND) {
            at++;
            continue;
        }
        at += header->length;
        if (header->sample_count > 0 && strcmp(header->channel, channel) == 0 &&
            slq_spans_meet((slq_span){header->start, slq_record_end(header)}, span)) {
            if (!SLQ_RESERVE(ctx, reader->records, reader->capacity, reader->count + 1)) {
                return false;
            }
            reader->records[reader->count++] = record;
        }
    }
    reader->byte_count += size;
    return true;
}

static bool load_file(slq_context *ctx, slq_record_reader *reader, size_t file, const char *channel,
                      slq_span span) {
    if (!slq_archive_find(ctx, reader->archive, file, channel, span, &reader->part)) {
        return false;
    }
    const char *path = reader->archive->files[file].path;
    const slq_file_index *part = &reader->part;
    bool unpacked = part->unpacked_size > 0;
    FILE *stream =
        unpacked ? fmemopen(part->unpacked, part->unpacked_size, "rb") : fopen(path, "rb");
    int64_t first_offset = unpacked ? part->unpacked_offset : 0;
    int64_t read_until = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < reader->part.count; i++) {
        const slq_extent *extent = &reader->part.extents[i];
        /* Records out of order make extents overlap. */
        int64_t offset = SLQ_MAX(extent->offset, read_until);
        read_until = SLQ_MAX(extent->offset + extent->size, read_until);
        size_t size = (size_t)(read_until - offset);
        ok = SLQ_RESERVE(ctx, reader->bytes, reader->byte_capacity, reader->byte_count + size);
        if (ok && stream && fseeko(stream, offset - first_offset, SEEK_SET) == 0 &&
            fread(reader->bytes + reader->byte_count, 1, size, stream) == size) {
            ok = list_records(ctx, reader, file, offset, size, channel, span);
        } else if (ok) {
            report(ctx, reader, file, offset, SLQ_BAD_READ,
                   stream && feof(stream) ? "the file has shrunk" : strerror(errno));
        }
    }
    if (stream) {
        fclose(stream);
    }
    return ok;
}

static int compare_records(const void *a, const void *b) {
    const slq_loaded_record *first = a;
    const slq_loaded_record *second = b;
    int order = SLQ_COMPARE(first->header.start, second->header.start);
    order = order ? order : SLQ_COMPARE(first->file, second->file);
    return order ? order : SLQ_COMPARE(first->offset, second->offset);
}

static void drop_superseded(slq_record_reader *reader, const slq_holding *better) {
    size_t kept = 0;
    for (size_t i = 0; i < reader->count; i++) {
        const slq_record *header = &reader->records[i].header;
        slq_span span = {header->start, slq_record_end(header)};
        if (header->quality >= better->quality ||
            !slq_spans_meet(span, slq_superseded_span(better))) {
            reader->records[kept++] = reader->records[i];
        }
    }
    reader->count = kept;
}

bool slq_load_records(slq_context *ctx, slq_record_reader *reader, const slq_channel *channel,
                      slq_span span) {
    const slq_holding *holdings = channel->holdings;
    size_t first_met = SIZE_MAX;
    reader->count = reader->byte_count = 0;
    for (size_t i = slq_first_holding_after(channel, span.start);
         i < channel->holding_count && holdings[i].span.start < span.end; i++) {
        bool wanted = slq_spans_meet(holdings[i].span, span);
        for (size_t j = first_met; wanted && j < i; j++) {
            wanted =
                holdings[j].file != holdings[i].file || !slq_spans_meet(holdings[j].span, span);
        }
        if (wanted && !load_file(ctx, reader, holdings[i].file, channel->id, span)) {
            return false;
        }
        first_met = wanted ? SLQ_MIN(first_met, i) : first_met;
    }
    slq_span reach = slq_version_reach(span);
    for (size_t i = slq_first_holding_after(channel, reach.start);
         i < channel->holding_count && holdings[i].span.start < reach.end; i++) {
        if (holdings[i].supersedes && slq_spans_meet(holdings[i].span, reach)) {
            drop_superseded(reader, &holdings[i]);
        }
    }
    slq_sort(reader->records, reader->count, sizeof *reader->records, compare_records);
    return true;
}

void slq_report_record(slq_context *ctx, const slq_record_reader *reader, size_t index,
                       const char *cause) {
    const slq_loaded_record *record = &reader->records[index];
    report(ctx, reader, record->file, record->offset, SLQ_BAD_CONTENTS, cause);
}

const double *slq_decode_loaded(slq_context *ctx, slq_record_reader *reader, size_t index) {
    const slq_loaded_record *record = &reader->records[index];
    size_t room = record->header.sample_count + SLQ_DECODE_SLACK;
    if (!SLQ_RESERVE(ctx, reader->samples, reader->sample_capacity, room) ||
        !SLQ_RESERVE(ctx, reader->scratch, reader->scratch_capacity, room)) {
        return NULL;
    }
    const char *problem = slq_record_decode(&record->header, reader->bytes + record->position,
                                            ctx->simd, reader->samples, reader->scratch);
    if (problem) {
        slq_report_record(ctx, reader, index, problem);
    }
    return problem ? NULL : reader->samples;
}
