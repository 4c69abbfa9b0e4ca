/* Headers of miniSEED 2 and 3 records. We parse them ourselves because Debian's libmseed reads
 * only version 2, is not safe in threads, and trusts a record's sample count. */
#ifndef SLQ_WAVEFORM_MINISEED_H
#define SLQ_WAVEFORM_MINISEED_H

#include "waveform/record.h"

enum { SLQ_MAX_RECORD_BYTES = 10 << 20, SLQ_LARGEST_OLD_RECORD = 32 << 10 };

typedef enum {
    SLQ_RECORD_FOUND,
    SLQ_RECORD_ABSENT,
    SLQ_RECORD_CUT_SHORT /* these bytes start like a record, but more are needed */
} slq_record_search;

/* A record that does not state its length may end with the bytes. So they have to end where a
 * record does, or go on beyond SLQ_LARGEST_OLD_RECORD. */
slq_record_search slq_parse_miniseed(const uint8_t *bytes, size_t size, slq_record *record);

/* How many bytes here are a control header of a full SEED volume, or blank padding; or 0.
 * `record_bytes` starts at zero, and keeps the volume's record length from call to call. */
size_t slq_seed_filler_bytes(const uint8_t *bytes, size_t size, size_t *record_bytes);

#endif
