#include "associate/learning.h"

#include "base/memory.h"

/* The typical distance is that from under a sensor to its fourth-nearest neighbour. */
static double typical_squared_km(const slq_geometry *geometry, double depth_km) {
    enum { NEIGHBOUR = 4 };
    double log_sum = 0;
    for (size_t ray = 0; ray < geometry->ray_count; ray++) {
        slq_point below = geometry->rays[ray].times.source;
        below.at[SLQ_Z] =
            SLQ_CLAMP(depth_km, geometry->volume.low.at[SLQ_Z], geometry->volume.high.at[SLQ_Z]);
        double reached = 0;
        for (int rank = 0; rank <= NEIGHBOUR; rank++) {
            double next = INFINITY;
            for (size_t other = 0; other < geometry->ray_count; other++) {
                double squared = slq_squared_distance(&geometry->rays[other], below);
                next = squared > reached && squared < next ? squared : next;
            }
            reached = isfinite(next) ? next : reached;
        }
        log_sum += log(fmax(reached, 1));
    }
    return exp(log_sum / (double)geometry->ray_count);
}

void slq_assume_defaults(slq_scene *scene, const slq_error_model *errors) {
    const slq_geometry *geometry = scene->geometry;
    scene->errors = *errors;
    scene->typical_squared_km = typical_squared_km(geometry, errors->depth_km);
    for (size_t ray = 0; ray < geometry->ray_count; ray++) {
        scene->sensitivities[ray] = geometry->rays[ray].phase == SLQ_S ? 1.2 : 0.3;
    }
}

/* Replaces each of `count` values by its sum with neighbours that fade as
 * exp(-distance / reach). */
static void smooth(double *values, size_t count, double reach, double *scratch) {
    double fading = exp(-1 / reach);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        scratch[i] = sum = values[i] + fading * sum;
    }
    sum = 0;
    for (size_t i = count; i-- > 0;) {
        double own = values[i];
        values[i] = scratch[i] + fading * sum;
        sum = own + fading * sum;
    }
}

/* Turns counts by minute into rates a second: local ones, drawn towards the whole scene's by
 * `doubt` counts. `exposure` holds 1 for each live minute, and is spoilt. */
static void counts_to_rates(double *counts, double *exposure, size_t minutes, double reach,
                            double doubt, double usual_rate, double *scratch) {
    double total = 1;
    double total_s = 1 / usual_rate;
    for (size_t i = 0; i < minutes; i++) {
        total += counts[i];
        total_s += 60 * exposure[i];
    }
    smooth(counts, minutes, reach, scratch);
    smooth(exposure, minutes, reach, scratch);
    for (size_t i = 0; i < minutes; i++) {
        counts[i] = (counts[i] + doubt) / (60 * exposure[i] + doubt * total_s / total);
    }
}

/* For each pick, the probability that it is some event's. */
static double *explained_shares(slq_context *ctx, const slq_scene *scene,
                                const slq_candidate_list *events) {
    double *shares = slq_alloc(ctx, scene->pick_count, sizeof *shares);
    for (size_t i = 0; shares && i < events->count; i++) {
        const slq_candidate *event = &events->items[i];
        double real = slq_logistic(event->score);
        for (size_t j = 0; j < event->link_count; j++) {
            shares[event->links[j].pick] =
                fmin(1, shares[event->links[j].pick] + real * event->links[j].share);
        }
    }
    return shares;
}

/* How much more often each probability comes from an event than from noise. By default, in
 * proportion to the probability itself. */
