/* Line and scatter charts as SVG, in colours that colour-blind readers can tell apart. */
#ifndef SLQ_PLOT_CHART_H
#define SLQ_PLOT_CHART_H

#include "base/context.h"

#include <stddef.h>

enum { SLQ_MAX_SERIES = 8 };

typedef enum { SLQ_LINE, SLQ_LINE_AND_DOTS, SLQ_STEPS, SLQ_TRIANGLES, SLQ_SHADED_DOTS } slq_mark;

/* Points with a NaN are left out. */
typedef struct {
    const char *label; /* NULL leaves it out of the legend */
    slq_mark mark;
    const double *x, *y;
    size_t count;
    const double *spread; /* optional bars, this far above and below */
    const double *shade;  /* for SLQ_SHADED_DOTS */
} slq_series;

typedef struct {
    const char *label;
    double min, max; /* from the data if equal */
    bool dates;      /* its values are seconds since 1970 */
    bool octaves;    /* its values are logarithms to base 2 */
} slq_axis;

typedef struct {
    const char *title;
    slq_axis x, y, shade;
    double x_unit; /* if not 0, a unit of x is drawn as long as this many of y, as on a map */
    slq_series series[SLQ_MAX_SERIES]; /* up to the first without x */
    bool wide;                         /* twice the usual width; the same for all in a file */
} slq_chart;

/* Lays the charts out in rows of `columns`. */
bool slq_write_charts(slq_context *ctx, const char *path, const slq_chart *charts, size_t count,
                      size_t columns);

#endif
