#include "catalog/origins.h"

#include "base/memory.h"
#include "base/numeric.h"

enum { TIME, LATITUDE, LONGITUDE, DEPTH, MAGNITUDE, ID, FAMILY, KIND, SCORE, FALSE_RATE };
static const slq_column COLUMNS[] = {
    {"time|origin_time|datetime|date_time|OT|source_origin_time", true},
    {SLQ_LATITUDE_NAMES, false},
    {SLQ_LONGITUDE_NAMES, false},
    {"depth_km|depth|dep", false},
    {"magnitude|mag|ml|mw", false},
    {"event_id|id|evid", false},
    {"family|family_id|template", false},
    {"kind", false},
    {"score", false},
    {"false_rate", false}};

static int name_in(slq_context *ctx, const slq_table *table, size_t column, slq_names *names) {
    return slq_table_has(table, column) ? slq_names_add(ctx, names, slq_table_text(table, column))
                                        : -1;
}

static int compare_origins(const void *first, const void *second) {
    const slq_origin *a = first;
    const slq_origin *b = second;
    return a->time != b->time ? SLQ_COMPARE(a->time, b->time) : SLQ_COMPARE(a->id, b->id);
}

bool slq_read_origins(slq_context *ctx, const char *path, slq_origin_list *list) {
    slq_table *table = slq_table_open(ctx, path, COLUMNS, SLQ_COUNT(COLUMNS));
    while (table && slq_table_next(table)) {
        slq_origin origin = {.place = {NAN, NAN, NAN},
                             .magnitude = NAN,
                             .score = NAN,
                             .false_rate = NAN,
                             .kind = slq_kind_named(slq_table_text(table, KIND)),
                             .id = name_in(ctx, table, ID, &list->ids),
                             .family = name_in(ctx, table, FAMILY, &list->families)};
        if (!slq_table_time(table, TIME, &origin.time) ||
            !slq_table_place(table, LATITUDE, LONGITUDE, &origin.place) ||
            !slq_table_number(table, DEPTH, &origin.place.depth_km) ||
            !slq_table_number(table, MAGNITUDE, &origin.magnitude) ||
            !slq_table_number(table, SCORE, &origin.score) ||
            !slq_table_number(table, FALSE_RATE, &origin.false_rate) ||
            (fabs(origin.place.depth_km) > 800 && !slq_table_fail(table, DEPTH, "is not in km")) ||
            !SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
            break;
        }
        list->items[list->count++] = origin;
    }
    slq_table_close(table);
    slq_sort(list->items, list->count, sizeof *list->items, compare_origins);
    return !slq_failed(ctx);
}

void slq_origin_list_free(slq_origin_list *list) {
    free(list->items);
    slq_names_free(&list->ids);
    slq_names_free(&list->families);
    *list = (slq_origin_list){0};
}

size_t slq_first_origin_from(const slq_origin_list *list, slq_time time) {
    size_t first = 0;
    for (size_t end = list->count; first < end;) {
        size_t middle = (first + end) / 2;
        if (list->items[middle].time < time) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return first;
}

size_t slq_match_origin(const slq_origin_list *list, slq_time time, slq_place place, double seconds,
                        double km, const bool *taken) {
    size_t best = list->count;
    slq_time nearest = slq_duration(seconds);
    for (size_t i = slq_first_origin_from(list, time - nearest);
         i < list->count && list->items[i].time <= time + nearest; i++) {
        const slq_origin *origin = &list->items[i];
        bool placed = !isnan(origin->place.latitude + origin->place.longitude);
        if (!(taken && taken[i]) && (!placed || slq_distance_km(origin->place, place) <= km)) {
            best = i;
            nearest = llabs(origin->time - time);
        }
    }
    return best;
}
