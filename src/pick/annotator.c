#include "pick/annotator.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/gaps.h"
#include "dsp/series.h"
#include "nn/window.h"

#include <string.h>

/* A window with less real data than this is not shown to the network. */
static const float LEAST_LIVE_SHARE = 0.2F;

/* At each end of a window the network has little context, so its say fades over this share. */
static const float TAPER_SHARE = 0.1F;

struct slq_annotator {
    slq_annotator_setup setup;
    size_t window_length, context; /* the latter on each side */
    slq_segment_reader reader;
    slq_conditioner conditioner;
    slq_feeder feeder;
    float *workspace, *window, *taper;

    slq_grid_trace traces[SLQ_COMPONENTS];
    float *curves[SLQ_PHASES], *weights;
    uint8_t *live_components;

    /* The windows in the network's lanes. */
    float *inputs, *outputs;
    size_t input_size, output_size; /* of one */
    size_t starts[SLQ_BATCH];
    float live_shares[SLQ_BATCH];
    int waiting;
};

static void shape_taper(const slq_model_description *model, float *taper) {
    /* Never quite zero, so that windows without overlap still cover everything. */
    const float least = 1e-4F;
    for (int t = 0; t < model->samples; t++) {
        int inside = SLQ_MIN(t - model->blinding[0], model->samples - 1 - t - model->blinding[1]);
        taper[t] = fmaxf(least, fminf(1, (float)inside / (TAPER_SHARE * (float)model->samples)));
    }
}

slq_annotator *slq_annotator_new(slq_context *ctx, const slq_annotator_setup *setup,
                                 size_t longest) {
    slq_annotator *a = slq_alloc(ctx, 1, sizeof *a);
    if (!a) {
        return NULL;
    }
    const slq_model_description *model = &setup->model->description;
    a->setup = *setup;
    a->window_length = (size_t)model->samples;
    a->context = (size_t)model->context;
    a->reader.records.waveforms = setup->recordings->waveforms;
    a->reader.max_gap_s = setup->recordings->options.max_gap_s;
    slq_conditioner_init(&a->conditioner, &model->conditioning);
    slq_feeder_init(ctx, &a->feeder, model);
    size_t room = longest + 2 * (a->window_length + a->context);
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        a->traces[c].samples = slq_alloc(ctx, room, sizeof(float));
        a->traces[c].live = slq_alloc(ctx, room, 1);
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        a->curves[phase] = slq_alloc(ctx, room, sizeof(float));
    }
    a->weights = slq_alloc(ctx, room, sizeof(float));
    a->live_components = slq_alloc(ctx, room, 1);
    a->workspace = slq_network_workspace(ctx, setup->network);
    a->window = slq_alloc(ctx, SLQ_COMPONENTS * slq_samples_with_context(model), sizeof(float));
    const slq_graph *graph = &setup->model->graph;
    a->input_size = slq_output_size(&graph->layers[0]) / SLQ_BATCH;
    a->output_size = slq_output_size(&graph->layers[graph->layer_count - 1]) / SLQ_BATCH;
    a->inputs = slq_alloc_aligned(ctx, SLQ_BATCH * a->input_size, sizeof(float));
    a->outputs = slq_alloc_aligned(ctx, SLQ_BATCH * a->output_size, sizeof(float));
    a->taper = slq_alloc(ctx, a->window_length, sizeof(float));
    if (slq_failed(ctx)) {
        slq_annotator_free(a);
        return NULL;
    }
    shape_taper(model, a->taper);
    return a;
}

void slq_annotator_free(slq_annotator *annotator) {
    if (!annotator) {
        return;
    }
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        free(annotator->traces[c].samples);
        free(annotator->traces[c].live);
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        free(annotator->curves[phase]);
    }
    slq_segment_reader_free(&annotator->reader);
    slq_conditioner_free(&annotator->conditioner);
    slq_feeder_free(&annotator->feeder);
    free(annotator->weights);
    free(annotator->live_components);
    free(annotator->workspace);
    free(annotator->window);
    free(annotator->inputs);
    free(annotator->outputs);
    free(annotator->taper);
    free(annotator);
}

SLQ_WIDEST static float live_share(const uint8_t *live, size_t count) {
    int sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++) {
        sum += live[i] != 0;
    }
    return (float)sum / (float)count;
}

/* SeisBench's stacking "max". Weights of 1 leave nothing for the average to change. */
static void keep_maxima(slq_annotator *a, const float *output, size_t start, float *curve) {
    const int *blinding = a->setup.model->description.blinding;
    for (size_t t = (size_t)blinding[0]; t + (size_t)blinding[1] < a->window_length; t++) {
        curve[start + t] = fmaxf(curve[start + t], output[t]);
        a->weights[start + t] = 1;
    }
}

SLQ_WIDEST static void add_tapered(const slq_annotator *a, const float *output, float share,
                                   float *curve) {
    const float *taper = a->taper;
#pragma omp simd
    for (size_t t = 0; t < a->window_length; t++) {
        curve[t] += share * taper[t] * output[t];
    }
}

