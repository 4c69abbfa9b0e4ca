/* What libmseed does for us: writing miniSEED 2, and decoding its rare old encodings. */
#ifndef SLQ_WAVEFORM_MINISEED_LIBRARY_H
#define SLQ_WAVEFORM_MINISEED_LIBRARY_H

#include "base/context.h"
#include "dsp/conditioning.h"
#include "waveform/record.h"

/* Appends the segment in records of 4096 bytes: as floats, or rounded to whole counts for
 * SLQ_ENCODING_STEIM2. `channel` is NET.STA.LOC.CHA. Codes longer than 2, 5, 2 and 3 characters
 * make it miniSEED 3. */
bool slq_write_miniseed(slq_context *ctx, FILE *stream, const char *channel,
                        const slq_segment *segment, int encoding);

/* As slq_record_decode(). */
const char *slq_decode_legacy_record(const slq_record *record, const uint8_t *bytes,
                                     double *samples);

#endif
