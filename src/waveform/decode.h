/* The samples of a record, whatever its encoding. */
#ifndef SLQ_WAVEFORM_DECODE_H
#define SLQ_WAVEFORM_DECODE_H

#include "base/cpu.h"
#include "waveform/record.h"

/* Room that decoding needs beyond a record's samples. */
enum { SLQ_DECODE_SLACK = 128 };

/* The most samples that the payload could hold; 0 for an encoding we cannot read. */
size_t slq_record_capacity(const slq_record *record);

/* `bytes` is the whole record. `samples` and `scratch` hold SLQ_DECODE_SLACK more than its samples.
 * Returns NULL, or what is wrong. */
const char *slq_record_decode(const slq_record *record, const uint8_t *bytes, slq_simd simd,
                              double *samples, int32_t *scratch);

#endif
