/* To a network, the end of a silence is an arrival. So a gap is shown to it as more of the same. */
#ifndef SLQ_DSP_GAPS_H
#define SLQ_DSP_GAPS_H

#include <stddef.h>
#include <stdint.h>

/* Where `live` is 0 rather than 1, writes the mirror image of the data on the nearer side. */
void slq_mirror_into_gaps(float *samples, const uint8_t *live, size_t count);

#endif
