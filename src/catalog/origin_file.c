#include "catalog/origin_file.h"

#include "base/csv.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/path.h"
#include "base/text.h"
#include "catalog/origin_table.h"
#include "catalog/quakeml.h"

#include <string.h>

char *slq_catalog_path(slq_context *ctx, const char *name) {
    if (!slq_is_folder(name)) {
        return slq_format(ctx, "%s", name);
    }
    char *events = slq_format(ctx, "%s/catalog.csv", name);
    char *tremor = slq_format(ctx, "%s/tremor.csv", name);
    if (events && tremor && !slq_is_file(events) && slq_is_file(tremor)) {
        free(events);
        return tremor;
    }
    free(tremor);
    return events;
}

bool slq_read_origins(slq_context *ctx, const char *name, slq_origin_list *list) {
    char *path = slq_catalog_path(ctx, name);
    size_t withdrawn = list->withdrawn;
    slq_origin_table *table = path ? slq_origin_table_open(ctx, path) : NULL;
    if (table) {
        slq_read_origin_table(ctx, table, list);
    } else if (!slq_failed(ctx)) {
        slq_read_quakeml(ctx, path, list);
    }
    slq_origin_table_close(table);
    if (list->withdrawn > withdrawn) {
        slq_warn(ctx,
                 "%s: left out %zu event(s) marked as not existing, deleted, duplicate or rejected",
                 path, list->withdrawn - withdrawn);
    }
    free(path);
    slq_sort_origins(list);
    return !slq_failed(ctx);
}

typedef struct {
    FILE *stream;
    const slq_origin_list *list;
    const slq_added_column *added;
    bool magnitudes, details;
    bool sizes;                    /* from QuakeML; a table's are passed on */
    const slq_origin_table *table; /* NULL for QuakeML */
    size_t *passed;                /* positions of the fields that are passed on */
    size_t passed_count;
} writer;

static bool is_added(const slq_added_column *added, const char *heading) {
    for (const slq_added_column *column = added; column->name; column++) {
        if (strcmp(heading, column->name) == 0) {
            return true;
        }
    }
    return false;
}

static void write_header(writer *w) {
    const slq_origin_table *table = w->table;
    fprintf(w->stream, "event_id,time,latitude,longitude,depth_km%s",
            w->details ? ",kind,n_picks,false_rate,horizontal_error_km,depth_error_km" : "");
    for (size_t i = 0; table && i < slq_table_width(slq_origin_rows(table)); i++) {
        const char *heading = slq_other_heading(table, i);
        if (heading && *heading && !is_added(w->added, heading)) {
            w->passed[w->passed_count++] = i;
            slq_csv_next_text(w->stream, heading);
        }
    }
    fprintf(w->stream, "%s%s", w->magnitudes ? ",magnitude" : "",
            w->list->families.count ? ",family" : "");
    if (w->sizes) {
        fputs(",magnitude_error,moment_nm,relative_size", w->stream);
    }
    for (const slq_added_column *column = w->added; column->name; column++) {
        fprintf(w->stream, ",%s", column->name);
    }
    fputc('\n', w->stream);
}

/* A number stays one, with our decimal point. */
static void pass_on(FILE *stream, const char *text, bool decimal_commas) {
    char copy[64];
    double number;
    bool copied = false;
    if (decimal_commas || *text == '-' || *text == '+') {
        copied = slq_copy_text(copy, sizeof copy, text);
    }
    if (copied && decimal_commas) {
        char *comma = strchr(copy, ',');
        if (comma) {
            *comma = '.';
        }
    }
    fputc(',', stream);
    if (copied && slq_parse_number(copy, &number)) {
        fputs(copy, stream);
    } else {
        slq_csv_text(stream, text);
    }
}

