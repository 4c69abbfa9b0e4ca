#include "family/stack_picker.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/random.h"
#include "dsp/series.h"
#include "nn/inference.h"
#include "nn/window.h"

#include <string.h>

/* Of a peak in the picker's curves that counts as a pick. */
static const double LEAST_PROBABILITY = 0.25;

/* Until P has been picked, depth and origin time trade off, and its expected time is less sure. */
static const double P_SLACK_S = 2;

/* At an onset, the power over the first time is this factor above any in the seconds before. */
static const double ONSET_S = 2.5, CLEAR_RISE = 3;
enum { PRECURSOR_S = 4 };

/* S keeps the first share of its probability where the power does not rise. P counts for S at the
 * second, where the power after it is above the third share of the stack's peak. */
static const double WEIGHT_WITHOUT_RISE = 0.35, WEIGHT_OF_P = 0.5, STRONG_SHARE = 0.6;

/* A stack can be far cleaner than anything the picker was trained on, and it then takes any faint
 * precursor for an onset. With noise added it does not, but its times are less sharp. So its curves
 * are averaged over these signal-to-noise ratios, from the top of its training range up. */
static const double SNRS_DB[] = {10, 16, 24};

/* A network's picks also move by a sample or two with the window's start, so each draw has its own.
 */
enum { WINDOW_STEP = 3, THOROUGH_DRAWS = 5 };

/* Curves under the first can make no pick, and are not weighed. A pick is the centre of what stands
 * above the second share of its peak, which is steadier than the highest sample. */
static const float NEGLIGIBLE_PROBABILITY = 0.02F;
static const double PEAK_TOP_SHARE = 0.75;

typedef struct {
    const slq_model *model;
    const slq_network *network;
    double stack_rate_hz;
    size_t draws;

    /* Each thread has its own. */
    float *workspace, *window, *noise;
    float *conditioned; /* by component: the stack in hand, as far as any draw's window reaches */
    uint8_t *live;
    slq_conditioner conditioner;
    slq_feeder feeder;
} stack_picker;

static size_t conditioned_length(const stack_picker *p) {
    return slq_samples_with_context(&p->model->description) + WINDOW_STEP * p->draws;
}

/* In samples of the model's grid from the origin, with the two arrivals in the middle. */
static int64_t window_start(const stack_picker *p, const slq_station_stack *stack) {
    const slq_model_description *model = &p->model->description;
    return llround((stack->expected_s[SLQ_P] + stack->expected_s[SLQ_S]) / 2 *
                   model->conditioning.rate_hz) -
           model->samples / 2;
}

static void add_noise(const slq_context *ctx, stack_picker *p, const slq_station_stack *stack,
                      int draw) {
    size_t length = slq_samples_with_context(&p->model->description);
    double rate_hz = p->model->description.conditioning.rate_hz;
    double peak = 0;
    for (int second = 0; second * rate_hz < (double)length; second++) {
        peak = fmax(peak, slq_signal_power(p->window, length, second * rate_hz, rate_hz));
    }
    slq_random random = slq_random_stream(slq_hash_text(1, stack->sensor->name), (uint64_t)draw);
    for (size_t c = 0; c < SLQ_COMPONENTS; c++) {
        slq_random_noise(&random, p->noise, length);
        slq_filter_apply(&p->conditioner.filter, ctx->simd, p->noise, length);
        double power = slq_energy(p->noise, length) / (double)length;
        if (stack->sensor->channels[c]) {
            double snr_db = SNRS_DB[(size_t)draw % SLQ_COUNT(SNRS_DB)];
            slq_add_scaled(p->window + c * length, p->noise, length,
                           (float)sqrt(peak / power * pow(10, -snr_db / 10)));
        }
    }
}

static void condition_stack(slq_context *ctx, stack_picker *p, const slq_station_stack *stack) {
    size_t length = conditioned_length(p);
    int64_t first = window_start(p, stack) - p->model->description.context;
    memset(p->conditioned, 0, SLQ_COMPONENTS * length * sizeof(float));
    for (size_t c = 0; c < SLQ_COMPONENTS; c++) {
        slq_segment segment = {slq_duration(stack->offset / p->stack_rate_hz), p->stack_rate_hz,
                               stack->samples + c * (size_t)stack->length, (size_t)stack->length};
        slq_condition(ctx, &p->conditioner, &segment,
                      &(slq_grid_trace){first, length, p->conditioned + c * length, p->live});
    }
}

