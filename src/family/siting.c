#include "family/siting.h"

#include "base/memory.h"
#include "family/coherence.h"
#include "family/stack_picker.h"

#include <string.h>

/* How far from the expected time to look for a pick, round after round. The first place is that of
 * single events, which may be tens of kilometres off. */
static const double SEARCHES_S[] = {6, 3, 2};

static slq_station_stack empty_stack(int site) {
    return (slq_station_stack){site, NULL, {NAN, NAN}, {NAN, NAN}, {NAN, NAN, NAN}};
}

static void predict(const slq_geometry *geometry, slq_point point, slq_time time,
                    slq_station_stack *stack) {
    double gradient[SLQ_AXES] = {0};
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        int ray = slq_ray_of(geometry, stack->site, phase, time);
        stack->expected_s[phase] =
            slq_grid_value(&geometry->rays[ray].times, point, gradient) + geometry->terms_s[ray];
    }
    double turn = slq_frame_azimuth(geometry->frame, point) * SLQ_RADIANS;
    stack->slowness[0] = gradient[SLQ_X] * cos(turn) + gradient[SLQ_Y] * sin(turn);
    stack->slowness[1] = gradient[SLQ_Y] * cos(turn) - gradient[SLQ_X] * sin(turn);
    stack->slowness[2] = gradient[SLQ_Z];
}

static int compare_arrivals(const void *first, const void *second) {
    const slq_station_stack *a = first;
    const slq_station_stack *b = second;
    int order = SLQ_COMPARE(a->expected_s[SLQ_S], b->expected_s[SLQ_S]);
    return order ? order : SLQ_COMPARE(a->site, b->site);
}

static slq_point point_of(const slq_geometry *geometry, const slq_family *family) {
    return slq_confine(&geometry->volume, slq_to_point(geometry->frame, family->place));
}

/* A site counts only if it had data for one of the family's events. */
static bool was_recording(const slq_site *site, const slq_family *family) {
    for (size_t i = 0; i < family->member_count; i++) {
        if (slq_choose_sensor(site,
                              (slq_span){family->members[i], family->members[i] + SLQ_MINUTE})) {
            return true;
        }
    }
    return false;
}

static void follow_template(double rate_hz, slq_family *family) {
    for (size_t i = 0; i < family->trace_count; i++) {
        const slq_template_trace *trace = &family->traces[i];
        size_t at = 0;
        while (at < family->stack_count && family->stacks[at].site != trace->site) {
            at++;
        }
        if (trace->site >= 0 && at == family->stack_count) {
            family->stacks[family->stack_count++] = empty_stack(trace->site);
            memcpy(family->stacks[at].slowness, trace->slowness, sizeof trace->slowness);
        }
        if (trace->site >= 0) {
            double *s_s = &family->stacks[at].expected_s[SLQ_S];
            *s_s = fmax(*s_s, trace->offset / rate_hz + SLQ_TEMPLATE_LEAD_S);
        }
    }
}

bool slq_lay_out_stacks(slq_context *ctx, const slq_recordings *recordings,
                        const slq_geometry *geometry, double rate_hz, size_t most_stations,
                        double before_s, double after_s, slq_family *family) {
    slq_clear_stacks(family);
    family->stacks = slq_alloc(ctx, recordings->site_count, sizeof *family->stacks);
    if (!family->stacks || family->member_count == 0) {
        return family->stacks != NULL;
    }
    if (geometry) {
        slq_point point = point_of(geometry, family);
        for (size_t site = 0; site < recordings->site_count; site++) {
            if (geometry->ranges[site][SLQ_S].count > 0 &&
                was_recording(&recordings->sites[site], family)) {
                family->stacks[family->stack_count] = empty_stack((int)site);
                predict(geometry, point, family->members[0],
                        &family->stacks[family->stack_count++]);
            }
        }
    } else {
        follow_template(rate_hz, family);
    }
    slq_sort(family->stacks, family->stack_count, sizeof *family->stacks, compare_arrivals);
    family->stack_count = SLQ_MIN(family->stack_count, most_stations);
    for (size_t i = 0; i < family->stack_count; i++) {
        family->stacks[i].offset =
            (int)lround((family->stacks[i].expected_s[SLQ_S] - before_s) * rate_hz);
        family->stacks[i].length = (int)lround((before_s + after_s) * rate_hz);
    }
    return true;
}

/* Times are counted from the family's origin. */
static void add_as_event(slq_context *ctx, const slq_geometry *geometry, const slq_family *family,
                         slq_event_list *events) {
    slq_event *event = slq_begin_event(ctx, events);
    if (event) {
        event->place = family->place;
    }
    for (size_t i = 0; event && i < SLQ_PHASES * family->stack_count; i++) {
        const slq_station_stack *stack = &family->stacks[i / SLQ_PHASES];
        slq_phase phase = i % SLQ_PHASES;
        if (!isnan(stack->picked_s[phase])) {
            slq_add_arrival(
                ctx, events,
                (slq_pick){slq_duration(stack->picked_s[phase]), 1, NAN, stack->site, 0, phase},
                slq_ray_of(geometry, stack->site, phase, family->members[0]));
        }
    }
}

static void move_family(const slq_geometry *geometry, const slq_event *event, slq_time period,
                        slq_family *family) {
    int shift = (int)slq_floor_div(event->time + period / 2, period);
    family->place = event->place;
    family->horizontal_error_km = event->horizontal_error_km;
    family->depth_error_km = event->depth_error_km;
    for (size_t i = 0; i < family->member_count; i++) {
        family->members[i] += shift * period;
    }
    for (size_t i = 0; i < family->stack_count; i++) {
        slq_station_stack *stack = &family->stacks[i];
        stack->offset -= shift;
        for (int j = 0; j < stack->onset_count; j++) {
            stack->onsets_s[j] -= slq_seconds(shift * period);
        }
        predict(geometry, point_of(geometry, family), family->members[0], stack);
        for (int phase = 0; phase < SLQ_PHASES; phase++) {
            stack->picked_s[phase] -= slq_seconds(shift * period);
            /* A pick that the hypocentre cannot explain is of something else. */
            stack->picked_s[phase] = fabs(stack->picked_s[phase] - stack->expected_s[phase]) < 2
                                         ? stack->picked_s[phase]
                                         : NAN;
        }
    }
}

static void pick_and_move(slq_context *ctx, const slq_model *model, const slq_locator *locator,
                          double search_s, slq_family_list *families) {
    enum { FEWEST_PICKS = 5 };
    slq_event_list events = {0};
    if (slq_pick_stacks(ctx, model, search_s, families)) {
        for (size_t i = 0; i < families->count; i++) {
            add_as_event(ctx, locator->geometry, &families->items[i], &events);
        }
    }
    if (!slq_failed(ctx) && slq_locate_events(ctx, locator, &events, 0)) {
        for (size_t i = 0; i < events.count; i++) {
            if (!events.events[i].rejection && events.events[i].arrival_count >= FEWEST_PICKS) {
                move_family(locator->geometry, &events.events[i],
                            slq_grid_period(&families->conditioning), &families->items[i]);
            }
        }
    }
    slq_event_list_free(&events);
}

bool slq_locate_families(slq_context *ctx, const slq_model *model, const slq_locator *locator,
                         slq_family_list *families) {
    for (size_t round = 0; round < SLQ_COUNT(SEARCHES_S) && !slq_failed(ctx); round++) {
        pick_and_move(ctx, model, locator, SEARCHES_S[round], families);
    }
    return !slq_failed(ctx);
}
