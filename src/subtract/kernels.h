/* The hot loops of subtraction. */
#ifndef SLQ_SUBTRACT_KERNELS_H
#define SLQ_SUBTRACT_KERNELS_H

#include "base/cpu.h"

#include <stddef.h>

/* Spectra are kept in chunks of SLQ_CHUNK_BINS: the real parts, and then the imaginary ones. */
enum { SLQ_CHUNK_BINS = 16, SLQ_CHUNK_FLOATS = 2 * SLQ_CHUNK_BINS, SLQ_LAGS = 16 };

/* Of a real signal taken as `count` complex numbers. A split spectrum's imaginary parts start
 * `split_length` after its real ones. The angles are pi k / count. */
typedef struct {
    size_t count, split_length;
    const float *cosines, *sines;
} slq_half_transform;

typedef struct {
    /* out[i] += the sum over k of taps[k] x in[i + k] */
    void (*add_filtered)(const float *taps, size_t tap_count, const float *in, size_t count,
                         float *out);

    /* sums[lag] += the sum over i of waveform[i] x weights[i] x data[i + lag]. Returns the sum of
     * waveform[i]^2 x weights[i]. `count` is a multiple of 16. */
    float (*correlate)(const float *waveform, const float *weights, const float *data, size_t count,
                       float sums[SLQ_LAGS]);

    /* For one chunk of each frame, the sum over channels of the data times the conjugate of the
     * template. A channel's frames start at data[channel] + `first`, and it is left out if that
     * pointer is NULL. The results go into split spectra, one after another, at `out`. */
    void (*sum_channels)(const float *template_chunks, const float *const *data, size_t first,
                         size_t channel_count, size_t frame_count, float *out, size_t split_length);

    /* The sum of squares and the highest value of each cell, whose length is a multiple of 16. */
    void (*summarise_cells)(const float *values, size_t cell_count, size_t cell_length,
                            float *energies, float *highest);

    /* Adds each cell of `values`, times its factor, to `out`. */
    void (*add_by_cell)(const float *values, const float *factors, size_t cell_count,
                        size_t cell_length, float *out);

    /* From the half transform's interleaved pairs to chunks of the real signal's spectrum, from
     * `first_bin` on and `stride` floats apart. `scratch` holds a split spectrum. */
    void (*unfold)(slq_half_transform half, const float *pairs, float *scratch, size_t first_bin,
                   size_t chunk_count, float *chunks, size_t stride);

    /* The other way, from a whole split spectrum. */
    void (*fold)(slq_half_transform half, const float *split, float *pairs);
} slq_subtraction_kernels;
SLQ_SIMD_DECLARE(const slq_subtraction_kernels, slq_subtraction);

#endif
