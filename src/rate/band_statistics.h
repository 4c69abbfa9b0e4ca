/* The ten statistics of Johnson and Johnson (2021), of a record after a zero-phase filter. They
 * gather piece by piece, so a day needs no more memory than an hour. */
#ifndef SLQ_RATE_BAND_STATISTICS_H
#define SLQ_RATE_BAND_STATISTICS_H

#include "base/context.h"
#include "dsp/butterworth.h"

#include <stdint.h>

enum {
    SLQ_ZERO_CROSSING_RATE,
    SLQ_IQR_5_95,
    SLQ_IQR_10_90,
    SLQ_IQR_25_75,
    SLQ_IQR_40_60,
    SLQ_VARIANCE,
    SLQ_SKEW,
    SLQ_KURTOSIS,
    SLQ_RANGE,
    SLQ_RMS,
    SLQ_STATISTICS
};

const char *slq_statistic_name(int statistic);

/* The power of the amplitude with which it grows. */
int slq_statistic_power(int statistic);

/* A piece of a record is cut into this many strips, filtered side by side. */
enum { SLQ_STRIPS = 16 };

/* Start from a zeroed struct; it can be reused. */
typedef struct {
    float *rows, *filtered; /* a sample of each strip in each row */
    size_t row_capacity, filtered_capacity;
    size_t length, longer; /* of a strip; the first `longer` have one sample more */
    size_t margin;         /* rows before and after, in which the filter settles */
} slq_strips;

/* Takes `count` samples from `first` of a record of `total`; its ends are held beyond it. */
bool slq_cut_strips(slq_context *ctx, const float *record, size_t total, size_t first, size_t count,
                    size_t margin, slq_strips *strips);
void slq_strips_free(slq_strips *strips);

/* A bin for each value of a float's sign, exponent and first ten bits. A quantile is therefore
 * within 0.05% of its sorted value, whatever the units, and usually far closer. */
enum { SLQ_BIN_SHIFT = 13, SLQ_BINS = 1 << (32 - SLQ_BIN_SHIFT) };

typedef struct {
    uint32_t *bins;
    double count, crossings;
    double sums[4]; /* of the first four powers */
    float lowest, highest, smallest;
} slq_band_tally;

/* Release it with free(tally.bins). */
bool slq_band_tally_init(slq_context *ctx, slq_band_tally *tally);

/* `filter` has at most SLQ_CASCADE sections. */
typedef void slq_tally_band_function(const slq_filter *filter, const slq_strips *strips,
                                     slq_band_tally *tally);
SLQ_SIMD_DECLARE(slq_tally_band_function, slq_tally_band);

/* As NumPy and SciPy define them, the kurtosis being the excess. Empties the tally. */
void slq_take_statistics(slq_band_tally *tally, float statistics[SLQ_STATISTICS]);

#endif
