/* A whole CSV file in memory, and catalogs scored against a truth. */
#ifndef TESTS_SHEET_H
#define TESTS_SHEET_H

#include "support/support.h"

#include "base/place.h"

typedef struct {
    size_t rows, width;
    const char **cells; /* the header first */
} sheet;

sheet read_sheet(const char *path);
sheet parse_sheet(const char *text);

const char *text_at(sheet table, size_t row, const char *column);
double number_at(sheet table, size_t row, const char *column); /* NaN if empty */
slq_time time_at(sheet table, size_t row, const char *column);
slq_place place_at(sheet table, size_t row);
size_t count_where(sheet table, const char *column, const char *value);

typedef struct {
    size_t matched;
    double recall, precision, f1, median_km, median_depth_km;
    const long *truth_of; /* for each row of the catalog, or -1 */
} score;

/* One to one, the closest in time first. */
score score_catalog(sheet truth, sheet catalog, double seconds, double km);

/* The share of `wanted` that have a pick at their station between two offsets from their time. With
 * a least probability, only rows that reach it count, and the phase must agree too. */
double share_picked(sheet wanted, sheet picks, double from_s, double to_s,
                    double least_probability);

#endif
