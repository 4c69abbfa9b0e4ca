/* Where in one file each channel's data for each time lie. */
#ifndef SLQ_WAVEFORM_FILE_INDEX_H
#define SLQ_WAVEFORM_FILE_INDEX_H

#include "base/names.h"
#include "waveform/record.h"

/* A range of bytes that holds records of one channel, perhaps among others. */
typedef struct {
    int channel; /* among the file's own */
    int quality;
    slq_span span;
    double rate_hz;
    int64_t offset, size;
} slq_extent;

typedef struct {
    slq_names channels;
    slq_extent *extents;
    size_t count, capacity;

    bool is_sac;
    slq_record sac;

    /* A packed or alphanumeric file is held here as miniSEED, and offsets are into that. */
    uint8_t *unpacked;
    size_t unpacked_size, unpacked_capacity;
    int64_t unpacked_offset; /* of its first byte, where only a part is held */

    /* Why the file, or a file packed in it, was not read; "" if it was, or is plainly no waveform.
     */
    char unread[256];

    /* Bytes among or after the records that belong to none. */
    int64_t first_bad_offset, bad_bytes;
    int bad_places;
    bool cut_short;
} slq_file_index;

/* Fills a zeroed index from miniSEED or binary SAC. Anything else gives no extents. */
void slq_index_stream(slq_context *ctx, FILE *stream, slq_file_index *index);
void slq_file_index_free(slq_file_index *index);

/* The samples of a SAC file in `size` bytes from `offset`, as a record without a header. */
slq_record slq_sac_slice(const slq_record *whole, int64_t offset, int64_t size);

#endif
