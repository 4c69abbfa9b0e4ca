#include "rate/band_statistics.h"

#include "base/simd.h"

#include <math.h>

/* Single precision will not do for a band this far below the sampling rate. */
enum { WIDTH = SLQ_LANES / 2, VECTORS = SLQ_VECTOR_REGISTERS / 16, AHEAD = 32 };
typedef double doubles __attribute__((vector_size(8 * WIDTH)));
typedef float half_floats __attribute__((vector_size(4 * WIDTH)));

SLQ_INLINE doubles load_wide(const float *from) {
#if defined(__AVX512F__)
    return _mm512_cvtps_pd(_mm256_loadu_ps(from));
#elif defined(__AVX2__)
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
    return (doubles){from[0], from[1]};
#endif
}

SLQ_INLINE void store_narrow(float *to, doubles values) {
    half_floats narrow = __builtin_convertvector(values, half_floats);
    memcpy(to, &narrow, sizeof narrow);
}

/* Direct form II, with the sections' gains taken out. A band-pass section's numerator is then 1, 0,
 * -1, which needs no product. The first value is taken off, so that an offset does not ring.
 * Each section works a row behind the one before, so that none waits. The result comes late by as
 * much, which the sweep in the other direction undoes. */
SLQ_INLINE void sweep_as(const slq_biquad sections[SLQ_CASCADE], bool band_pass, const float *in,
                         float *out, size_t rows, ptrdiff_t step, bool from_level) {
    slq_biquad c[SLQ_CASCADE];
    double gain = 1;
    for (int i = 0; i < SLQ_CASCADE; i++) {
        slq_biquad s = sections[i];
        c[i] = (slq_biquad){1, s.b1 / s.b0, s.b2 / s.b0, s.a1, s.a2};
        gain *= s.b0;
    }
    doubles w1[VECTORS][SLQ_CASCADE] = {0};
    doubles w2[VECTORS][SLQ_CASCADE] = {0};
    doubles y[VECTORS][SLQ_CASCADE] = {0};
    doubles level[VECTORS];
    for (ptrdiff_t v = 0; v < VECTORS; v++) {
        level[v] = load_wide(in + v * WIDTH) * (double)from_level;
    }
#pragma GCC unroll 2
    for (size_t row = 0; row < rows; row++, in += step, out += step) {
        /* An hour's strips are larger than the cache. */
        __builtin_prefetch(in + AHEAD * step);
        __builtin_prefetch(out + AHEAD * step, 1);
        SLQ_UNROLL
        for (ptrdiff_t v = 0; v < VECTORS; v++) {
            SLQ_UNROLL
            for (int i = SLQ_CASCADE - 1; i >= 0; i--) {
                doubles x = i > 0 ? y[v][i - 1] : load_wide(in + v * WIDTH) - level[v];
                doubles w = (x - c[i].a2 * w2[v][i]) - c[i].a1 * w1[v][i];
                y[v][i] = band_pass ? w - w2[v][i] : w + c[i].b1 * w1[v][i] + c[i].b2 * w2[v][i];
                w2[v][i] = w1[v][i];
                w1[v][i] = w;
            }
            store_narrow(out + v * WIDTH, gain * y[v][SLQ_CASCADE - 1]);
        }
    }
}

static void sweep(const slq_biquad sections[SLQ_CASCADE], const float *in, float *out, size_t rows,
                  ptrdiff_t step, bool from_level) {
    bool band_pass = true;
    for (int i = 0; i < SLQ_CASCADE; i++) {
        band_pass = band_pass && sections[i].b1 == 0 && sections[i].b2 == -sections[i].b0;
    }
    if (band_pass) {
        sweep_as(sections, true, in, out, rows, step, from_level);
    } else {
        sweep_as(sections, false, in, out, rows, step, from_level);
    }
}

/* A loop of its own: among vector work, the compiler gathers the bins' addresses and spills them.
 */
__attribute__((noinline)) static void count_into_bins(const float *values, size_t count,
                                                      uint32_t *bins) {
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, values + i, sizeof bits);
        bins[bits >> SLQ_BIN_SHIFT]++;
    }
}

static void tally_rows(const float *values, size_t rows, slq_band_tally *tally) {
    doubles sums[4] = {0};
    slq_ints crossings = {0};
    slq_floats lowest = slq_splat(tally->lowest);
    slq_floats highest = slq_splat(tally->highest);
    slq_floats smallest = slq_splat(tally->smallest);

    for (const float *at = values; at < values + rows * SLQ_STRIPS; at += SLQ_LANES) {
        slq_floats x = slq_load(at);
        __builtin_prefetch(at + AHEAD * SLQ_STRIPS);
        crossings -= ((slq_ints)x ^ (slq_ints)slq_load(at + SLQ_STRIPS)) < 0;
        lowest = slq_min(lowest, x);
        highest = slq_max(highest, x);
        smallest = slq_min(smallest, slq_abs(x));
        doubles a = load_wide(at);
        doubles b = load_wide(at + WIDTH);
        sums[0] += a + b;
        sums[1] += a * a + b * b;
        sums[2] = sums[2] + a * a * a + b * b * b;
        sums[3] = sums[3] + (a * a) * (a * a) + (b * b) * (b * b);
    }
    count_into_bins(values, rows * SLQ_STRIPS, tally->bins);
    for (int lane = 0; lane < SLQ_LANES; lane++) {
        tally->crossings += crossings[lane];
        tally->lowest = fminf(tally->lowest, lowest[lane]);
        tally->highest = fmaxf(tally->highest, highest[lane]);
        tally->smallest = fminf(tally->smallest, smallest[lane]);
    }
    for (int i = 0; i < 4 * WIDTH; i++) {
        tally->sums[i / WIDTH] += sums[i / WIDTH][i % WIDTH];
    }
}

static void tally_one(const float *at, slq_band_tally *tally) {
    count_into_bins(at, 1, tally->bins);
    tally->crossings += !signbit(*at) != !signbit(at[SLQ_STRIPS]);
    tally->lowest = fminf(tally->lowest, *at);
    tally->highest = fmaxf(tally->highest, *at);
    tally->smallest = fminf(tally->smallest, fabsf(*at));
    for (int i = 0; i < 4; i++) {
        tally->sums[i] += pow(*at, i + 1);
    }
}

void SLQ_SIMD(slq_tally_band)(const slq_filter *filter, const slq_strips *strips,
                              slq_band_tally *tally) {
    slq_biquad sections[SLQ_CASCADE];
    for (int i = 0; i < SLQ_CASCADE; i++) {
        sections[i] = i < filter->section_count ? filter->sections[i] : (slq_biquad){.b0 = 1};
    }
    size_t rows = strips->length + 2 * strips->margin;
    for (size_t lane = 0; lane < SLQ_STRIPS; lane += VECTORS * WIDTH) {
        float *last = strips->filtered + (rows - 1) * SLQ_STRIPS + lane;
        sweep(sections, strips->rows + lane, strips->filtered + lane, rows, SLQ_STRIPS, true);
        sweep(sections, last, last, rows - strips->margin, -SLQ_STRIPS, false);
    }
    const float *values = strips->filtered + strips->margin * SLQ_STRIPS;
    tally_rows(values, strips->length, tally);
    for (size_t lane = 0; lane < strips->longer; lane++) {
        tally_one(values + strips->length * SLQ_STRIPS + lane, tally);
    }
    tally->count += (double)(strips->length * SLQ_STRIPS + strips->longer);
}
