/* The header of a SAC file: binary in either byte order, or alphanumeric. */
#ifndef SLQ_WAVEFORM_SAC_H
#define SLQ_WAVEFORM_SAC_H

#include "base/context.h"
#include "waveform/record.h"

enum { SLQ_SAC_HEADER_BYTES = 632 };

/* Describes the whole file as one record, as long as its header claims. */
bool slq_parse_sac(const uint8_t *bytes, size_t size, slq_record *record);

/* Turns an alphanumeric file into the bytes of a binary one, for free(). NULL if it is not one. */
uint8_t *slq_convert_text_sac(slq_context *ctx, const char *path, size_t *size);

/* A quick test of a file's first bytes for that form. */
bool slq_may_be_text_sac(const uint8_t *bytes, size_t size);

#endif
