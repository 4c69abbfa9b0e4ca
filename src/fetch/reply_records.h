/* The miniSEED records in a reply from dataselect. */
#ifndef SLQ_FETCH_REPLY_RECORDS_H
#define SLQ_FETCH_REPLY_RECORDS_H

#include "base/timestamp.h"

typedef struct {
    const char *channel;
    slq_span span;
    size_t *cut_size; /* of the last reply that ended inside a record; it starts at zero */
} slq_wanted_records;

/* The slq_body_check for an slq_wanted_records. It lets damage through, but not a reply that may
 * have been broken off. */
const char *slq_check_records(const void *wanted, const uint8_t *bytes, size_t size);

/* Moves the channel's whole records to the front, and returns their size. */
size_t slq_keep_whole_records(const char *channel, uint8_t *bytes, size_t size);

#endif
