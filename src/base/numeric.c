#include "base/numeric.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void slq_sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *)) {
    if (count > 1) {
        qsort(items, count, size, compare);
    }
}

static int compare_doubles(const void *a, const void *b) {
    return SLQ_COMPARE(*(const double *)a, *(const double *)b);
}

static int compare_texts(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

void slq_sort_texts(char **texts, size_t count) {
    slq_sort(texts, count, sizeof *texts, compare_texts);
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

/* Quickselect, partitioning without branches. Equal values are set apart, so they cost no more. */
float slq_select_rank(float *values, size_t count, size_t rank) {
    while (count > 1) {
        float a = values[0];
        float b = values[count / 2];
        float pivot = fmaxf(fminf(a, b), fminf(fmaxf(a, b), values[count - 1]));
        size_t below = 0;
        for (size_t i = 0; i < count; i++) {
            float value = values[i];
            values[i] = values[below];
            values[below] = value;
            below += value < pivot;
        }
        if (rank < below) {
            count = below;
            continue;
        }
        for (size_t i = below, any = below; !any && i < count; i++) {
            float value = values[i];
            values[i] = values[below];
            values[below] = value;
            below += !(value > pivot);
        }
        if (rank < below) {
            return pivot;
        }
        values += below;
        count -= below;
        rank -= below;
    }
    return values[0];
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
