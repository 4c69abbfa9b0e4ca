#include "pipeline/merger.h"

#include "base/memory.h"

/* How far apart the origin times of one event may be. */
static const slq_time ORIGIN_REACH = 20 * SLQ_SECOND;

/* How far a pick may be from the time picked on the stack. From a time that is only predicted, it
 * may be further by a share of the travel time. */
static const double PICK_REACH_S = 1.5, MODEL_SHARE = 0.04;
static const double LEAST_SHARE = 0.45;

bool slq_merger_init(slq_context *ctx, const slq_geometry *geometry, slq_catalog *picked,
                     slq_merger *merger) {
    *merger = (slq_merger){geometry, slq_alloc(ctx, picked->stations.count, sizeof(int)),
                           &picked->list, picked->list.count};
    for (size_t i = 0; merger->sites && i < picked->stations.count; i++) {
        merger->sites[i] = slq_names_find(geometry->names, picked->stations.names[i]);
    }
    return merger->sites != NULL;
}

void slq_merger_free(slq_merger *merger) {
    free(merger->sites);
}

static const slq_family *family_of(const slq_family_list *families, const slq_event *detection) {
    size_t i = 0;
    while (i + 1 < families->count && families->items[i].name != detection->match.family) {
        i++;
    }
    return &families->items[i];
}

static double closeness(double off_s, double reach_s) {
    return fmax(0, 1 - pow(off_s / reach_s, 4));
}

/* From 1, if the pick is at one of the family's arrivals, down to 0. Any phase will do, and any
 * onset in the stack, since it is mislabelled picks that split an event. */
static double agreement(const slq_geometry *geometry, const slq_family *family, int site,
                        slq_time origin, slq_time picked) {
    double travel_s = slq_seconds(picked - origin);
    slq_point point = slq_confine(&geometry->volume, slq_to_point(geometry->frame, family->place));
    double best = 0;
    for (int phase = 0; site >= 0 && phase < SLQ_PHASES; phase++) {
        int ray = slq_ray_of(geometry, site, phase, origin);
        if (ray >= 0) {
            double expected_s =
                slq_travel_time(geometry, ray, point, NULL) + geometry->terms_s[ray];
            best = fmax(best,
                        closeness(travel_s - expected_s, PICK_REACH_S + MODEL_SHARE * expected_s));
        }
    }
    for (size_t i = 0; i < family->stack_count; i++) {
        for (int j = 0; family->stacks[i].site == site && j < family->stacks[i].onset_count; j++) {
            best = fmax(best, closeness(travel_s - family->stacks[i].onsets_s[j], PICK_REACH_S));
        }
    }
    return best;
}

/* Origin times alone would not do: the picker's trade off against depth by seconds. */
static double share_explained(const slq_merger *m, const slq_event *event, const slq_family *family,
                              slq_time origin) {
    double explained = 0;
    for (size_t i = 0; i < event->arrival_count; i++) {
        const slq_pick *pick = &m->all->arrivals[event->first_arrival + i].pick;
        explained += agreement(m->geometry, family, m->sites[pick->station], origin, pick->time);
    }
    return explained / fmax((double)event->arrival_count, 3);
}

static void join(slq_event *event, const slq_event *detection) {
    slq_event joined = *detection;
    joined.id = event->id;
    joined.first_arrival = event->first_arrival;
    joined.arrival_count = event->arrival_count;
    joined.rms_s = event->rms_s;
    joined.gap_deg = event->gap_deg;
    joined.score = event->score;
    joined.high_frequency_ratio = event->high_frequency_ratio;
    joined.kind = event->kind == SLQ_UNCERTAIN ? detection->kind : event->kind;
    joined.false_rate = fmin(event->false_rate, detection->false_rate);
    joined.found_by = SLQ_BY_BOTH;
    *event = joined;
}

/* The index of the detection, or the count of them if none will do. */
static size_t best_detection(const slq_merger *m, const slq_family_list *families,
                             const slq_event_list *detections, const slq_event *event) {
    size_t best = detections->count;
    double most = LEAST_SHARE;
    for (size_t i = SLQ_FIRST_FROM(detections->events, detections->count, time,
                                   event->time - ORIGIN_REACH);
         i < detections->count && detections->events[i].time < event->time + ORIGIN_REACH; i++) {
        const slq_event *detection = &detections->events[i];
        double share = share_explained(m, event, family_of(families, detection), detection->time);
        best = share > most ? i : best;
        most = fmax(most, share);
    }
    return best;
}

void slq_merge_detections(slq_context *ctx, slq_merger *merger, const slq_family_list *families,
                          const slq_event_list *detections) {
    size_t *partners = slq_alloc(ctx, detections->count, sizeof *partners); /* counted from 1 */
    for (size_t i = 0; partners && i < merger->picked_count; i++) {
        slq_event *event = &merger->all->events[i];
        size_t best = event->found_by == SLQ_BY_PICKER && !event->rejection
                          ? best_detection(merger, families, detections, event)
                          : detections->count;
        if (best == detections->count) {
            continue;
        }
        slq_event *rival = partners[best] ? &merger->all->events[partners[best] - 1] : NULL;
        bool wins = !rival || event->score > rival->score;
        if (rival) {
            (wins ? rival : event)->rejection = SLQ_PART_OF_ANOTHER;
        }
        partners[best] = wins ? i + 1 : partners[best];
    }
    for (size_t i = 0; partners && i < detections->count; i++) {
        if (partners[i]) {
            join(&merger->all->events[partners[i] - 1], &detections->events[i]);
        } else if (slq_begin_event(ctx, merger->all)) {
            merger->all->events[merger->all->count - 1] = detections->events[i];
        }
    }
    free(partners);
}
