/* How well a point fits one event's arrivals, with the origin time worked out for that point. */
#ifndef SLQ_LOCATE_LIKELIHOOD_H
#define SLQ_LOCATE_LIKELIHOOD_H

#include <stddef.h>

typedef enum { SLQ_STUDENT, SLQ_L1, SLQ_L2, SLQ_EDT } slq_likelihood;

/* `origins_s` are the origin times that the arrivals each imply; `weights` are one over their
 * variances. `scratch` has room for `count`. Returns the logarithm, up to a constant. */
double slq_log_likelihood(slq_likelihood kind, double freedom, const double *origins_s,
                          const double *weights, size_t count, double *scratch, double *origin_s);

#endif
