#include "base/agreement.h"

#include <math.h>

void slq_add_pair(slq_agreement *sums, double estimate, double count) {
    sums->n++;
    sums->estimates += estimate;
    sums->counts += count;
    sums->estimate_squares += estimate * estimate;
    sums->count_squares += count * count;
    sums->products += estimate * count;
    sums->absolute_errors += fabs(estimate - count);
}

static double deviations(double squares, double sum, double n) {
    double value = squares - sum * sum / n;
    return value > 1e-10 * squares ? value : NAN;
}

double slq_r_squared(const slq_agreement *sums) {
    return 1 - (sums->estimate_squares - 2 * sums->products + sums->count_squares) /
                   deviations(sums->count_squares, sums->counts, sums->n);
}

double slq_pearson_r(const slq_agreement *sums) {
    return (sums->products - sums->estimates * sums->counts / sums->n) /
           sqrt(deviations(sums->count_squares, sums->counts, sums->n) *
                deviations(sums->estimate_squares, sums->estimates, sums->n));
}
