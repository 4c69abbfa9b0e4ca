/* Features in memory: a row for each interval, in order of time. */
#ifndef SLQ_RATE_FEATURE_TABLE_H
#define SLQ_RATE_FEATURE_TABLE_H

#include "base/json.h"
#include "base/names.h"
#include "base/timestamp.h"

enum { SLQ_FEATURE_FORMAT = 1 };

/* Start from a zeroed struct. */
typedef struct {
    slq_names columns;
    slq_time *times;
    float *values; /* NaN where missing */
    size_t count, time_capacity, value_capacity;
} slq_feature_table;

static inline float *slq_feature_row(const slq_feature_table *table, size_t row) {
    return table->values + row * table->columns.count;
}

/* A new last row of NaN, or NULL on failure. */
float *slq_add_feature_row(slq_context *ctx, slq_feature_table *table, slq_time time);

/* The index of the first row at or after `time`. */
size_t slq_first_row_from(const slq_feature_table *table, slq_time time);
void slq_drop_feature_rows(slq_feature_table *table, size_t count);
void slq_feature_table_free(slq_feature_table *table);

/* Reads the rows in `span`. A table that has columns already keeps just those; an empty one takes
 * the file's. With `visit`, each row is dropped once that has seen it. */
typedef void slq_row_visitor(void *user, const slq_feature_table *table);
bool slq_read_features(slq_context *ctx, const char *path, slq_span span, slq_feature_table *table,
                       slq_row_visitor *visit, void *user);

/* Each column's NET.STA among `stations`, which this fills; for free(). NULL on failure. */
int *slq_stations_of_features(slq_context *ctx, const slq_names *columns, slq_names *stations);

void slq_write_feature_header(FILE *stream, const slq_names *columns);
void slq_write_feature_row(FILE *stream, slq_time time, const float *values, size_t count);

/* PATH.json, with the recipe and what appending needs. NULL on failure, or if there is none. */
json_t *slq_read_feature_notes(slq_context *ctx, const char *path);

#endif
