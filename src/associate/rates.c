#include "associate/rates.h"

#include <math.h>

/* Replaces each value by its sum with fading neighbours. */
static void smooth(double *values, size_t count, double reach, double *scratch) {
    double fading = exp(-1 / reach);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        scratch[i] = sum = values[i] + fading * sum;
    }
    sum = 0;
    for (size_t i = count; i-- > 0;) {
        double own = values[i];
        values[i] = scratch[i] + fading * sum;
        sum = own + fading * sum;
    }
}

void slq_counts_to_rates(slq_rate_smoothing smoothing, double *counts, double *exposure,
                         double *scratch, size_t minutes) {
    double total = 1;
    double total_s = 1 / smoothing.usual_rate;
    for (size_t i = 0; i < minutes; i++) {
        total += counts[i];
        total_s += 60 * exposure[i];
    }
    smooth(counts, minutes, smoothing.reach_minutes, scratch);
    smooth(exposure, minutes, smoothing.reach_minutes, scratch);
    for (size_t i = 0; i < minutes; i++) {
        counts[i] = (counts[i] + smoothing.pseudocount) /
                    (60 * exposure[i] + smoothing.pseudocount * total_s / total);
    }
}
