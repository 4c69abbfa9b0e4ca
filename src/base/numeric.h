/* Small arithmetic that every layer needs. */
#ifndef SLQ_BASE_NUMERIC_H
#define SLQ_BASE_NUMERIC_H

#include <stddef.h>
#include <stdint.h>

/* These evaluate their arguments twice. */
#define SLQ_MIN(a, b) ((a) < (b) ? (a) : (b))
#define SLQ_MAX(a, b) ((a) > (b) ? (a) : (b))
#define SLQ_CLAMP(x, low, high) SLQ_MIN(SLQ_MAX(x, low), high)
#define SLQ_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Division that rounds the same way on both sides of zero; `divisor` is positive. */
static inline int64_t slq_floor_div(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

static inline int64_t slq_ceil_div(int64_t value, int64_t divisor) {
    return value / divisor + (value % divisor > 0);
}

/* qsort() that accepts the NULL of an array that never grew. */
void slq_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

void slq_sort_texts(char **texts, size_t count);
void slq_sort_doubles(double *values, size_t count);

/* Sorts `values` and interpolates between ranks, as NumPy does. NaN if there are none. */
double slq_quantile(double *values, size_t count, double fraction);

/* The value that would be at `rank` if they were sorted. Reorders them. */
float slq_select_rank(float *values, size_t count, size_t rank);

#endif
