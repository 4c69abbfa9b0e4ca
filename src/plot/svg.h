/* What every figure is made of. */
#ifndef SLQ_PLOT_SVG_H
#define SLQ_PLOT_SVG_H

#include <stdio.h>

/* Opens the svg element, on white. */
void slq_begin_svg(FILE *stream, size_t width, size_t height);
void slq_svg_text(FILE *stream, double x, double y, const char *attributes, const char *text);

/* Okabe and Ito's eight, which colour-blind readers can tell apart. */
const char *slq_colour_of(size_t index);

#endif
