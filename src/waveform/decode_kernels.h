/* The hot loops of reading miniSEED. */
#ifndef SLQ_WAVEFORM_DECODE_KERNELS_H
#define SLQ_WAVEFORM_DECODE_KERNELS_H

#include "base/cpu.h"
#include "waveform/record.h"

enum { SLQ_STEIM_FRAME_BYTES = 64, SLQ_STEIM_FRAME_SAMPLES = 15 * 7 };

/* As slq_record_decode(). */
typedef const char *slq_decode_steim_function(const slq_record *record, const uint8_t *payload,
                                              double *samples, int32_t *differences);
SLQ_SIMD_DECLARE(slq_decode_steim_function, slq_decode_steim);

/* Continues a CRC-32C, without the inversions at its start and end. */
typedef uint32_t slq_crc32c_function(uint32_t crc, const uint8_t *bytes, size_t count);
SLQ_SIMD_DECLARE(slq_crc32c_function, slq_crc32c);

#endif
