/* How well estimates match counts. */
#ifndef SLQ_BASE_AGREEMENT_H
#define SLQ_BASE_AGREEMENT_H

/* Gathers pairs of an estimate and a count. Start from a zeroed struct. */
typedef struct {
    double n, estimates, counts, estimate_squares, count_squares, products, absolute_errors;
} slq_agreement;

void slq_add_pair(slq_agreement *sums, double estimate, double count);

/* NaN where the counts do not vary. */
double slq_r_squared(const slq_agreement *sums);
double slq_pearson_r(const slq_agreement *sums);

#endif
