/* A ranking, as named horizontal bars of two sorts. */
#ifndef SLQ_PLOT_BARS_H
#define SLQ_PLOT_BARS_H

#include "base/context.h"

#include <stddef.h>

typedef struct {
    const char *name;
    double length;
    bool second_sort;
} slq_bar;

typedef struct {
    const char *title, *sorts[2];
    const slq_bar *bars; /* the longest first */
    size_t count;
} slq_bar_chart;

bool slq_write_bars(slq_context *ctx, const char *path, const slq_bar_chart *chart);

#endif
