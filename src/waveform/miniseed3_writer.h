/* miniSEED 3, for codes that version 2 has no room for. */
#ifndef SLQ_WAVEFORM_MINISEED3_WRITER_H
#define SLQ_WAVEFORM_MINISEED3_WRITER_H

#include "base/context.h"
#include "waveform/record.h"

/* Appends records with the channel, times and byte order of `whole`, whose encoding is
 * SLQ_ENCODING_INT32 or SLQ_ENCODING_FLOAT32. */
bool slq_write_miniseed3(slq_context *ctx, FILE *stream, const slq_record *whole,
                         const void *samples);

#endif
