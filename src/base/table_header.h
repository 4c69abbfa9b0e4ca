/* Inside the reader of tables: finding the header, and the columns among its headings. */
#ifndef SLQ_BASE_TABLE_HEADER_H
#define SLQ_BASE_TABLE_HEADER_H

#include "base/csv.h"
#include "base/heading.h"
#include "base/lines.h"

typedef struct {
    int position, spelling; /* both -1 if the file lacks the column */
    double factor;          /* to the column's own unit; NaN from a unit that we do not know */
} slq_binding;

typedef struct slq_table {
    slq_context *ctx;
    char *path;
    slq_lines *lines;
    const slq_column *columns;
    slq_binding *bindings;
    size_t column_count;
    char delimiter;
    char decimal_mark; /* 0 until a number shows it */
    slq_fields header, row;
    bool row_pending;  /* there was no header, and `row` holds the first row */
    bool under_header; /* no row has been read yet */
} slq_table;

/* Reads up to the header, or with `allow_numbers` up to a first row of bare numbers. */
bool slq_find_header(slq_table *table, bool allow_numbers);

/* Whether some column is at that position. */
bool slq_is_bound(const slq_table *table, size_t position);

/* Whether this heading and the next may be the words of one, such as "Top depth". */
bool slq_may_run_on(const slq_table *table, size_t position);

/* In a list between bars. */
const char *slq_next_name(const char *names);

/* A spelling such as "depth_m" has a unit of its own. The others have that of the first. */
const char *slq_name_with_unit(const char *names, int spelling);

/* A spreadsheet's #DIV/0!, #NAME?, #N/A and their translations are no comments. */
bool slq_is_comment(const char *line);

/* With a decimal point or a decimal comma. */
bool slq_parse_with_either_mark(const char *text, double *value);

#endif
