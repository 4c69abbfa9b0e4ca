/* How a record is cut up. A stretch is what one thread takes apart at a time, a frame is one
 * Fourier transform of it, and a cell is the 0.8 s over which the noise counts as steady. */
#ifndef SLQ_SUBTRACT_FRAMING_H
#define SLQ_SUBTRACT_FRAMING_H

#include "dsp/conditioning.h"
#include "subtract/kernels.h"

/* Stretches start at multiples of this. */
#define SLQ_STRETCH_DURATION (15 * SLQ_MINUTE)
enum { SLQ_STRETCHES_PER_DAY = SLQ_DAY / SLQ_STRETCH_DURATION };

/* Lengths are in samples. */
typedef struct {
    slq_conditioning conditioning;
    const slq_subtraction_kernels *kernels;
    double band_share; /* of all frequencies; so also the share of independent samples */

    int cell;
    int earliest, latest; /* no model reaches outside these, counted from its origin */
    int longest;          /* and none is longer than this */
    int lead;             /* of a stretch's first sample, before its start */

    size_t frame_length, hop, frame_count;
    size_t first_bin, chunk_count;   /* the part of a frame's spectrum that holds the band */
    size_t sample_count, cell_count; /* of a stretch, with its margins */
} slq_framing;

/* The limits are rounded outwards to whole cells. */
slq_framing slq_make_framing(const slq_conditioning *conditioning, slq_simd simd, int earliest,
                             int latest, int longest);

int slq_cell_length(const slq_conditioning *conditioning);

static inline size_t slq_cells_in(const slq_framing *framing, double seconds) {
    return (size_t)lround(seconds * framing->conditioning.rate_hz / framing->cell);
}

#endif
