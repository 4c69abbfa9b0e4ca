/* Butterworth filters as second-order sections, with SciPy's and ObsPy's meaning of the order. */
#ifndef SLQ_DSP_BUTTERWORTH_H
#define SLQ_DSP_BUTTERWORTH_H

#include "base/cpu.h"

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

enum { SLQ_MAX_FILTER_ORDER = 8 };

typedef struct {
    double low_hz, high_hz; /* the pass band; 0 leaves that side open */
    int order;
    bool zero_phase; /* run forwards and then backwards */
} slq_band;

typedef struct {
    double b0, b1, b2, a1, a2;
} slq_biquad;

typedef struct {
    slq_biquad sections[SLQ_MAX_FILTER_ORDER];
    int section_count; /* 0 passes everything */
    bool zero_phase;
    double rate_hz;
    double decay_s; /* the time constant of the slowest pole */
} slq_filter;

/* `low_hz` lies below the Nyquist frequency; a `high_hz` that does not is left open. */
slq_filter slq_butterworth(slq_band band, double rate_hz);

/* In place. Each pass starts as if its first value had always been there, so an offset does not
 * ring. */
void slq_filter_apply(const slq_filter *filter, slq_simd simd, float *samples, size_t count);

double complex slq_filter_response(const slq_filter *filter, double frequency_hz);

/* The inner loop: `count` samples through SLQ_CASCADE sections, which forget a sample within
 * `memory` more. `step` is 1, or -1 to go backwards. */
enum { SLQ_CASCADE = 4 };
typedef void slq_run_cascade_function(const slq_biquad sections[SLQ_CASCADE], float *first,
                                      size_t count, ptrdiff_t step, size_t memory);
SLQ_SIMD_DECLARE(slq_run_cascade_function, slq_run_cascade);

#endif
