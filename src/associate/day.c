#include "associate/day.h"

#include "associate/false_rate.h"
#include "associate/learning.h"
#include "base/memory.h"
#include "base/random.h"

static void add_picks(slq_scene *scene, const slq_pick_list *picks, slq_time start) {
    for (size_t i = 0; i < picks->count; i++) {
        const slq_pick *pick = &picks->items[i];
        int ray = slq_ray_of(scene->geometry, pick->station, pick->phase, pick->time);
        scene->picks[scene->pick_count++] = (slq_scene_pick){
            .time_s = slq_seconds(pick->time - start) - scene->geometry->terms_s[ray],
            .ray = ray,
            .source = (int)i,
            .probability_bin = slq_probability_bin(pick->probability)};
    }
    slq_sort(scene->picks, scene->pick_count, sizeof *scene->picks, slq_compare_scene_picks);
}

static void mark_live_rays(slq_scene *scene, const slq_coverage *coverage, slq_time start) {
    const slq_geometry *geometry = scene->geometry;
    for (size_t station = 0; station < geometry->names->count; station++) {
        int known = slq_names_find(&coverage->names, geometry->names->names[station]);
        for (size_t minute = 0; minute < scene->minutes; minute++) {
            slq_span span = {start + (slq_time)minute * SLQ_MINUTE,
                             start + (slq_time)(minute + 1) * SLQ_MINUTE};
            bool live =
                known < 0 || slq_covered_time(&coverage->stations[known], span) >= SLQ_MINUTE / 2;
            for (int phase = 0; live && phase < SLQ_PHASES; phase++) {
                int ray = slq_ray_of(geometry, (int)station, phase, span.start);
                if (ray >= 0) {
                    scene->live[minute * geometry->ray_count + (size_t)ray] = 1;
                }
            }
        }
    }
}

static bool learn(slq_context *ctx, const slq_day_setup *setup, slq_scene *scene,
                  slq_candidate_list *events) {
    if (setup->learn_errors) {
        slq_learn_scene_errors(scene, &setup->errors, events);
    }
    return slq_learn_sensitivities(ctx, scene, events) && slq_learn_rates(ctx, scene, events) &&
           slq_settle_events(ctx, scene, 0, events);
}

static bool find_events(slq_context *ctx, const slq_day_setup *setup, slq_scene *scene,
                        uint64_t seed, slq_candidate_list *events, slq_calibration *calibration) {
    enum { SEARCHES = 2, LESSONS = 2 };
    slq_search_tables tables = {setup->tree};
    slq_assume_defaults(scene, &setup->errors);
    bool ok = slq_learn_rates(ctx, scene, events);
    for (int search = 0; ok && search < SEARCHES; search++) {
        ok = slq_fill_search_tables(ctx, scene, &tables) &&
             slq_find_events(ctx, scene, &tables, 1, events);
        for (int lesson = 0; ok && lesson < LESSONS; lesson++) {
            ok = learn(ctx, setup, scene, events);
        }
    }
    slq_drop_weak_events(scene, SLQ_SURE_SCORE, events);
    ok = ok && slq_fill_search_tables(ctx, scene, &tables) &&
         slq_find_doubtful_events(ctx, scene, &tables, seed, events, calibration);
    slq_search_tables_free(&tables);
    return ok;
}

/* A pick goes to the event with the largest claim on it. */
static bool owns(const slq_scene *scene, const slq_link *link) {
    return slq_is_member(link) && 2 * link->claim > scene->picks[link->pick].claim;
}

static void add_event(slq_context *ctx, const slq_scene *scene, const slq_candidate *candidate,
                      const slq_pick_list *picks, slq_time start, slq_calibration calibration,
                      slq_event_list *events) {
    slq_event *event = slq_begin_event(ctx, events);
    if (!event) {
        return;
    }
    event->time = start + slq_duration(candidate->hypocentre.time_s);
    event->place = slq_to_place(scene->geometry->frame, candidate->hypocentre.point);
    event->score = candidate->score;
    event->false_rate = slq_false_rate(calibration, candidate->score);
    for (size_t i = 0; i < candidate->link_count; i++) {
        const slq_scene_pick *pick = &scene->picks[candidate->links[i].pick];
        if (owns(scene, &candidate->links[i])) {
            slq_add_arrival(ctx, events, picks->items[pick->source], pick->ray);
        }
    }
    if (event->arrival_count < (size_t)scene->min_picks ||
        slq_count_stations(events, event) < (size_t)scene->min_stations) {
        slq_cancel_event(events);
    }
}

bool slq_associate_day(slq_context *ctx, const slq_day_setup *setup, const slq_pick_list *picks,
                       slq_event_list *events) {
    if (picks->count == 0) {
        return true;
    }
    size_t rays = setup->geometry->ray_count;
    slq_time start = slq_floor_div(picks->items->time, SLQ_MINUTE) * SLQ_MINUTE;
    size_t minutes = (size_t)((picks->items[picks->count - 1].time - start) / SLQ_MINUTE) + 1;
    slq_scene scene = {setup->geometry,
                       ctx->simd,
                       ctx->threads,
                       setup->min_picks,
                       setup->min_stations,
                       .picks = slq_alloc(ctx, picks->count, sizeof(slq_scene_pick)),
                       .minutes = minutes,
                       .live = slq_alloc(ctx, minutes, rays),
                       .sensitivities = slq_alloc(ctx, rays, sizeof(double)),
                       .log_event_rates = slq_alloc(ctx, minutes, sizeof(double))};
    slq_candidate_list candidates = {0};
    slq_calibration calibration = {0, 1};
    if (scene.picks && scene.live && scene.sensitivities && scene.log_event_rates) {
        add_picks(&scene, picks, start);
        mark_live_rays(&scene, setup->coverage, start);
        find_events(ctx, setup, &scene, slq_hash(setup->seed, (uint64_t)start), &candidates,
                    &calibration);
    }
    for (size_t i = 0; i < candidates.count && !slq_failed(ctx); i++) {
        add_event(ctx, &scene, &candidates.items[i], picks, start, calibration, events);
    }
    slq_candidate_list_free(&candidates);
    free(scene.picks);
    free(scene.live);
    free(scene.sensitivities);
    free(scene.log_event_rates);
    return !slq_failed(ctx);
}
