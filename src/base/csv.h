/* Fields of delimited text, in and out. */
#ifndef SLQ_BASE_CSV_H
#define SLQ_BASE_CSV_H

#include "base/context.h"
#include "base/timestamp.h"

#include <stddef.h>

/* Start from a zeroed struct, and reuse it from row to row. */
typedef struct {
    char **items;
    size_t count, capacity;
    char *text;
    size_t text_capacity;
    bool quote_open; /* the last field goes on in the next line */
} slq_fields;

/* Splits and trims. A space as the delimiter means any run of white space. */
bool slq_fields_split(slq_context *ctx, slq_fields *fields, const char *line, char delimiter);
void slq_fields_free(slq_fields *fields);

/* Writes a field of text, quoted if need be. Text that a spreadsheet would run as a formula gets
 * an apostrophe before it, which slq_fields_split() takes off again. */
void slq_csv_text(FILE *stream, const char *text);

/* Each of these writes a comma first, and a number that is not finite leaves it at that. */
void slq_csv_next_text(FILE *stream, const char *text);
void slq_csv_next_time(FILE *stream, slq_time time);
void slq_csv_next_number(FILE *stream, double value, int decimals);
void slq_csv_next_significant(FILE *stream, double value, int digits);

/* Four digits and an exponent. */
void slq_csv_next_scientific(FILE *stream, double value);

#endif