static void write_row(const writer *w, size_t index) {
    const slq_origin *origin = &w->list->items[index];
    slq_csv_text(w->stream, slq_id_of(w->list, origin).text);
    fputc(',', w->stream);
    fputs(slq_format_time(origin->time).text, w->stream);
    slq_csv_next_number(w->stream, origin->place.latitude, 6);
    slq_csv_next_number(w->stream, origin->place.longitude, 6);
    slq_csv_next_number(w->stream, origin->place.depth_km, 3);
    if (w->details) {
        fprintf(w->stream, ",%s", slq_kind_name(origin->kind));
        slq_csv_next_number(w->stream, origin->pick_count, 0);
        slq_csv_next_number(w->stream, origin->false_rate, 4);
        slq_csv_next_number(w->stream, origin->horizontal_error_km, 3);
        slq_csv_next_number(w->stream, origin->depth_error_km, 3);
    }
    bool decimal_commas = w->passed_count > 0 && slq_has_decimal_commas(w->table);
    for (size_t i = 0; i < w->passed_count; i++) {
        pass_on(w->stream, slq_table_field(slq_origin_rows(w->table), w->passed[i]),
                decimal_commas);
    }
    if (w->magnitudes) {
        slq_csv_next_number(w->stream, origin->magnitude, 3);
    }
    if (w->list->families.count) {
        slq_csv_next_text(w->stream,
                          origin->family < 0 ? "" : w->list->families.names[origin->family]);
    }
    if (w->sizes) {
        slq_csv_next_number(w->stream, origin->magnitude_error, 2);
        slq_csv_next_scientific(w->stream, origin->moment_nm);
        slq_csv_next_number(w->stream, origin->relative_size, 3);
    }
    for (const slq_added_column *column = w->added; column->name; column++) {
        slq_csv_next_number(w->stream, column->values[index], 0);
    }
    fputc('\n', w->stream);
}

bool slq_write_origins(slq_context *ctx, const char *source, const slq_origin_list *list,
                       const slq_added_column *added, FILE *stream) {
    slq_origin_table *table = slq_origin_table_open(ctx, source);
    slq_table *rows = table ? slq_origin_rows(table) : NULL;
    size_t width = rows ? slq_table_width(rows) : 0;
    writer w = {.stream = stream,
                .list = list,
                .added = added,
                .details = !table,
                .table = table,
                .passed = slq_alloc(ctx, width, sizeof(size_t))};
    size_t row_count = 0;
    for (size_t i = 0; i < list->count; i++) {
        row_count = SLQ_MAX(row_count, list->items[i].row + 1);
        if (!isnan(list->items[i].magnitude)) {
            w.magnitudes = true;
        }
        if (!table && !isnan(list->items[i].relative_size)) {
            w.sizes = true;
        }
    }
    size_t *origin_of = slq_alloc(ctx, row_count, sizeof *origin_of); /* counted from 1 */
    if (origin_of && w.passed && !slq_failed(ctx)) {
        for (size_t i = 0; i < list->count; i++) {
            origin_of[list->items[i].row] = i + 1;
        }
        flockfile(stream); /* once, and not for each field */
        write_header(&w);
        for (size_t row = 0; row < row_count && !slq_failed(ctx); row++) {
            if (w.passed_count > 0 && !slq_table_next(rows)) {
                slq_fail(ctx, "%s: changed while it was being read", source);
            } else if (origin_of[row]) {
                write_row(&w, origin_of[row] - 1);
            }
        }
        funlockfile(stream);
    }
    slq_origin_table_close(table);
    free(origin_of);
    free(w.passed);
    return !slq_failed(ctx);
}

bool slq_place_by_family(slq_context *ctx, const char *path, slq_origin_list *list) {
    enum { FAMILY, LATITUDE, LONGITUDE, DEPTH };
    static const slq_column columns[] = {{"family|family_id|template|event_id|id", true},
                                         {SLQ_LATITUDE_NAMES, true},
                                         {SLQ_LONGITUDE_NAMES, true},
                                         {"depth_km|depth"}};
    slq_place *places =
        slq_alloc(ctx, list->families.count + 1, sizeof *places); /* counted from 1 */
    if (!places) {
        return false;
    }
    for (size_t i = 0; i <= list->families.count; i++) {
        places[i] = (slq_place){NAN, NAN, NAN};
    }
    slq_table *table = slq_table_open(ctx, path, columns, SLQ_COUNT(columns));
    while (table && !slq_failed(ctx) && slq_table_next(table)) {
        int family = slq_names_find(&list->families, slq_table_text(table, FAMILY));
        if (family >= 0 && slq_table_place(table, LATITUDE, LONGITUDE, &places[family + 1])) {
            slq_table_number(table, DEPTH, &places[family + 1].depth_km);
        }
    }
    size_t unplaced = 0;
    for (size_t i = 0; table && i < list->count; i++) {
        slq_origin *origin = &list->items[i];
        if (!slq_is_placed(origin)) {
            origin->place = places[origin->family + 1];
        }
        if (!slq_is_placed(origin)) {
            unplaced++;
        }
    }
    if (unplaced > 0 && !slq_failed(ctx)) {
        slq_warn(ctx, "%s: has no place for the families of %zu event(s)", path, unplaced);
    }
    slq_table_close(table);
    free(places);
    return !slq_failed(ctx);
}