static void learn_worth(const slq_scene *scene, const double *explained,
                        double worth[SLQ_PHASES][SLQ_PROBABILITY_BINS]) {
    const double doubt = 40; /* in picks */
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        double real[SLQ_PROBABILITY_BINS] = {0};
        double all[SLQ_PROBABILITY_BINS] = {0};
        for (size_t i = 0; i < scene->pick_count; i++) {
            if (scene->geometry->rays[scene->picks[i].ray].phase == (slq_phase)phase) {
                real[scene->picks[i].probability_bin] += explained[i];
                all[scene->picks[i].probability_bin]++;
            }
        }
        double totals[3] = {1e-9, 1e-9, 1e-9}; /* real, false, and weighted by probability */
        for (int bin = 0; bin < SLQ_PROBABILITY_BINS; bin++) {
            totals[0] += real[bin];
            totals[1] += all[bin] - real[bin];
            totals[2] += all[bin] * slq_bin_probability(bin);
        }
        for (int bin = 0; bin < SLQ_PROBABILITY_BINS; bin++) {
            double real_share =
                (real[bin] + doubt * all[bin] * slq_bin_probability(bin) / totals[2]) /
                (totals[0] + doubt);
            double false_share =
                (all[bin] - real[bin] + doubt * all[bin] / (totals[0] + totals[1])) /
                (totals[1] + doubt);
            worth[phase][bin] = all[bin] > 0 ? real_share / false_share : 1;
        }
    }
}

static void weigh_picks(slq_scene *scene, const double *explained, double *rates, double *exposure,
                        double *scratch) {
    size_t rays = scene->geometry->ray_count;
    size_t minutes = scene->minutes;
    for (size_t i = 0; i < scene->pick_count; i++) {
        rates[(size_t)scene->picks[i].ray * minutes +
              slq_minute_of(scene, scene->picks[i].time_s)] += 1 - explained[i];
    }
    for (size_t ray = 0; ray < rays; ray++) {
        for (size_t minute = 0; minute < minutes; minute++) {
            exposure[minute] = scene->live[minute * rays + ray];
        }
        counts_to_rates(rates + ray * minutes, exposure, minutes, 8, 8, 1.0 / 300, scratch);
    }
    double worth[SLQ_PHASES][SLQ_PROBABILITY_BINS];
    learn_worth(scene, explained, worth);
    for (size_t i = 0; i < scene->pick_count; i++) {
        slq_scene_pick *pick = &scene->picks[i];
        pick->weight =
            (float)(worth[scene->geometry->rays[pick->ray].phase][pick->probability_bin] /
                    rates[(size_t)pick->ray * minutes + slq_minute_of(scene, pick->time_s)]);
    }
}

/* Only the sure part of each event counts, so that chance events cannot vouch for themselves. */
static void learn_event_rates(slq_scene *scene, const slq_candidate_list *events, double *exposure,
                              double *scratch) {
    size_t rays = scene->geometry->ray_count;
    double *rates = scene->log_event_rates;
    for (size_t minute = 0; minute < scene->minutes; minute++) {
        rates[minute] = exposure[minute] = 0;
        for (size_t ray = 0; ray < rays; ray++) {
            exposure[minute] = fmax(exposure[minute], scene->live[minute * rays + ray]);
        }
    }
    for (size_t i = 0; i < events->count; i++) {
        rates[slq_minute_of(scene, events->items[i].hypocentre.time_s)] +=
            slq_logistic(events->items[i].score - 2);
    }
    counts_to_rates(rates, exposure, scene->minutes, 2, 1, 1.0 / 600, scratch);
    for (size_t minute = 0; minute < scene->minutes; minute++) {
        rates[minute] = log(rates[minute]);
    }
}

bool slq_learn_rates(slq_context *ctx, slq_scene *scene, const slq_candidate_list *events) {
    size_t minutes = scene->minutes;
    double *explained = explained_shares(ctx, scene, events);
    double *work = slq_alloc(ctx, (scene->geometry->ray_count + 2) * minutes, sizeof *work);
    if (explained && work) {
        weigh_picks(scene, explained, work + 2 * minutes, work, work + minutes);
        learn_event_rates(scene, events, work, work + minutes);
    }
    free(explained);
    free(work);
    return !slq_failed(ctx);
}

typedef struct {
    double picked, expected, chances; /* counts of events */
} tally;

/* The factor on the odds that brings the expected count towards the observed one. */
static double odds_factor(tally t, double doubt) {
    return (t.picked + doubt) / (t.expected + doubt) * (t.chances - t.expected + doubt) /
           (fmax(t.chances - t.picked, 0) + doubt);
}

