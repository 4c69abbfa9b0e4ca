/* Rates that vary from minute to minute, estimated from counts. */
#ifndef SLQ_ASSOCIATE_RATES_H
#define SLQ_ASSOCIATE_RATES_H

#include <stddef.h>

typedef struct {
    double reach_minutes; /* neighbours fade as exp(-distance / reach) */
    double pseudocount;   /* draws a local rate towards that of the whole record */
    double usual_rate;    /* a second; it counts as one more observation of the whole */
} slq_rate_smoothing;

/* Turns counts by minute into rates a second. `exposure` holds 1 for each live minute, and is
 * spoilt. All three arrays have a value for each minute. */
void slq_counts_to_rates(slq_rate_smoothing smoothing, double *counts, double *exposure,
                         double *scratch, size_t minutes);

#endif
