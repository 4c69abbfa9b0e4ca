#include "catalog/digest.h"

#include "catalog/quakeml.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_SAMPLED = 4000 };

typedef struct {
    slq_event_list *list;
    size_t seen, stride;
} sampler;

/* A full sample is halved, and then takes half as many. */
static void add_to_sample(slq_context *ctx, sampler *s, const slq_event_list *from,
                          const slq_event *event) {
    slq_event_list *list = s->list;
    if (event->arrival_count == 0) {
        return;
    }
    size_t index = s->seen++;
    if (index % s->stride != 0) {
        return;
    }
    slq_event *copy = slq_copy_event(ctx, from, event, list);
    if (!copy) {
        return;
    }
    copy->id = copy->match.family = NULL;
    if (list->count == MOST_SAMPLED) {
        list->count /= 2;
        for (size_t i = 0; i < list->count; i++) {
            list->events[i] = list->events[2 * i];
        }
        slq_drop_events(ctx, list, 0);
        s->stride *= 2;
    }
}

static void add_origin(slq_context *ctx, const slq_event *event, size_t row,
                       slq_origin_list *origins) {
    slq_origin *origin = slq_add_origin(ctx, origins);
    if (!origin) {
        return;
    }
    origin->id = (int)origins->count - 1;
    origin->row = row;
    origin->time = event->time;
    origin->place = event->place;
    origin->score = (float)event->score;
    origin->false_rate = event->false_rate;
    origin->horizontal_error_km = event->horizontal_error_km;
    origin->depth_error_km = event->depth_error_km;
    origin->pick_count = (float)event->arrival_count;
    origin->magnitude = event->size.magnitude;
    origin->magnitude_error = event->size.magnitude_error;
    origin->moment_nm = (float)event->size.moment_nm;
    origin->relative_size = event->size.relative_size;
    memcpy(origin->offset_km, event->match.offset_km, sizeof origin->offset_km);
    origin->offset_error_km = event->match.offset_error_km;
    origin->kind = event->kind;
    if (event->match.family) {
        origin->family = slq_names_add(ctx, &origins->families, event->match.family);
    }
}

bool slq_digest_catalog(slq_context *ctx, const char *folder, FILE *spool, FILE *quakeml,
                        slq_digest *digest) {
    slq_catalog *sample = &digest->sample;
    slq_origin_list origins = {0};
    digest->origins = (slq_origin_series){.families = &digest->families, .file = spool, .ctx = ctx};
    slq_catalog_stream stream;
    const slq_catalog *day = &stream.batch;
    sampler s = {&sample->list, 0, 1};
    bool opened = slq_open_catalog_stream(ctx, folder, "catalog.csv", true, &stream);
    if (opened && quakeml) {
        slq_begin_quakeml(quakeml);
    }
    while (!slq_failed(ctx) && stream.next_time < SLQ_TIME_MAX) {
        if (!slq_read_events_before(ctx, &stream, slq_midnight(stream.next_time) + SLQ_DAY)) {
            break;
        }
        origins.count = 0;
        origins.ids = day->ids;
        for (size_t i = 0; i < day->list.count; i++) {
            add_origin(ctx, &day->list.events[i], digest->origins.count + i, &origins);
            add_to_sample(ctx, &s, &day->list, &day->list.events[i]);
        }
        if (quakeml && !slq_failed(ctx)) {
            slq_add_to_quakeml(ctx, &origins, day, quakeml);
        }
        slq_sort_origins(&origins);
        slq_extend_series(&digest->origins, origins.items, origins.count);
    }
    if (quakeml) {
        slq_end_quakeml(quakeml);
    }
    for (size_t i = 0; i < day->stations.count; i++) {
        slq_names_add(ctx, &sample->stations, day->stations.names[i]);
    }
    slq_close_catalog_stream(&stream);
    digest->families = origins.families;
    free(origins.items);
    return !slq_failed(ctx);
}

void slq_digest_free(slq_digest *digest) {
    slq_names_free(&digest->families);
    slq_catalog_free(&digest->sample);
}
