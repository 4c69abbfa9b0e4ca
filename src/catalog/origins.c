#include "catalog/origins.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"

slq_origin slq_unknown_origin(void) {
    return (slq_origin){.place = {NAN, NAN, NAN},
                        .magnitude = NAN,
                        .score = NAN,
                        .false_rate = NAN,
                        .horizontal_error_km = NAN,
                        .depth_error_km = NAN,
                        .pick_count = NAN,
                        .magnitude_error = NAN,
                        .moment_nm = NAN,
                        .relative_size = NAN,
                        .offset_km = {NAN, NAN, NAN},
                        .offset_error_km = NAN,
                        .spread_km = NAN,
                        .kind = SLQ_UNCERTAIN,
                        .id = -1,
                        .family = -1};
}

slq_origin *slq_add_origin(slq_context *ctx, slq_origin_list *list) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return NULL;
    }
    list->items[list->count] = slq_unknown_origin();
    list->items[list->count].row = list->count + list->withdrawn;
    return &list->items[list->count++];
}

bool slq_marks_withdrawal(const char *text) {
    return *text &&
           slq_find_choice("not existing|not_existing|deleted|duplicate|rejected", text) >= 0;
}

static int compare_origins(const void *first, const void *second) {
    const slq_origin *a = first;
    const slq_origin *b = second;
    return a->time != b->time ? SLQ_COMPARE(a->time, b->time) : SLQ_COMPARE(a->row, b->row);
}

void slq_sort_origins(slq_origin_list *list) {
    size_t sorted = 1;
    while (sorted < list->count && list->items[sorted - 1].time <= list->items[sorted].time) {
        sorted++;
    }
    if (sorted < list->count) {
        slq_sort(list->items, list->count, sizeof *list->items, compare_origins);
    }
}

slq_origin_id slq_id_of(const slq_origin_list *list, const slq_origin *origin) {
    slq_origin_id id;
    if (origin->id >= 0) {
        snprintf(id.text, sizeof id.text, "%s", list->ids.names[origin->id]);
    } else {
        snprintf(id.text, sizeof id.text, "%zu", origin->row + 1);
    }
    return id;
}

void slq_origin_list_free(slq_origin_list *list) {
    free(list->items);
    slq_names_free(&list->ids);
    slq_names_free(&list->families);
    *list = (slq_origin_list){0};
}

size_t slq_first_origin_from(const slq_origin_list *list, slq_time time) {
    return SLQ_FIRST_FROM(list->items, list->count, time, time);
}

size_t slq_match_origin(const slq_origin_list *list, slq_time time, slq_place place, double seconds,
                        double km, const bool *taken) {
    size_t best = list->count;
    slq_time nearest = slq_duration(seconds);
    for (size_t i = slq_first_origin_from(list, time - nearest);
         i < list->count && list->items[i].time <= time + nearest; i++) {
        const slq_origin *origin = &list->items[i];
        bool placed = slq_is_placed(origin) && !isnan(place.latitude + place.longitude);
        if (!(taken && taken[i]) && (!placed || slq_distance_km(origin->place, place) <= km)) {
            best = i;
            nearest = llabs(origin->time - time);
        }
    }
    return best;
}

slq_span slq_days_of(const slq_origin_list *list) {
    if (list->count == 0) {
        return (slq_span){0};
    }
    return (slq_span){slq_midnight(list->items->time),
                      slq_midnight(list->items[list->count - 1].time) + SLQ_DAY};
}
