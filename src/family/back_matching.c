#include "family/back_matching.h"

#include "base/memory.h"

static size_t place_in_day(slq_time stretch) {
    return (size_t)((stretch - slq_midnight(stretch)) / SLQ_STRETCH_DURATION);
}

static bool match_alone(slq_context *ctx, const slq_day_to_subtract *day, const bool *changed,
                        slq_detection_list *found) {
    const slq_family_list *all = day->families;
    slq_family_list few = {all->conditioning, slq_alloc(ctx, all->count, sizeof(slq_family))};
    size_t *numbers = slq_alloc(ctx, all->count, sizeof *numbers);
    for (size_t i = 0; few.items && numbers && i < all->count; i++) {
        if (changed[i]) {
            numbers[few.count] = i;
            few.items[few.count++] = all->items[i];
        }
    }
    slq_day_to_subtract alone = *day;
    alone.families = &few;
    alone.restack = false;
    if (few.items && numbers && slq_subtract_day(ctx, &alone, found)) {
        for (size_t i = 0; i < found->count; i++) {
            found->items[i].family = numbers[found->items[i].family];
        }
    }
    free(few.items);
    free(numbers);
    return !slq_failed(ctx);
}

static void mark_stretches(const bool *changed, const slq_detection_list *detections,
                           bool *redone) {
    for (size_t i = 0; i < detections->count; i++) {
        const slq_detection *detection = &detections->items[i];
        if (changed[detection->family] && !detection->reversed) {
            redone[place_in_day(detection->stretch)] = true;
        }
    }
}

bool slq_match_back(slq_context *ctx, const slq_day_to_subtract *day, const bool *changed,
                    slq_detection_list *detections) {
    slq_detection_list alone = {0};
    bool redone[SLQ_STRETCHES_PER_DAY] = {0};
    if (!match_alone(ctx, day, changed, &alone)) {
        free(alone.items);
        return false;
    }
    mark_stretches(changed, &alone, redone);
    mark_stretches(changed, detections, redone);

    size_t kept = 0;
    for (size_t i = 0; i < detections->count; i++) {
        const slq_detection *detection = &detections->items[i];
        if (!changed[detection->family] && !redone[place_in_day(detection->stretch)]) {
            detections->items[kept++] = *detection;
        }
    }
    detections->count = kept;
    /* What is left of these are the reversed templates' sample. */
    for (size_t i = 0; i < alone.count; i++) {
        if (!redone[place_in_day(alone.items[i].stretch)]) {
            slq_add_detection(ctx, detections, alone.items[i]);
        }
    }
    free(alone.items);

    slq_time starts[SLQ_STRETCHES_PER_DAY];
    slq_day_to_subtract again = *day;
    again.starts = starts;
    again.count = 0;
    for (size_t i = 0; i < day->count; i++) {
        if (redone[place_in_day(day->starts[i])]) {
            starts[again.count++] = day->starts[i];
        }
    }
    return again.count == 0 || slq_subtract_day(ctx, &again, detections);
}
