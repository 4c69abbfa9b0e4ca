/* Files in which we found no waveform: whether that is worth telling. */
#ifndef SLQ_WAVEFORM_FOREIGN_H
#define SLQ_WAVEFORM_FOREIGN_H

#include <stddef.h>
#include <stdint.h>

/* What to say of a file with these first bytes, or NULL if it is plainly no waveform. */
const char *slq_why_unread(const uint8_t *bytes, size_t size);

#endif
