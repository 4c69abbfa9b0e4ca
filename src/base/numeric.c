#include "base/numeric.h"

#include <math.h>
#include <stdlib.h>

void slq_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    if (count > 1) {
        qsort(items, count, size, compare);
    }
}

static int compare_doubles(const void *a, const void *b) {
    return SLQ_COMPARE(*(const double *)a, *(const double *)b);
}

void slq_sort_doubles(double *values, size_t count) {
    enum { FEW = 48 };
    if (count > FEW) {
        qsort(values, count, sizeof *values, compare_doubles);
        return;
    }
    /* Locating sorts a handful of residuals very often. */
    for (size_t i = 1; i < count; i++) {
        double value = values[i];
        size_t j = i;
        for (; j > 0 && values[j - 1] > value; j--) {
            values[j] = values[j - 1];
        }
        values[j] = value;
    }
}

double slq_quantile(double *values, size_t count, double fraction) {
    if (count == 0) {
        return NAN;
    }
    slq_sort_doubles(values, count);
    double rank = fraction * (double)(count - 1);
    size_t below = (size_t)rank;
    size_t above = SLQ_MIN(below + 1, count - 1);
    return values[below] + (rank - (double)below) * (values[above] - values[below]);
}
