#include "pipeline/merger.h"

#include "base/memory.h"
#include "base/text.h"

/* How far apart the origin times of one event may be. */
static const slq_time ORIGIN_REACH = 20 * SLQ_SECOND;

/* How far a pick may be from the time picked on the stack. From a time that is only predicted, it
 * may be further by a share of the travel time. */
static const double PICK_REACH_S = 1.5, MODEL_SHARE = 0.04;

/* A detection is the same event if it explains this share of the picks. Several that do so between
 * them, or with the seconds after their S, show that the picker mixed their waves. */
static const double LEAST_SHARE = 0.45, CODA_S = 4;

/* Half of what an event may be from its source, and still be right. */
static const slq_time AGREEING_TIME = SLQ_SECOND;
static const double AGREEING_KM = 7.5;

bool slq_open_merger(slq_context *ctx, const char *folder, slq_merger *merger) {
    return slq_open_catalog_stream(ctx, folder, "catalog.csv", true, &merger->picked) &&
           slq_open_catalog_stream(ctx, folder, "rejected.csv", false, &merger->rejected);
}

void slq_close_merger(slq_merger *merger) {
    for (size_t i = 0; i < merger->waiting.count; i++) {
        free((char *)merger->waiting.events[i].id);
    }
    slq_event_list_free(&merger->waiting);
    slq_close_catalog_stream(&merger->picked);
    slq_close_catalog_stream(&merger->rejected);
}

static double closeness(double off_s, double reach_s) {
    double square = off_s * off_s / (reach_s * reach_s);
    return square < 1 ? 1 - square * square : 0;
}

/* Each from 1, if the pick is explained, down to 0. */
typedef struct {
    double onset, waves;
} agreement;

/* Any phase will do, and any onset in the stack, since it is mislabelled picks that split an event.
 */
static agreement agreement_of(const slq_geometry *geometry, const slq_event *detection,
                              slq_point point, int site, slq_time picked) {
    const slq_family *family = slq_family_of(&detection->match);
    double travel_s = slq_seconds(picked - detection->time);
    agreement best = {0};
    for (int phase = 0; site >= 0 && phase < SLQ_PHASES; phase++) {
        int station_phase = slq_station_phase_of(geometry, site, phase, detection->time);
        if (station_phase < 0) {
            continue;
        }
        double expected_s = slq_travel_time(geometry, station_phase, point, NULL) +
                            geometry->terms_s[station_phase];
        double reach_s = PICK_REACH_S + MODEL_SHARE * expected_s;
        double late_s = travel_s - expected_s;
        best.onset = fmax(best.onset, closeness(late_s, reach_s));
        if (phase == SLQ_S) {
            best.waves = closeness(late_s - SLQ_CLAMP(late_s, 0, CODA_S), reach_s);
        }
    }
    for (size_t i = 0; i < family->stack_count; i++) {
        const slq_station_stack *stack = &family->stacks[i];
        for (int j = 0; stack->site == site && j < stack->onset_count; j++) {
            best.onset = fmax(best.onset, closeness(travel_s - stack->onsets_s[j], PICK_REACH_S));
        }
    }
    best.waves = fmax(best.waves, best.onset);
    return best;
}

/* What the detections near a picker's event make of its picks. */
typedef struct {
    slq_event *best;
    double best_share, joint_share;
} explanation;

/* Origin times alone would not do: the picker's trade off against depth by seconds. */
static explanation explain(slq_context *ctx, const slq_merger *m, size_t first, size_t end,
                           const slq_event *event) {
    const slq_catalog *picked = &m->picked.batch;
    const slq_geometry *geometry = m->geometry;
    const slq_arrival *arrivals = picked->list.arrivals + event->first_arrival;
    struct {
        int site;
        double waves;
    } *picks = slq_alloc(ctx, event->arrival_count, sizeof *picks);
    for (size_t i = 0; picks && i < event->arrival_count; i++) {
        picks[i].site =
            slq_names_find(geometry->names, picked->stations.names[arrivals[i].pick.station]);
    }
    double count = fmax((double)event->arrival_count, 3);
    explanation result = {0};
    for (slq_event *d = m->waiting.events + first; picks && d < m->waiting.events + end; d++) {
        if (!d->match.family || llabs(d->time - event->time) >= ORIGIN_REACH) {
            continue;
        }
        slq_point point = slq_confine(&geometry->volume, slq_to_point(geometry->frame, d->place));
        double share = 0;
        for (size_t i = 0; i < event->arrival_count; i++) {
            agreement own = agreement_of(geometry, d, point, picks[i].site, arrivals[i].pick.time);
            share += own.onset / count;
            picks[i].waves = fmax(picks[i].waves, own.waves);
        }
        if (share > result.best_share) {
            result.best = d;
            result.best_share = share;
        }
    }
    for (size_t i = 0; picks && i < event->arrival_count; i++) {
        result.joint_share += picks[i].waves / count;
    }
    free(picks);
    return result;
}

/* A rejected one is numbered afresh. */
static void copy_event(slq_context *ctx, const slq_event_list *from, const slq_event *event,
                       slq_event_list *to) {
    slq_event *copy = slq_copy_event(ctx, from, event, to);
    if (copy) {
        copy->id = event->id && !event->rejection ? slq_format(ctx, "%s", event->id) : NULL;
    }
}

