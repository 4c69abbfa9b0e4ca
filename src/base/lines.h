/* A text file as lines of UTF-8, whether it was saved as that, as UTF-16 or as Windows-1252, and
 * whatever ends its lines. */
#ifndef SLQ_BASE_LINES_H
#define SLQ_BASE_LINES_H

#include "base/context.h"

enum { SLQ_MAX_LINE_BYTES = 1 << 20 };

typedef struct slq_lines slq_lines;

slq_lines *slq_lines_open(slq_context *ctx, const char *path);
void slq_lines_close(slq_lines *lines);

/* The next line without its ending; the caller may change it until the next call. NULL at the end
 * and on failure: slq_failed() tells which. */
char *slq_lines_next(slq_lines *lines);

/* Of the line last returned, from 1. */
long slq_lines_number(const slq_lines *lines);

#endif
