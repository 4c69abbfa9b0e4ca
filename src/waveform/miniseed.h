/* Headers of miniSEED 2 and 3 records. We parse them ourselves because Debian's libmseed reads
 * only version 2, is not safe in threads, and trusts a record's sample count. */
#ifndef SLQ_WAVEFORM_MINISEED_H
#define SLQ_WAVEFORM_MINISEED_H

#include "waveform/record.h"

enum { SLQ_MAX_RECORD_BYTES = 10 << 20 };

typedef enum {
    SLQ_RECORD_FOUND,
    SLQ_RECORD_ABSENT,
    SLQ_RECORD_CUT_SHORT /* these bytes start like a record, but more are needed */
} slq_record_search;

slq_record_search slq_parse_miniseed(const uint8_t *bytes, size_t size, slq_record *record);

#endif
