/* For *.simd.c files: transforms of 64 points, as 8 by 8, with a sequence in each lane. */
#ifndef SLQ_NN_LANE_FFT_H
#define SLQ_NN_LANE_FFT_H

#include "base/simd.h"
#include "nn/kernels.h"

typedef struct {
    slq_floats re, im;
} slq_lane_complex;

/* One channel of a pair in one bin: frequency k, and the conjugate of 64 - k. */
typedef struct {
    slq_lane_complex sides[2];
} slq_cell;

/* Of 2 pi k / 64. */
SLQ_INLINE float slq_cosine_at(int k) {
    static const float cosines[SLQ_FFT_POINTS] = {1,
                                                  0.99518473F,
                                                  0.98078528F,
                                                  0.95694034F,
                                                  0.92387953F,
                                                  0.88192126F,
                                                  0.83146961F,
                                                  0.77301045F,
                                                  0.70710678F,
                                                  0.63439328F,
                                                  0.55557023F,
                                                  0.47139674F,
                                                  0.38268343F,
                                                  0.29028468F,
                                                  0.19509032F,
                                                  0.09801714F,
                                                  0,
                                                  -0.09801714F,
                                                  -0.19509032F,
                                                  -0.29028468F,
                                                  -0.38268343F,
                                                  -0.47139674F,
                                                  -0.55557023F,
                                                  -0.63439328F,
                                                  -0.70710678F,
                                                  -0.77301045F,
                                                  -0.83146961F,
                                                  -0.88192126F,
                                                  -0.92387953F,
                                                  -0.95694034F,
                                                  -0.98078528F,
                                                  -0.99518473F,
                                                  -1,
                                                  -0.99518473F,
                                                  -0.98078528F,
                                                  -0.95694034F,
                                                  -0.92387953F,
                                                  -0.88192126F,
                                                  -0.83146961F,
                                                  -0.77301045F,
                                                  -0.70710678F,
                                                  -0.63439328F,
                                                  -0.55557023F,
                                                  -0.47139674F,
                                                  -0.38268343F,
                                                  -0.29028468F,
                                                  -0.19509032F,
                                                  -0.09801714F,
                                                  0,
                                                  0.09801714F,
                                                  0.19509032F,
                                                  0.29028468F,
                                                  0.38268343F,
                                                  0.47139674F,
                                                  0.55557023F,
                                                  0.63439328F,
                                                  0.70710678F,
                                                  0.77301045F,
                                                  0.83146961F,
                                                  0.88192126F,
                                                  0.92387953F,
                                                  0.95694034F,
                                                  0.98078528F,
                                                  0.99518473F};
    return cosines[k & (SLQ_FFT_POINTS - 1)];
}

SLQ_INLINE float slq_sine_at(int k) {
    return slq_cosine_at(k - SLQ_FFT_POINTS / 4);
}

SLQ_INLINE void slq_butterfly(slq_lane_complex *a, slq_lane_complex *b) {
    slq_lane_complex difference = {a->re - b->re, a->im - b->im};
    *a = (slq_lane_complex){a->re + b->re, a->im + b->im};
    *b = difference;
}

SLQ_INLINE slq_lane_complex slq_times_minus_i(slq_lane_complex a) {
    return (slq_lane_complex){a.im, -a.re};
}

/* Leaves its results in the order 0, 2, 1, 3. */
SLQ_INLINE void slq_dft4(slq_lane_complex x[4]) {
    slq_butterfly(&x[0], &x[2]);
    slq_butterfly(&x[1], &x[3]);
    x[3] = slq_times_minus_i(x[3]);
    slq_butterfly(&x[0], &x[1]);
    slq_butterfly(&x[2], &x[3]);
}

SLQ_INLINE void slq_dft8(slq_lane_complex x[8], slq_lane_complex out[8]) {
    static const int places[8] = {0, 4, 2, 6, 1, 5, 3, 7};
    const float root = 0.70710678F;
    SLQ_UNROLL
    for (int i = 0; i < 4; i++) {
        slq_butterfly(&x[i], &x[i + 4]);
    }
    x[5] = (slq_lane_complex){root * (x[5].re + x[5].im), root * (x[5].im - x[5].re)};
    x[6] = slq_times_minus_i(x[6]);
    x[7] = (slq_lane_complex){root * (x[7].im - x[7].re), -root * (x[7].re + x[7].im)};
    slq_dft4(x);
    slq_dft4(x + 4);
    SLQ_UNROLL
    for (int i = 0; i < 8; i++) {
        out[i] = x[places[i]];
    }
}

