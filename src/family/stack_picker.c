#include "family/stack_picker.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "nn/inference.h"
#include "nn/window.h"

#include <string.h>

static const double LEAST_PROBABILITY = 0.25;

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
    ptrdiff_t top = slq_highest_between(curve, from, to);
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

bool slq_pick_stacks(slq_context *ctx, const slq_model *model, double search_s,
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