static void tally_events(const slq_scene *scene, const slq_candidate_list *events, tally *tallies) {
    size_t rays = scene->geometry->ray_count;
    for (size_t i = 0; i < events->count; i++) {
        const slq_candidate *event = &events->items[i];
        const uint8_t *live = scene->live + slq_minute_of(scene, event->hypocentre.time_s) * rays;
        double real = slq_logistic(event->score);
        double growth = exp(event->size);
        for (size_t ray = 0; ray < rays; ray++) {
            tallies[ray].chances += real * live[ray];
            tallies[ray].expected +=
                real * live[ray] *
                slq_pick_chance(growth * slq_pick_odds(scene, (int)ray, event->hypocentre.point));
        }
        for (size_t j = 0; j < event->link_count; j++) {
            tallies[scene->picks[event->links[j].pick].ray].picked += real * event->links[j].share;
        }
    }
}

bool slq_learn_sensitivities(slq_context *ctx, slq_scene *scene, const slq_candidate_list *events) {
    const slq_geometry *geometry = scene->geometry;
    tally *tallies = slq_alloc(ctx, geometry->ray_count, sizeof *tallies);
    if (!tallies) {
        return false;
    }
    tally_events(scene, events, tallies);
    tally phases[SLQ_PHASES] = {0};
    for (size_t ray = 0; ray < geometry->ray_count; ray++) {
        tally *phase = &phases[geometry->rays[ray].phase];
        *phase =
            (tally){phase->picked + tallies[ray].picked, phase->expected + tallies[ray].expected,
                    phase->chances + tallies[ray].chances};
    }
    /* The events found are the larger ones, so their mean size belongs somewhat above zero. */
    double size_sum = 0;
    double weight = 10;
    for (size_t i = 0; i < events->count; i++) {
        size_sum += slq_logistic(events->items[i].score) * (events->items[i].size - 0.3);
        weight += slq_logistic(events->items[i].score);
    }
    for (size_t ray = 0; ray < geometry->ray_count; ray++) {
        /* A ray with few picks of its own follows its phase. */
        double trust = tallies[ray].expected / (tallies[ray].expected + 5);
        scene->sensitivities[ray] *=
            pow(odds_factor(tallies[ray], 2), trust) *
            pow(odds_factor(phases[geometry->rays[ray].phase], 20), 1 - trust) *
            exp(size_sum / weight);
    }
    free(tallies);
    return true;
}

void slq_learn_scene_errors(slq_scene *scene, const slq_error_model *initial,
                            const slq_candidate_list *events) {
    const double doubt = 15; /* in picks */
    double misfits[SLQ_PHASES] = {0};
    double freedom[SLQ_PHASES] = {0};
    double depths[3] = {0};
    for (size_t i = 0; i < events->count; i++) {
        const slq_candidate *event = &events->items[i];
        double real = slq_logistic(event->score - 2);
        double members = 0;
        for (size_t j = 0; j < event->link_count; j++) {
            members += event->links[j].share;
        }
        for (size_t j = 0; members > 5 && j < event->link_count; j++) {
            const slq_link *link = &event->links[j];
            slq_phase phase = scene->geometry->rays[scene->picks[link->pick].ray].phase;
            misfits[phase] += real * link->share * link->misfit * (SLQ_FREEDOM + 1) /
                              (SLQ_FREEDOM + link->misfit);
            freedom[phase] += real * link->share * (1 - 3.5 / members);
        }
        double depth_km = event->hypocentre.point.at[SLQ_Z];
        depths[0] += real;
        depths[1] += real * depth_km;
        depths[2] += real * (depth_km * depth_km + event->depth_variance);
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        double variance = (misfits[phase] * pow(scene->errors.pick_s[phase], 2) +
                           doubt * pow(initial->pick_s[phase], 2)) /
                          (freedom[phase] + doubt);
        scene->errors.pick_s[phase] = sqrt(variance);
    }
    slq_learn_depths(&scene->errors, initial, depths[0], depths[1], depths[2]);
}
