#include "rate/feature_table.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"

#include <float.h>
#include <string.h>

float *slq_add_feature_row(slq_context *ctx, slq_feature_table *table, slq_time time) {
    if (!SLQ_RESERVE(ctx, table->times, table->time_capacity, table->count + 1) ||
        !SLQ_RESERVE(ctx, table->values, table->value_capacity,
                     (table->count + 1) * table->columns.count)) {
        return NULL;
    }
    table->times[table->count] = time;
    float *row = slq_feature_row(table, table->count++);
    for (size_t i = 0; i < table->columns.count; i++) {
        row[i] = NAN;
    }
    return row;
}

size_t slq_first_row_from(const slq_feature_table *table, slq_time time) {
    return slq_search_times(table->times, table->count, sizeof time, 0, time);
}

void slq_drop_feature_rows(slq_feature_table *table, size_t count) {
    table->count -= count;
    if (count > 0 && table->count > 0) {
        memmove(table->times, table->times + count, table->count * sizeof *table->times);
        memmove(table->values, slq_feature_row(table, count),
                table->count * table->columns.count * sizeof *table->values);
    }
}

void slq_feature_table_free(slq_feature_table *table) {
    slq_names_free(&table->columns);
    free(table->times);
    free(table->values);
    *table = (slq_feature_table){0};
}

/* For each of the file's fields, its column in the table or -1. A feature's name has a colon. */
static int *place_columns(slq_context *ctx, const char *path, const slq_table *file,
                          slq_names *columns) {
    int *places = slq_alloc(ctx, slq_table_width(file), sizeof *places);
    bool adopt = columns->count == 0;
    size_t placed = 0;
    for (size_t i = 0; places && i < slq_table_width(file); i++) {
        const char *name = slq_table_heading(file, i);
        if (adopt && strchr(name, ':')) {
            places[i] = slq_names_add(ctx, columns, name);
        } else {
            places[i] = slq_names_find(columns, name);
        }
        if (places[i] >= 0) {
            placed++;
        }
    }
    if (placed == 0) {
        slq_fail(ctx, "%s: has no column such as %s", path,
                 columns->count ? columns->names[0] : "CI.CLC..HHZ:2-6:rms");
    }
    return places;
}

static void read_values(slq_context *ctx, const char *path, const slq_table *file,
                        const int *places, float *row) {
    for (size_t i = 0; i < slq_table_width(file); i++) {
        const char *text = slq_table_field(file, i);
        double value = NAN;
        if (places[i] >= 0 && slq_parse_number(text, &value) && fabs(value) <= FLT_MAX) {
            row[places[i]] = (float)value;
        } else if (places[i] >= 0 && *text && slq_find_choice("nan|na|null", text) < 0) {
            slq_fail(ctx, "%s, line %ld: %s '%s' is not a number", path, slq_table_line(file),
                     slq_table_heading(file, i), text);
        }
    }
}

bool slq_read_features(slq_context *ctx, const char *path, slq_span span, slq_feature_table *table,
                       slq_row_visitor *visit, void *user) {
    static const slq_column time_column = {"time", true};
    slq_table *file = slq_table_open(ctx, path, &time_column, 1);
    int *places = file ? place_columns(ctx, path, file, &table->columns) : NULL;
    slq_time time = SLQ_TIME_MIN;
    for (slq_time last = time;
         places && !slq_failed(ctx) && slq_table_next(file) && slq_table_time(file, 0, &time);
         last = time) {
        if (time <= last) {
            slq_table_fail(file, 0, "is not after the row before");
        }
        float *row =
            time >= span.start && time < span.end ? slq_add_feature_row(ctx, table, time) : NULL;
        if (row) {
            read_values(ctx, path, file, places, row);
        }
        if (row && visit) {
            visit(user, table);
            table->count--;
        }
    }
    free(places);
    slq_table_close(file);
    return !slq_failed(ctx);
}

int *slq_stations_of_features(slq_context *ctx, const slq_names *columns, slq_names *stations) {
    int *owners = slq_alloc(ctx, columns->count, sizeof *owners);
    for (size_t i = 0; owners && i < columns->count; i++) {
        const char *feature = columns->names[i];
        size_t length = strcspn(feature, ".:");
        if (feature[length] == '.') {
            length += 1 + strcspn(feature + length + 1, ".:");
        }
        char name[64];
        snprintf(name, sizeof name, "%.*s", (int)length, feature);
        owners[i] = slq_names_add(ctx, stations, name);
    }
    return owners;
}

void slq_write_feature_header(FILE *stream, const slq_names *columns) {
    fputs("time", stream);
    for (size_t i = 0; i < columns->count; i++) {
        slq_csv_next_text(stream, columns->names[i]);
    }
    fputc('\n', stream);
}

void slq_write_feature_row(FILE *stream, slq_time time, const float *values, size_t count) {
    fputs(slq_format_time(time).text, stream);
    for (size_t i = 0; i < count; i++) {
        /* Six digits survive being read into a float and written again. */
        if (isfinite(values[i])) {
            fprintf(stream, ",%.6g", values[i]);
        } else {
            fputs(",NaN", stream);
        }
    }
    fputc('\n', stream);
}

json_t *slq_read_feature_notes(slq_context *ctx, const char *path) {
    char *name = slq_format(ctx, "%s.json", path);
    json_t *notes = name && slq_is_file(name) ? slq_read_json(ctx, name) : NULL;
    if (notes && json_integer_value(json_object_get(notes, "format")) != SLQ_FEATURE_FORMAT) {
        slq_fail(ctx, "%s: is not the notes of a feature table in format %d", name,
                 SLQ_FEATURE_FORMAT);
        json_decref(notes);
        notes = NULL;
    }
    free(name);
    return notes;
}