/* The first half: takes the points `column` + 8 i. Then row r's own DFT gives frequencies r + 8 i.
 */
SLQ_INLINE void slq_fft_column(slq_lane_complex x[8], int column, slq_lane_complex rows[8][8]) {
    slq_lane_complex y[8];
    slq_dft8(x, y);
    rows[0][column] = y[0];
    SLQ_UNROLL
    for (int row = 1; row < 8; row++) {
        float c = slq_cosine_at(row * column);
        float s = slq_sine_at(row * column);
        rows[row][column] =
            (slq_lane_complex){c * y[row].re + s * y[row].im, c * y[row].im - s * y[row].re};
    }
}

SLQ_INLINE void slq_fft_row(const slq_lane_complex row[8], slq_lane_complex out[8]) {
    slq_lane_complex x[8];
    SLQ_UNROLL
    for (int i = 0; i < 8; i++) {
        x[i] = row[i];
    }
    slq_dft8(x, out);
}

/* Point i of a stretch is position `first` + i of a channel, or zero outside [0, `end`). */
typedef struct {
    int first, end;
} slq_stretch_place;

SLQ_INLINE slq_floats slq_stretch_point(const float *channel, slq_reading reading,
                                        slq_stretch_place place, int i) {
    size_t position = (unsigned)(place.first + i);
    if (position >= (size_t)place.end) {
        return slq_splat(0);
    }
    if (reading == SLQ_READ_POOLED) {
        return slq_max(slq_load(channel + 2 * position * SLQ_BATCH),
                       slq_load(channel + (2 * position + 1) * SLQ_BATCH));
    }
    return slq_load(channel + (position >> (reading == SLQ_READ_REPEATED)) * SLQ_BATCH);
}

/* A transform reads in an order that the processor cannot foresee. This asks for an eighth of the
 * `lines` from `next`. */
SLQ_INLINE void slq_prefetch_eighth(const float *next, int lines, int eighth) {
    SLQ_UNROLL
    for (int i = 0; i < lines / 8; i++) {
        __builtin_prefetch(next + (eighth * lines / 8 + i) * SLQ_BATCH, 0, 2);
    }
}

/* Bins lie `bin_step` vectors apart. */
SLQ_INLINE slq_cell *slq_cell_at(slq_cell *first, ptrdiff_t bin_step, int bin) {
    return (slq_cell *)((slq_floats *)first + bin * bin_step);
}

SLQ_INLINE void slq_transform_pair(const float *channel, slq_reading reading,
                                   slq_stretch_place real, slq_stretch_place imaginary,
                                   const float *next, slq_cell *cells, ptrdiff_t bin_step) {
    int lines = reading == SLQ_READ_POOLED ? 240 : reading == SLQ_READ_REPEATED ? 64 : 120;
    slq_lane_complex rows[8][8];
    for (int column = 0; column < 8; column++) {
        slq_lane_complex x[8];
        SLQ_UNROLL
        for (int i = 0; i < 8; i++) {
            x[i] =
                (slq_lane_complex){slq_stretch_point(channel, reading, real, column + 8 * i),
                                   slq_stretch_point(channel, reading, imaginary, column + 8 * i)};
        }
        slq_prefetch_eighth(next, lines, column);
        slq_fft_column(x, column, rows);
    }
    for (int row = 0; row < 8; row++) {
        slq_lane_complex z[8];
        slq_fft_row(rows[row], z);
        SLQ_UNROLL
        for (int i = 0; i < 4; i++) {
            slq_cell_at(cells, bin_step, row + 8 * i)->sides[0] = z[i];
            slq_cell_at(cells, bin_step, 32 - row - 8 * i)->sides[1] =
                (slq_lane_complex){z[4 + i].re, -z[4 + i].im};
        }
    }
    /* These two frequencies are their own mirrors. */
    cells->sides[1] = slq_cell_at(cells, bin_step, 32)->sides[0] = (slq_lane_complex){0};
}

#endif
