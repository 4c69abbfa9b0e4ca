#include "subtract/kernels.h"

#include "base/simd.h"

#include <math.h>

SLQ_INLINE void filter_vectors(const float *taps, size_t tap_count, const float *in, float *out,
                               size_t vectors) {
    slq_floats sums[8];
    SLQ_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        sums[v] = slq_load(out + v * SLQ_LANES);
    }
    for (size_t k = 0; k < tap_count; k++) {
        SLQ_UNROLL
        for (size_t v = 0; v < vectors; v++) {
            sums[v] += taps[k] * slq_load(in + k + v * SLQ_LANES);
        }
    }
    SLQ_UNROLL
    for (size_t v = 0; v < vectors; v++) {
        slq_store(out + v * SLQ_LANES, sums[v]);
    }
}

static void add_filtered(const float *taps, size_t tap_count, const float *in, size_t count,
                         float *out) {
    size_t i = 0;
    for (; i + 8 * SLQ_LANES <= count; i += 8 * SLQ_LANES) {
        filter_vectors(taps, tap_count, in + i, out + i, 8);
    }
    for (; i + 3 * SLQ_LANES <= count; i += 3 * SLQ_LANES) {
        filter_vectors(taps, tap_count, in + i, out + i, 3);
    }
    for (; i + SLQ_LANES <= count; i += SLQ_LANES) {
        filter_vectors(taps, tap_count, in + i, out + i, 1);
    }
    for (; i < count; i++) {
        for (size_t k = 0; k < tap_count; k++) {
            out[i] += taps[k] * in[i + k];
        }
    }
}

static float correlate(const float *waveform, const float *weights, const float *data, size_t count,
                       float sums[SLQ_LAGS]) {
    enum { TOGETHER = SLQ_VECTOR_REGISTERS / 2 };
    slq_floats energy = {0};
    for (size_t first = 0; first < SLQ_LAGS; first += TOGETHER) {
        slq_floats products[TOGETHER] = {0};
        energy = (slq_floats){0};
        for (size_t i = 0; i < count; i += SLQ_LANES) {
            slq_floats weighted = slq_load(waveform + i) * slq_load(weights + i);
            energy += weighted * slq_load(waveform + i);
            SLQ_UNROLL
            for (size_t lag = 0; lag < TOGETHER; lag++) {
                products[lag] += weighted * slq_load(data + i + first + lag);
            }
        }
        SLQ_UNROLL
        for (size_t lag = 0; lag < TOGETHER; lag += 4) {
            slq_floats4 four;
            memcpy(&four, sums + first + lag, sizeof four);
            four += slq_sum_lanes_of_four(products + lag);
            memcpy(sums + first + lag, &four, sizeof four);
        }
    }
    return slq_sum_lanes(energy);
}

SLQ_INLINE void sum_frames(const float *template_chunks, const float *const *data, size_t first,
                           size_t channel_count, float *out, size_t split_length, size_t frames) {
    for (size_t bin = 0; bin < SLQ_CHUNK_BINS; bin += SLQ_LANES) {
        slq_floats reals[4] = {0};
        slq_floats imaginaries[4] = {0};
        for (size_t c = 0; c < channel_count; c++) {
            if (!data[c]) {
                continue;
            }
            const float *own = template_chunks + c * SLQ_CHUNK_FLOATS + bin;
            /* A model's next chunk comes from main memory. */
            __builtin_prefetch(own + channel_count * SLQ_CHUNK_FLOATS, 0, 2);
            __builtin_prefetch(own + channel_count * SLQ_CHUNK_FLOATS + SLQ_CHUNK_BINS, 0, 2);
            slq_floats own_real = slq_load(own);
            slq_floats own_imaginary = slq_load(own + SLQ_CHUNK_BINS);
            SLQ_UNROLL
            for (size_t f = 0; f < frames; f++) {
                const float *chunk = data[c] + first + f * SLQ_CHUNK_FLOATS + bin;
                slq_floats real = slq_load(chunk);
                slq_floats imaginary = slq_load(chunk + SLQ_CHUNK_BINS);
                reals[f] += real * own_real;
                imaginaries[f] += imaginary * own_real;
                reals[f] += imaginary * own_imaginary;
                imaginaries[f] -= real * own_imaginary;
            }
        }
        SLQ_UNROLL
        for (size_t f = 0; f < frames; f++) {
            float *to = out + 2 * f * split_length + bin;
            __builtin_prefetch(to + SLQ_CHUNK_BINS, 1, 2);
            __builtin_prefetch(to + SLQ_CHUNK_BINS + split_length, 1, 2);
            slq_store(to, reals[f]);
            slq_store(to + split_length, imaginaries[f]);
        }
    }
}

static void sum_channels(const float *template_chunks, const float *const *data, size_t first,
                         size_t channel_count, size_t frame_count, float *out,
                         size_t split_length) {
    for (size_t f = 0; f < frame_count; f += 4) {
        size_t at = first + f * SLQ_CHUNK_FLOATS;
        float *to = out + 2 * f * split_length;
        /* Each count is compiled apart, so that its sums stay in registers. */
        switch (frame_count - f) {
        case 1:
            sum_frames(template_chunks, data, at, channel_count, to, split_length, 1);
            break;
        case 2:
            sum_frames(template_chunks, data, at, channel_count, to, split_length, 2);
            break;
        case 3:
            sum_frames(template_chunks, data, at, channel_count, to, split_length, 3);
            break;
        default:
            sum_frames(template_chunks, data, at, channel_count, to, split_length, 4);
        }
    }
}