static void stack_window(slq_annotator *a, int lane) {
    const slq_model *model = a->setup.model;
    bool averaged = model->description.stacking != SLQ_STACK_MAX;
    size_t start = a->starts[lane];
    if (averaged) {
        slq_add_scaled(a->weights + start, a->taper, a->window_length, a->live_shares[lane]);
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        int channel = slq_model_output(model, slq_phase_letter(phase));
        if (channel < 0) {
            continue;
        }
        const float *output =
            a->outputs + (size_t)lane * a->output_size + (size_t)channel * a->window_length;
        if (averaged) {
            add_tapered(a, output, a->live_shares[lane], a->curves[phase] + start);
        } else {
            keep_maxima(a, output, start, a->curves[phase]);
        }
    }
}

static void run_waiting_windows(slq_annotator *a) {
    slq_network_run_windows(a->setup.network, a->workspace, a->inputs, a->outputs);
    for (int lane = 0; lane < a->waiting; lane++) {
        stack_window(a, lane);
    }
    a->waiting = 0;
}

static void add_window(slq_annotator *a, size_t start, bool numbered) {
    size_t length = a->window_length + 2 * a->context;
    size_t first = start - a->context;
    float share = live_share(a->live_components + start, a->window_length);
    if (share < LEAST_LIVE_SHARE) {
        return;
    }
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        memcpy(a->window + c * length, a->traces[c].samples + first, length * sizeof(float));
        /* Nothing is picked there. */
        slq_mirror_into_gaps(a->window + c * length, a->traces[c].live + first, length);
    }
    slq_prepare_window(&a->feeder, a->window, numbered,
                       a->inputs + (size_t)a->waiting * a->input_size);
    a->starts[a->waiting] = start;
    a->live_shares[a->waiting++] = share;
    if (a->waiting == SLQ_BATCH) {
        run_waiting_windows(a);
    }
}

static void count_live_components(slq_annotator *a, size_t count) {
    const uint8_t *vertical = a->traces[SLQ_VERTICAL].live;
    const uint8_t *north = a->traces[SLQ_NORTH].live;
    const uint8_t *east = a->traces[SLQ_EAST].live;
    uint8_t *sums = a->live_components;
    uint8_t least = (uint8_t)a->setup.recordings->options.min_components;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        uint8_t sum = (uint8_t)(vertical[i] + north[i] + east[i]);
        sums[i] = sum >= least ? sum : 0;
    }
}

SLQ_WIDEST static void average_windows(slq_annotator *a, size_t count) {
    const float *restrict weights = a->weights;
    uint8_t *restrict live = a->live_components;
    float *restrict p = a->curves[SLQ_P];
    float *restrict s = a->curves[SLQ_S];
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        int seen = (weights[i] > 0) & (live[i] > 0);
        float scale = (float)seen / (weights[i] + (float)!seen);
        live[i] = (uint8_t)(live[i] * seen);
        p[i] *= scale;
        s[i] *= scale;
    }
}

slq_grid_trace slq_annotation_input(const slq_annotator_setup *setup,
                                    const slq_annotation *annotation) {
    int64_t step = setup->step;
    int64_t length = setup->model->description.samples;
    int64_t first = slq_ceil_div(annotation->first - length + 1, step) * step;
    int64_t last = slq_floor_div(annotation->first + (int64_t)annotation->count - 1, step) * step;
    int64_t context = setup->model->description.context;
    return (slq_grid_trace){first - context, (size_t)(last + length - first + 2 * context)};
}

slq_block_reading slq_last_reading(const slq_annotator *annotator) {
    return (slq_block_reading){.traces = annotator->traces, .reader = &annotator->reader};
}

bool slq_annotate(slq_context *ctx, slq_annotator *annotator, const slq_sensor *sensor,
                  slq_annotation *annotation) {
    slq_annotator *a = annotator;
    slq_grid_trace input = slq_annotation_input(&a->setup, annotation);
    int64_t first = input.first;
    size_t count = input.count;
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        a->traces[c].first = first;
        a->traces[c].count = count;
        if (!slq_read_conditioned(ctx, &a->reader, sensor->channels[c], &a->conditioner,
                                  &a->traces[c])) {
            return false;
        }
    }
    count_live_components(a, count);
    memset(a->curves[SLQ_P], 0, count * sizeof(float));
    memset(a->curves[SLQ_S], 0, count * sizeof(float));
    memset(a->weights, 0, count * sizeof(float));
    for (size_t start = a->context; start + a->window_length + a->context <= count;
         start += (size_t)a->setup.step) {
        add_window(a, start, sensor->numbered);
    }
    if (a->waiting > 0) {
        run_waiting_windows(a);
    }
    average_windows(a, count);

    int64_t skipped = annotation->first - first;
    annotation->period = a->conditioner.period;
    annotation->live_components = a->live_components + skipped;
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        annotation->components[c] = a->traces[c].samples + skipped;
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        bool known = slq_model_output(a->setup.model, slq_phase_letter(phase)) >= 0;
        annotation->probabilities[phase] = known ? a->curves[phase] + skipped : NULL;
    }
    return true;
}