/* The picker's event, which is the last that waits, goes into the detection. */
static void join(slq_event_list *waiting, slq_event *detection) {
    const slq_event *event = &waiting->events[--waiting->count];
    detection->id = event->id;
    detection->first_arrival = event->first_arrival;
    detection->arrival_count = event->arrival_count;
    detection->rms_s = event->rms_s;
    detection->gap_deg = event->gap_deg;
    detection->score = event->score;
    detection->high_frequency_ratio = event->high_frequency_ratio;
    if (event->kind != SLQ_UNCERTAIN) {
        detection->kind = event->kind;
    }
    /* The picker vouches only for about the place and time that it found, unless there were no
     * reversed templates to say anything else. */
    bool agree = llabs(event->time - detection->time) <= AGREEING_TIME &&
                 slq_distance_km(event->place, detection->place) <= AGREEING_KM;
    if (agree || isnan(detection->false_rate)) {
        detection->false_rate = fmin(detection->false_rate, event->false_rate);
    }
    detection->found_by = SLQ_BY_BOTH;
}

static int compare_scores(const void *first, const void *second) {
    const slq_event *a = first;
    const slq_event *b = second;
    int order = SLQ_COMPARE(b->score, a->score);
    return order ? order : SLQ_COMPARE(a->first_arrival, b->first_arrival);
}

/* The best first, so that of the pieces of a split event, that one joins the detection. */
static void add_picked(slq_context *ctx, slq_merger *m) {
    slq_event_list *picked = &m->picked.batch.list;
    slq_event_list *waiting = &m->waiting;
    size_t sorted = waiting->count;
    slq_sort(picked->events, picked->count, sizeof *picked->events, compare_scores);
    for (size_t i = 0; i < picked->count && !slq_failed(ctx); i++) {
        slq_event *event = &picked->events[i];
        size_t first = SLQ_FIRST_FROM(waiting->events, sorted, time, event->time - ORIGIN_REACH);
        size_t end = SLQ_FIRST_FROM(waiting->events, sorted, time, event->time + ORIGIN_REACH);
        explanation found = explain(ctx, m, first, end, event);
        bool joins =
            found.best && found.best_share > LEAST_SHARE && found.best->found_by != SLQ_BY_BOTH;
        size_t partner = joins ? (size_t)(found.best - waiting->events) : 0;
        if (!joins && found.joint_share > LEAST_SHARE) {
            event->rejection = SLQ_PART_OF_ANOTHER;
        }
        copy_event(ctx, picked, event, waiting);
        if (joins && !slq_failed(ctx)) {
            join(waiting, &waiting->events[partner]);
        }
    }
}

static int compare_times(const void *first, const void *second) {
    const slq_event *a = first;
    const slq_event *b = second;
    int order = SLQ_COMPARE(a->time, b->time);
    if (order == 0) {
        order = SLQ_COMPARE(a->place.latitude, b->place.latitude);
    }
    return order ? order : SLQ_COMPARE(a->place.longitude, b->place.longitude);
}

static void sort_waiting(slq_merger *m) {
    slq_sort(m->waiting.events, m->waiting.count, sizeof *m->waiting.events, compare_times);
}

static void write_before(slq_context *ctx, slq_merger *m, slq_time end) {
    size_t done = 0;
    for (; done < m->waiting.count && m->waiting.events[done].time < end; done++) {
        slq_event *event = &m->waiting.events[done];
        if (event->found_by != SLQ_BY_PICKER) {
            slq_reject_if_listed(m->earthquakes, event);
        }
        if (!event->rejection) {
            m->finders[event->found_by]++;
        }
        slq_write_event(m->writer, &m->waiting, event);
        free((char *)event->id);
        event->id = NULL;
    }
    slq_drop_events(ctx, &m->waiting, done);
}

/* All detections before `known` are waiting. */
static bool merge_until(slq_context *ctx, slq_merger *m, slq_time known) {
    slq_time end = known - ORIGIN_REACH;
    slq_time step_end;
    do {
        slq_time next = SLQ_MIN(m->picked.next_time, m->rejected.next_time);
        step_end = next < end ? SLQ_MIN(next + SLQ_DAY, end) : end;
        if (!slq_read_events_before(ctx, &m->picked, step_end) ||
            !slq_read_events_before(ctx, &m->rejected, step_end)) {
            return false;
        }
        sort_waiting(m);
        add_picked(ctx, m);
        const slq_event_list *rejected = &m->rejected.batch.list;
        for (size_t i = 0; i < rejected->count; i++) {
            if (rejected->events[i].rejection) {
                copy_event(ctx, rejected, &rejected->events[i], &m->waiting);
            }
        }
        sort_waiting(m);
        write_before(ctx, m, step_end - ORIGIN_REACH);
    } while (step_end < end && !slq_failed(ctx));
    return !slq_failed(ctx);
}

bool slq_merge_detections(slq_context *ctx, slq_merger *merger, const slq_event_list *detections) {
    for (size_t i = 0; i < detections->count; i++) {
        copy_event(ctx, detections, &detections->events[i], &merger->waiting);
    }
    return !slq_failed(ctx) &&
           merge_until(ctx, merger, slq_midnight(detections->events->time) + SLQ_DAY);
}

bool slq_finish_merging(slq_context *ctx, slq_merger *merger) {
    return merge_until(ctx, merger, SLQ_TIME_MAX);
}