static void summarise_cells(const float *values, size_t cell_count, size_t cell_length,
                            float *energies, float *highest) {
    size_t cell = 0;
    /* Transposed, each cell has a lane of its own. */
    for (; cell + SLQ_LANES <= cell_count; cell += SLQ_LANES) {
        slq_floats energy = {0};
        slq_floats top = slq_splat(-INFINITY);
        for (size_t i = 0; i < cell_length; i += SLQ_LANES) {
            slq_floats rows[SLQ_LANES];
            SLQ_UNROLL
            for (size_t row = 0; row < SLQ_LANES; row++) {
                rows[row] = slq_load(values + (cell + row) * cell_length + i);
            }
            slq_transpose(rows);
            SLQ_UNROLL
            for (size_t row = 0; row < SLQ_LANES; row++) {
                energy += rows[row] * rows[row];
                top = slq_max(top, rows[row]);
            }
        }
        slq_store(energies + cell, energy);
        slq_store(highest + cell, top);
    }
    for (; cell < cell_count; cell++) {
        energies[cell] = 0;
        highest[cell] = -INFINITY;
        for (size_t i = cell * cell_length; i < (cell + 1) * cell_length; i++) {
            energies[cell] += values[i] * values[i];
            highest[cell] = values[i] > highest[cell] ? values[i] : highest[cell];
        }
    }
}

static void add_by_cell(const float *values, const float *factors, size_t cell_count,
                        size_t cell_length, float *out) {
    for (size_t cell = 0; cell < cell_count; cell++) {
        for (size_t i = cell * cell_length; i < (cell + 1) * cell_length; i += SLQ_LANES) {
            slq_store(out + i, slq_load(out + i) + factors[cell] * slq_load(values + i));
        }
    }
}

/* The lanes from `last` down. */
SLQ_INLINE slq_floats load_backwards(const float *last) {
    slq_floats forwards = slq_load(last - (SLQ_LANES - 1));
    slq_floats backwards = {0};
    SLQ_UNROLL
    for (int lane = 0; lane < SLQ_LANES; lane++) {
        backwards[lane] = forwards[SLQ_LANES - 1 - lane];
    }
    return backwards;
}

/* The even and odd samples' spectra are the sum and difference of bin k and the conjugate of bin
 * count - k, and the odd ones' is turned by their delay (Cooley, Lewis and Welch 1970). `sign` is 1
 * towards the samples. */
SLQ_INLINE void combine_mirrored(slq_half_transform half, const float *split, size_t k, float sign,
                                 slq_floats parts[2]) {
    const float *imaginaries = split + half.split_length;
    slq_floats real = slq_load(split + k);
    slq_floats imaginary = slq_load(imaginaries + k);
    slq_floats mirrored_real = load_backwards(split + half.count - k);
    slq_floats mirrored_imaginary = load_backwards(imaginaries + half.count - k);
    slq_floats cosine = sign * slq_load(half.cosines + k);
    slq_floats sine = slq_load(half.sines + k);
    slq_floats odd_real = real - mirrored_real;
    slq_floats odd_imaginary = imaginary + mirrored_imaginary;
    parts[0] = real + mirrored_real - cosine * odd_imaginary - sine * odd_real;
    parts[1] = imaginary - mirrored_imaginary + cosine * odd_real - sine * odd_imaginary;
}

static void unfold(slq_half_transform half, const float *pairs, float *scratch, size_t first_bin,
                   size_t chunk_count, float *chunks, size_t stride) {
    float *imaginaries = scratch + half.split_length;
#pragma omp simd
    for (size_t k = 0; k < half.count; k++) {
        scratch[k] = pairs[2 * k] / 2;
        imaginaries[k] = pairs[2 * k + 1] / 2;
    }
    scratch[half.count] = scratch[0];
    imaginaries[half.count] = imaginaries[0];
    for (size_t chunk = 0; chunk < chunk_count; chunk++) {
        for (size_t bin = 0; bin < SLQ_CHUNK_BINS; bin += SLQ_LANES) {
            slq_floats parts[2];
            combine_mirrored(half, scratch, first_bin + chunk * SLQ_CHUNK_BINS + bin, -1, parts);
            slq_store(chunks + chunk * stride + bin, parts[0]);
            slq_store(chunks + chunk * stride + SLQ_CHUNK_BINS + bin, parts[1]);
        }
    }
}

static void fold(slq_half_transform half, const float *split, float *pairs) {
    for (size_t k = 0; k < half.count; k += SLQ_LANES) {
        slq_floats parts[2];
        slq_floats mixed[2];
        combine_mirrored(half, split, k, 1, parts);
        slq_interleave(parts[0], parts[1], mixed);
        slq_store(pairs + 2 * k, mixed[0]);
        slq_store(pairs + 2 * k + SLQ_LANES, mixed[1]);
    }
}

const slq_subtraction_kernels SLQ_SIMD(slq_subtraction) = {
    add_filtered, correlate, sum_channels, summarise_cells, add_by_cell, unfold, fold};
