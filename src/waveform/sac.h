/* The header of a SAC file: binary in either byte order, or alphanumeric. */
#ifndef SLQ_WAVEFORM_SAC_H
#define SLQ_WAVEFORM_SAC_H

#include "base/context.h"
#include "waveform/record.h"

/* Of version 7's footer we need only the first two numbers. */
enum { SLQ_SAC_HEADER_BYTES = 632, SLQ_SAC_FOOTER_BYTES = 16 };

/* Describes the whole file as one record, as long as its header claims. */
bool slq_parse_sac(const uint8_t *bytes, size_t size, slq_record *record);

/* Version 7 repeats the period and the start after the samples, in double precision. */
void slq_take_sac_footer(const uint8_t *header, const uint8_t *footer, slq_record *record);

bool slq_sac_is_uneven(const uint8_t *header, int64_t file_size, const slq_record *record);

/* Turns the `*size` bytes of an alphanumeric file into those of a binary one, for free(). NULL if
 * it is not one. */
uint8_t *slq_convert_text_sac(slq_context *ctx, const uint8_t *bytes, size_t *size);

/* A quick test of a file's first bytes for that form. */
bool slq_may_be_text_sac(const uint8_t *bytes, size_t size);

#endif