/* A stack's draws come in order. */
static void feed_stack(slq_context *ctx, stack_picker *p, const slq_station_stack *stack, int draw,
                       int lane) {
    size_t length = slq_samples_with_context(&p->model->description);
    if (draw == 0) {
        condition_stack(ctx, p, stack);
    }
    for (size_t c = 0; c < SLQ_COMPONENTS; c++) {
        memcpy(p->window + c * length,
               p->conditioned + c * conditioned_length(p) + WINDOW_STEP * draw,
               length * sizeof(float));
    }
    add_noise(ctx, p, stack, draw);
    slq_feed_window(&p->feeder, p->window, stack->sensor->numbered,
                    slq_network_input(p->network, p->workspace), lane);
}

static void keep_curves(const stack_picker *p, slq_activation output, int lane, int draw,
                        const slq_station_stack *stack, float *values, slq_stack_curves *curves) {
    double rate_hz = p->model->description.conditioning.rate_hz;
    *curves = (slq_stack_curves){.start_s = (double)window_start(p, stack) / rate_hz -
                                            stack->offset / p->stack_rate_hz,
                                 rate_hz,
                                 output.length};
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        int channel = slq_model_output(p->model, slq_phase_letter(phase));
        curves->values[phase] = values + phase * output.length;
        for (int t = 0; channel >= 0 && stack->count > 0 && t + WINDOW_STEP * draw < output.length;
             t++) {
            curves->values[phase][t + WINDOW_STEP * draw] +=
                slq_activation_at(output, channel, t)[lane] / (float)p->draws;
        }
    }
}

/* Of the horizontals, or of the vertical if that is all. Times are from the stack's first sample.
 */
static double mean_power(const slq_station_stack *stack, double rate_hz, double from_s,
                         double to_s) {
    bool horizontal = stack->sensor->channels[SLQ_NORTH] || stack->sensor->channels[SLQ_EAST];
    int from = (int)SLQ_CLAMP(from_s * rate_hz, 0, stack->length - 1);
    int to = (int)SLQ_CLAMP(to_s * rate_hz, from + 1, stack->length);
    double energy = 1e-300; /* never zero, as powers are divided by each other */
    for (int c = horizontal ? SLQ_NORTH : SLQ_VERTICAL; c < SLQ_COMPONENTS; c++) {
        energy += slq_energy(stack->samples + c * stack->length + from, (size_t)(to - from));
    }
    return energy / (to - from);
}

/* Where a stack's strong waves last for seconds, the picker may call their start P, and a later
 * swell S. So S counts by how sharply the power rises, and so does a P that is as strong as any S.
 */
static void weigh_by_power(const slq_station_stack *stack, double rate_hz,
                           slq_stack_curves *curves) {
    double peak = 0;
    for (int second = 0; second < stack->length / rate_hz; second++) {
        peak = fmax(peak, mean_power(stack, rate_hz, second, second + ONSET_S));
    }
    for (int t = 0; t < curves->length; t++) {
        float *s = &curves->values[SLQ_S][t];
        float p = curves->values[SLQ_P][t];
        if (fmaxf(*s, p) < NEGLIGIBLE_PROBABILITY) {
            continue;
        }
        double time_s = curves->start_s + t / curves->rate_hz;
        double after = mean_power(stack, rate_hz, time_s, time_s + ONSET_S);
        double before = 0;
        for (int second = 0; second < PRECURSOR_S; second++) {
            double end_s = time_s - second;
            before = fmax(before, mean_power(stack, rate_hz, end_s - ONSET_S, end_s));
        }
        double rise = SLQ_CLAMP(log(after / before) / log(CLEAR_RISE), 0, 1);
        *s *= (float)(WEIGHT_WITHOUT_RISE + (1 - WEIGHT_WITHOUT_RISE) * rise);
        if (after > STRONG_SHARE * peak) {
            *s = fmaxf(*s, (float)(WEIGHT_OF_P * rise * p));
        }
    }
}

static slq_stack_curves *annotate_family(slq_context *ctx, stack_picker *p,
                                         const slq_family *family) {
    size_t each = SLQ_PHASES * (size_t)p->model->description.samples;
    slq_stack_curves *curves =
        slq_alloc(ctx, family->stack_count, sizeof *curves + each * sizeof(float));
    if (!curves) {
        return NULL;
    }
    size_t windows = p->draws * family->stack_count;
    for (size_t first = 0; first < windows; first += SLQ_BATCH) {
        size_t end = SLQ_MIN(windows, first + SLQ_BATCH);
        for (size_t i = first; i < end; i++) {
            feed_stack(ctx, p, &family->stacks[i / p->draws], (int)(i % p->draws),
                       (int)(i - first));
        }
        slq_activation output = slq_network_run(p->network, p->workspace);
        for (size_t i = first; i < end; i++) {
            size_t stack = i / p->draws;
            float *values = (float *)(curves + family->stack_count) + stack * each;
            keep_curves(p, output, (int)(i - first), (int)(i % p->draws), &family->stacks[stack],
                        values, &curves[stack]);
        }
    }
    for (size_t i = 0; i < family->stack_count; i++) {
        weigh_by_power(&family->stacks[i], p->stack_rate_hz, &curves[i]);
    }
    return curves;
}

