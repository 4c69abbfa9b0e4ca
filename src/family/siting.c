#include "family/siting.h"

#include "base/memory.h"
#include "family/stacker.h"
#include "nn/inference.h"
#include "nn/window.h"

#include <string.h>

static const double LEAST_PROBABILITY = 0.25;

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

typedef struct {
    const slq_model *model;
    slq_network *network;
    float *workspace, *window;
    uint8_t *live;
    slq_conditioner conditioner;
    double stack_rate_hz, search_s;
} stack_picker;

/* In samples of the model's grid from the origin, with the two arrivals in the middle. */
static int64_t window_start(const stack_picker *p, const slq_station_stack *stack) {
    const slq_model_description *model = &p->model->description;
    return llround((stack->expected_s[SLQ_P] + stack->expected_s[SLQ_S]) / 2 *
                   model->conditioning.rate_hz) -
           model->samples / 2;
}

static void feed_stack(slq_context *ctx, stack_picker *p, const slq_station_stack *stack,
                       int lane) {
    size_t length = (size_t)p->model->description.samples;
    memset(p->window, 0, 3 * length * sizeof(float));
    for (size_t c = 0; c < SLQ_COMPONENTS; c++) {
        slq_segment segment = {slq_duration(stack->offset / p->stack_rate_hz), p->stack_rate_hz,
                               stack->samples + c * (size_t)stack->length, (size_t)stack->length};
        slq_condition(
            ctx, &p->conditioner, &segment,
            &(slq_grid_trace){window_start(p, stack), length, p->window + c * length, p->live});
    }
    slq_feed_window(&p->model->description, p->window, stack->sensor && stack->sensor->numbered,
                    slq_network_input(p->network, p->workspace), lane);
}

/* The centre of the top of the highest peak near the expected time. */
static double read_pick(const stack_picker *p, slq_activation output, int lane,
                        const slq_station_stack *stack, slq_phase phase) {
    int channel = slq_model_output(p->model, slq_phase_letter(phase));
    double rate_hz = p->model->description.conditioning.rate_hz;
    double start = (double)window_start(p, stack);
    int from = (int)fmax(1, (stack->expected_s[phase] - p->search_s) * rate_hz - start);
    int to =
        (int)fmin(output.length - 2, (stack->expected_s[phase] + p->search_s) * rate_hz - start);
    if (channel < 0 || stack->count == 0 || from >= to) {
        return NAN;
    }
    const float *curve = slq_activation_at(output, channel, 0) + lane;
    ptrdiff_t top = from;
    for (ptrdiff_t t = from; t <= to; t++) {
        top = curve[t * SLQ_BATCH] > curve[top * SLQ_BATCH] ? t : top;
    }
    double level = 0.75 * curve[top * SLQ_BATCH];
    double moment = 0;
    double mass = 0;
    for (ptrdiff_t t = SLQ_MAX(from, top - (ptrdiff_t)rate_hz);
         t <= SLQ_MIN(to, top + (ptrdiff_t)rate_hz); t++) {
        moment += fmax(curve[t * SLQ_BATCH] - level, 0) * (double)t;
        mass += fmax(curve[t * SLQ_BATCH] - level, 0);
    }
    return top > from && top < to && curve[top * SLQ_BATCH] >= LEAST_PROBABILITY
               ? (start + moment / mass) / rate_hz
               : NAN;
}

static void read_onsets(const stack_picker *p, slq_activation output, int lane,
                        slq_station_stack *stack) {
    double rate_hz = p->model->description.conditioning.rate_hz;
    stack->onset_count = 0;
    for (int phase = SLQ_S; stack->count > 0 && phase >= SLQ_P; phase--) {
        int channel = slq_model_output(p->model, slq_phase_letter(phase));
        float highest = 0;
        for (int t = 0; channel >= 0 && t < output.length; t++) {
            float value = slq_activation_at(output, channel, t)[lane];
            if (value >= LEAST_PROBABILITY && value > highest &&
                stack->onset_count < SLQ_MOST_ONSETS) {
                highest = value;
                stack->onsets_s[stack->onset_count] =
                    (double)(window_start(p, stack) + t) / rate_hz;
            } else if (highest > 0 && value < highest / 2 && value < LEAST_PROBABILITY) {
                highest = 0;
                stack->onset_count++;
            }
        }
    }
}

static void pick_family(slq_context *ctx, stack_picker *p, slq_family *family) {
    for (size_t first = 0; first < family->stack_count; first += SLQ_BATCH) {
        int count = (int)SLQ_MIN(family->stack_count - first, SLQ_BATCH);
        for (int lane = 0; lane < count; lane++) {
            feed_stack(ctx, p, &family->stacks[first + (size_t)lane], lane);
        }
        slq_activation output = slq_network_run(p->network, p->workspace);
        for (int lane = 0; lane < count; lane++) {
            slq_station_stack *stack = &family->stacks[first + (size_t)lane];
            stack->picked_s[SLQ_P] = read_pick(p, output, lane, stack, SLQ_P);
            stack->picked_s[SLQ_S] = read_pick(p, output, lane, stack, SLQ_S);
            read_onsets(p, output, lane, stack);
        }
    }
}

static bool pick_stacks(slq_context *ctx, const slq_model *model, double search_s,
                        slq_family_list *families) {
    size_t length = (size_t)model->description.samples;
    stack_picker p = {model,
                      slq_network_new(ctx, &model->graph, model->parameters),
                      NULL,
                      slq_alloc(ctx, 3 * length, sizeof(float)),
                      slq_alloc(ctx, length, 1),
                      .stack_rate_hz = families->conditioning.rate_hz,
                      .search_s = search_s};
    p.workspace = p.network ? slq_network_workspace(ctx, p.network) : NULL;
    slq_conditioner_init(&p.conditioner, &model->description.conditioning);
    for (size_t i = 0; p.workspace && p.window && p.live && i < families->count; i++) {
        pick_family(ctx, &p, &families->items[i]);
    }
    slq_conditioner_free(&p.conditioner);
    slq_network_free(p.network);
    free(p.workspace);
    free(p.window);
    free(p.live);
    return !slq_failed(ctx);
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
    if (pick_stacks(ctx, model, search_s, families)) {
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
