/* The one reader of users' tables. It streams rows, and finds the header below any titles, the
 * delimiter and the decimal mark for itself. Numbers come in the unit of the column's name, from
 * any other that a heading's brackets or a row of units states.
 *
 *     enum { TIME, DEPTH };
 *     static const slq_column columns[] = {{"time|origin_time", true}, {"depth_km|depth", false}};
 *     slq_table *table = slq_table_open(ctx, path, columns, SLQ_COUNT(columns));
 *     while (table && slq_table_next(table) && slq_table_time(table, TIME, &time)) { ... }
 *     slq_table_close(table);
 *     return !slq_failed(ctx);
 */
#ifndef SLQ_BASE_TABLE_H
#define SLQ_BASE_TABLE_H

#include "base/context.h"
#include "base/heading.h"
#include "base/timestamp.h"

#include <stddef.h>

typedef struct slq_table slq_table;

/* `columns` must outlive the table. */
slq_table *slq_table_open(slq_context *ctx, const char *path, const slq_column *columns,
                          size_t count);

/* The same, but a file with no heading at all may be bare numbers, in the order of `columns`. */
slq_table *slq_table_open_numbers(slq_context *ctx, const char *path, const slq_column *columns,
                                  size_t count);
void slq_table_close(slq_table *table);

/* Moves to the next row, past comments and empty ones. False at the end and on failure. */
bool slq_table_next(slq_table *table);
long slq_table_line(const slq_table *table);

/* If the file lacks the column, warns of an unused heading that holds one of `stems`, which are in
 * lower case between bars. */
void slq_table_warn_of_lookalike(const slq_table *table, size_t column, const char *stems);

/* Which of the column's spellings the file uses, from 0, or -1 if it has no such column. */
int slq_table_spelling(const slq_table *table, size_t column);

/* Whether this row has a value there: the column exists and is not empty, NaN, NA or the like. */
bool slq_table_has(const slq_table *table, size_t column);

/* "" where there is none. Valid until the next row. */
const char *slq_table_text(const slq_table *table, size_t column);

/* An empty cell is an error in a required column; in any other it leaves `value` as it was. */
bool slq_table_number(slq_table *table, size_t column, double *value);
bool slq_table_time(slq_table *table, size_t column, slq_time *value);

/* Those two do this themselves. It fails if the column's unit or time zone is not known. */
bool slq_table_check_unit(slq_table *table, size_t column);

/* Records "FILE, line N: COLUMN 'VALUE' " and then the message. */
#define slq_table_fail(table, column, ...)                                                         \
    (slq_table_set_error(table, column, __VA_ARGS__), slq_false())
void slq_table_set_error(slq_table *table, size_t column, const char *format, ...) SLQ_PRINTF(3);

/* The column's position among the fields, or -1. */
int slq_table_position(const slq_table *table, size_t column);

/* Every field of the file by position, for columns that are only passed on. */
size_t slq_table_width(const slq_table *table);
const char *slq_table_heading(const slq_table *table, size_t position);
const char *slq_table_field(const slq_table *table, size_t position);

#endif