/* One thread's share. */
static void annotate_families(slq_context *ctx, stack_picker p, const slq_family_list *families,
                              slq_stack_curves **curves) {
    size_t length = conditioned_length(&p);
    slq_conditioner_init(&p.conditioner, &p.model->description.conditioning);
    slq_feeder_init(ctx, &p.feeder, &p.model->description);
    p.workspace = slq_network_workspace(ctx, p.network);
    p.window = slq_alloc(ctx, SLQ_COMPONENTS * length, sizeof(float));
    p.conditioned = slq_alloc(ctx, SLQ_COMPONENTS * length, sizeof(float));
    p.noise = slq_alloc(ctx, length, sizeof(float));
    p.live = slq_alloc(ctx, length, 1);
#pragma omp for schedule(dynamic)
    for (size_t i = 0; i < families->count; i++) {
        if (!slq_failed(ctx)) {
            curves[i] = annotate_family(ctx, &p, &families->items[i]);
        }
    }
    slq_conditioner_free(&p.conditioner);
    slq_feeder_free(&p.feeder);
    free(p.workspace);
    free(p.window);
    free(p.noise);
    free(p.conditioned);
    free(p.live);
}

bool slq_annotate_stacks(slq_context *ctx, const slq_model *model, const slq_family_list *families,
                         bool thorough, slq_stack_curves **curves) {
    if (families->count == 0) {
        return true;
    }
    slq_network *network = slq_network_new(ctx, &model->graph, model->parameters);
    stack_picker picker = {model, network, families->conditioning.rate_hz,
                           SLQ_COUNT(SNRS_DB) * (thorough ? THOROUGH_DRAWS : 1)};
    if (network) {
#pragma omp parallel num_threads((int)SLQ_MIN((size_t)ctx->threads, families->count))
        annotate_families(ctx, picker, families, curves);
    }
    slq_network_free(network);
    return !slq_failed(ctx);
}

/* The centre of the top of the highest peak near the expected time, all in samples of the curve. */
static double read_pick(const float *curve, int length, double expected, double search, int width) {
    int from = (int)fmax(1, expected - search);
    int to = (int)fmin(length - 2, expected + search);
    int top = from;
    for (int t = from; t <= to; t++) {
        if (curve[t] > curve[top]) {
            top = t;
        }
    }
    if (top <= from || top >= to || curve[top] < LEAST_PROBABILITY) {
        return NAN;
    }
    double level = PEAK_TOP_SHARE * curve[top];
    double moment = 0;
    double mass = 0;
    for (int t = SLQ_MAX(from, top - width); t <= SLQ_MIN(to, top + width); t++) {
        moment += fmax(curve[t] - level, 0) * t;
        mass += fmax(curve[t] - level, 0);
    }
    return moment / mass;
}

static void read_onsets(const slq_stack_curves *curves, double start_s, slq_station_stack *stack) {
    stack->onset_count = 0;
    for (int phase = SLQ_S; phase >= SLQ_P; phase--) {
        float highest = 0;
        for (int t = 0; t < curves->length && stack->onset_count < SLQ_MOST_ONSETS; t++) {
            float value = curves->values[phase][t];
            if (value >= LEAST_PROBABILITY && value > highest) {
                highest = value;
                stack->onsets_s[stack->onset_count] = start_s + t / curves->rate_hz;
            } else if (highest > 0 && value < highest / 2 && value < LEAST_PROBABILITY) {
                highest = 0;
                stack->onset_count++;
            }
        }
    }
}

void slq_pick_stacks(const slq_stack_curves *curves, double stack_rate_hz, double search_s,
                     slq_family *family) {
    for (size_t i = 0; i < family->stack_count; i++) {
        slq_station_stack *stack = &family->stacks[i];
        const slq_stack_curves *own = &curves[i];
        double start_s = slq_curves_start_s(own, stack, stack_rate_hz);
        for (int phase = 0; phase < SLQ_PHASES; phase++) {
            double expected = (stack->expected_s[phase] - start_s) * own->rate_hz;
            double reach_s = phase == SLQ_P ? search_s + P_SLACK_S : search_s;
            double picked = read_pick(own->values[phase], own->length, expected,
                                      reach_s * own->rate_hz, (int)own->rate_hz);
            stack->picked_s[phase] = start_s + picked / own->rate_hz;
        }
        read_onsets(own, start_s, stack);
    }
}
