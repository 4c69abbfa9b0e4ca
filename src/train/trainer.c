#include "train/trainer.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"
#include "nn/backprop.h"
#include "nn/inference.h"
#include "nn/model_file.h"
#include "nn/tied_dense.h"
#include "plot/chart.h"
#include "train/checkpoint.h"
#include "train/groups.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

#define FIELD(name) offsetof(slq_training_options, name)
static const slq_option OPTIONS[] = {
    {"windows", SLQ_OPTION_INTEGER, FIELD(windows), "N", "500000", 1, 2e9,
     .help = "examples to train on"},
    {"batch", SLQ_OPTION_INTEGER, FIELD(batch), "N", "64", SLQ_BATCH, 4096,
     .help = "examples a step: a multiple of 16, and each thread takes 16 at a time"},
    {"learning-rate", SLQ_OPTION_NUMBER, FIELD(learning_rate), "RATE", NULL, 1e-9, 1,
     .help = "at its highest; by default 0.005 for the compact network, 0.001 for Thomas's, and a "
             "fifth of that with --from"},
    {"schedule", SLQ_OPTION_CHOICE, FIELD(schedule), "one-cycle|constant", "one-cycle",
     .help = "whether the rate rises and then falls to zero"},
    {"weight-decay", SLQ_OPTION_NUMBER, FIELD(weight_decay), "RATE", "0.02", 0, 1,
     .help = "AdamW's; 0 gives plain Adam"},
    {"label-width", SLQ_OPTION_NUMBER, FIELD(label_width_s), "SECONDS", "0.5", 0.01, 10,
     .help = "standard deviation of the Gaussian label"},
    {"tie-dense", SLQ_OPTION_FLAG, FIELD(tie_dense),
     .help = "make the Thomas network's dense layer treat all times alike: it learns from far "
             "fewer windows, and its file is far smaller"},
    {"validation-windows", SLQ_OPTION_INTEGER, FIELD(validation_windows), "N", "2048", 0, 1e7,
     .help = "examples of the dev split behind each validation loss"},
    {"stop-at", SLQ_OPTION_NUMBER, FIELD(stop_at), "SHARE", "1", 0, 1,
     .help = "stop at the first checkpoint from this share of the run on, to resume later"},
    {0}};
static const slq_preset_value PRESETS[] = {{"thomas2021|lin2024", "batch", "32"},
                                           {"thomas2021|lin2024", "learning-rate", "0.0001"},
                                           {"thomas2021|lin2024", "schedule", "constant"},
                                           {"thomas2021|lin2024", "weight-decay", "0"},
                                           {"thomas2021|lin2024", "label-width", "0.4"},
                                           {0}};
const slq_option_group slq_training_option_group = {"Training", OPTIONS, PRESETS};

static const double LEAST_CHECKPOINT_INTERVAL_S = 20;

typedef struct {
    slq_example_maker *maker;
    slq_tape tape;
} worker;

typedef struct {
    slq_model *model;
    const slq_example_sources *sources;
    slq_training_options options;
    int groups; /* of SLQ_BATCH windows, in a step */
    int threads;
    int64_t steps;
    int points; /* on the learning curve */

    worker *workers;
    slq_backprop *backprop;
    float *examples, *gradients;
    double *losses;
    slq_training_state state;
} trainer;

static double mean_of(const double *values, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += values[i];
    }
    return count ? sum / count : NAN;
}

/* One cycle (Smith 2018): up over the first twentieth of the run, then down along a cosine. */
static double learning_rate(const trainer *t) {
    const double warm_up = 0.05;
    double done = ((double)t->state.optimiser.steps + 0.5) / (double)t->steps;
    double shape =
        done < warm_up ? done / warm_up : (1 + cos(M_PI * (done - warm_up) / (1 - warm_up))) / 2;
    return t->options.learning_rate * (t->options.schedule == SLQ_ONE_CYCLE ? shape : 1);
}

static size_t group_size(const trainer *t) {
    return slq_output_size(t->model->graph.layers) +
           slq_output_size(slq_output_layer(&t->model->graph));
}

/* A group's input and then its labels. There is room for two steps' worth. */
static float *stored_group(const trainer *t, int64_t group) {
    return t->examples + (size_t)(group % (2 * (int64_t)t->groups)) * group_size(t);
}

static void make_group(slq_context *ctx, const trainer *t, int64_t group) {
    const slq_graph *graph = &t->model->graph;
    slq_activation input = slq_as_written(graph->layers, stored_group(t, group));
    slq_fill_group(
        ctx, t->workers[omp_get_thread_num()].maker, t->model, t->options.label_width_s, SLQ_TRAIN,
        group, input,
        slq_as_written(slq_output_layer(graph), input.values + slq_activation_size(input)));
}

static double learn_from_group(const trainer *t, int64_t group, float *gradient) {
    slq_tape *tape = &t->workers[omp_get_thread_num()].tape;
    slq_random random = slq_random_stream(
        slq_hash_text((uint64_t)t->sources->options.seed, "dropout"), (uint64_t)group);
    size_t input_size = slq_activation_size(tape->input);
    memcpy(tape->input.values, stored_group(t, group), input_size * sizeof(float));
    memcpy(tape->labels.values, stored_group(t, group) + input_size,
           slq_activation_size(tape->labels) * sizeof(float));
    return slq_backpropagate(t->backprop, tape, &random, gradient);
}

/* Whichever thread finishes first makes the next step's examples, and so does not stand idle. */
static double take_step(slq_context *ctx, trainer *t) {
    const slq_graph *graph = &t->model->graph;
    int64_t first = t->state.optimiser.steps * t->groups;
#pragma omp parallel for schedule(dynamic) num_threads(t->threads)
    for (int i = 0; i < 2 * t->groups; i++) {
        if (i < t->groups) {
            t->losses[i] =
                learn_from_group(t, first + i, t->gradients + i * graph->parameter_count);
        } else {
            make_group(ctx, t, first + i);
        }
    }
    slq_optimiser_step(&t->state.optimiser, graph, t->model->parameters, t->gradients, t->groups,
                       learning_rate(t), t->options.weight_decay, t->threads);
    slq_backprop_refresh(t->backprop, t->threads);
    return mean_of(t->losses, t->groups);
}

static double validation_loss(slq_context *ctx, trainer *t) {
    int groups = (int)slq_ceil_div(t->options.validation_windows, SLQ_BATCH);
    slq_network *network =
        groups ? slq_network_new(ctx, &t->model->graph, t->model->parameters) : NULL;
    if (!network) {
        return NAN;
    }
#pragma omp parallel num_threads(t->threads)
    {
        worker *w = &t->workers[omp_get_thread_num()];
        float *workspace = slq_network_workspace(ctx, network);
#pragma omp for schedule(dynamic)
        for (int i = 0; i < groups; i++) {
            if (workspace &&
                slq_fill_group(ctx, w->maker, t->model, t->options.label_width_s, SLQ_DEV, i,
                               slq_network_input(network, workspace), w->tape.labels)) {
                t->losses[i] = slq_mean_cross_entropy(ctx->simd, &t->model->graph,
                                                      slq_network_run(network, workspace),
                                                      w->tape.labels.values);
            }
        }
        free(workspace);
    }
    slq_network_free(network);
    return mean_of(t->losses, groups);
}

static int64_t steps_at(const trainer *t, int point) {
    return t->steps * (point + 1) / t->points;
}

static void write_curve(slq_context *ctx, const trainer *t, const char *path) {
    double windows[SLQ_CURVE_POINTS];
    double losses[2][SLQ_CURVE_POINTS];
    size_t count = (size_t)t->state.points;
    char *table_path = slq_format(ctx, "%s.curve.csv", path);
    char *plot_path = slq_format(ctx, "%s.curve.svg", path);
    slq_output table;
    if (table_path && plot_path && slq_output_open(ctx, &table, table_path)) {
        fputs("windows,training_loss,validation_loss\n", table.stream);
        for (size_t i = 0; i < count; i++) {
            int64_t seen = steps_at(t, (int)i) * t->options.batch;
            windows[i] = (double)seen / 1000;
            losses[0][i] = t->state.curve[i][0];
            losses[1][i] = t->state.curve[i][1];
            fprintf(table.stream, "%" PRId64, seen);
            slq_csv_next_number(table.stream, losses[0][i], 6);
            slq_csv_next_number(table.stream, losses[1][i], 6);
            fputc('\n', table.stream);
        }
        slq_output_close(ctx, &table);
        slq_chart chart = {
            "Learning curve", .x.label = "Windows seen (thousands)", .y.label = "Cross-entropy",
            .series = {{"training", SLQ_LINE, windows, losses[0], .count = count},
                       {"validation", SLQ_LINE_AND_DOTS, windows, losses[1], .count = count}}};
        slq_write_charts(ctx, plot_path, &chart, 1, 1);
    }
    free(table_path);
    free(plot_path);
}

static bool train_to_next_point(slq_context *ctx, trainer *t) {
    slq_training_state *state = &t->state;
    int64_t end = steps_at(t, state->points);
    double count = (double)(end - state->optimiser.steps);
    double loss = 0;
    while (state->optimiser.steps < end && !slq_failed(ctx) && isfinite(loss)) {
        loss += take_step(ctx, t) / count;
        slq_progress(ctx, "training", (double)state->optimiser.steps / (double)t->steps);
    }
    if (!isfinite(loss)) {
        return slq_fail(ctx, "training diverged; lower --learning-rate");
    }
    float *point = state->curve[state->points++];
    point[0] = (float)loss;
    point[1] = (float)validation_loss(ctx, t);
    if (slq_failed(ctx)) {
        return false;
    }
    char validation[48] = "";
    if (!isnan(point[1])) {
        snprintf(validation, sizeof validation, ", validation loss %.5f", point[1]);
    }
    slq_info(ctx, "%10" PRId64 " windows: training loss %.5f%s", end * t->options.batch, point[0],
             validation);
    return true;
}

static void run_training(slq_context *ctx, trainer *t, const char *path, const char *checkpoint) {
    if (slq_is_file(checkpoint)) {
        if (!slq_load_checkpoint(ctx, checkpoint, t->model, &t->state)) {
            return;
        }
        slq_info(ctx, "Resuming from %s", checkpoint);
    }
    slq_backprop_refresh(t->backprop, t->threads);
    for (int i = 0; i < t->groups; i++) {
        make_group(ctx, t, t->state.optimiser.steps * t->groups + i);
    }
    double saved_at_s = omp_get_wtime();
    while (t->state.points < t->points && train_to_next_point(ctx, t)) {
        bool finished = t->state.points == t->points;
        bool stop = !finished && t->state.points >= t->options.stop_at * t->points;
        if (!finished && !stop && omp_get_wtime() < saved_at_s + LEAST_CHECKPOINT_INTERVAL_S) {
            continue;
        }
        write_curve(ctx, t, path);
        saved_at_s = omp_get_wtime();
        if (!slq_save_checkpoint(ctx, checkpoint, t->model, &t->state)) {
            return;
        }
        if (stop) {
            slq_info(ctx, "Stopped at %s; the same command with a later --stop-at goes on",
                     checkpoint);
            return;
        }
    }
    if (!slq_failed(ctx) && slq_save_model(ctx, path, t->model)) {
        remove(checkpoint);
    }
}

static bool start_tied(slq_context *ctx, trainer *t) {
    const slq_layer *dense = slq_dense_layer(&t->model->graph);
    if (!dense) {
        return slq_fail_usage(ctx, "--tie-dense is for --network thomas");
    }
    bool is_new = *t->model->sha256 == '\0';
    for (int i = 0; is_new && i < dense->channels; i++) {
        t->model->parameters[dense->bias + i] = 1; /* well clear of the ReLU's dead side */
    }
    slq_tie_dense(&t->model->graph, t->model->parameters);
    t->state.optimiser.tie_dense = true;
    return true;
}

static bool prepare(slq_context *ctx, trainer *t) {
    const slq_graph *graph = &t->model->graph;
    slq_training_options *options = &t->options;
    if (options->batch % SLQ_BATCH != 0) {
        return slq_fail_usage(ctx, "--batch must be a multiple of %d", SLQ_BATCH);
    }
    if (options->tie_dense && !start_tied(ctx, t)) {
        return false;
    }
    if (isnan(options->learning_rate)) {
        options->learning_rate = (t->model->description.architecture == SLQ_THOMAS ? 1e-3 : 5e-3) /
                                 (*t->model->sha256 ? 5 : 1);
    }
    slq_context attempt = slq_context_branch(ctx);
    if (options->validation_windows > 0 && !slq_check_split(&attempt, t->sources, SLQ_DEV)) {
        slq_warn(ctx, "there will be no validation loss: %s", attempt.error);
        options->validation_windows = 0;
    }
    t->groups = options->batch / SLQ_BATCH;
    t->threads = SLQ_MIN(ctx->threads, t->groups);
    t->steps = slq_ceil_div(options->windows, options->batch);
    t->points = (int)SLQ_CLAMP(t->steps / 8, 1, SLQ_CURVE_POINTS);
    t->examples = slq_alloc_aligned(ctx, 2 * (size_t)t->groups * group_size(t), sizeof(float));
    t->gradients =
        slq_alloc_aligned(ctx, (size_t)t->groups * graph->parameter_count, sizeof(float));
    t->losses =
        slq_alloc(ctx, (size_t)t->groups + (size_t)options->validation_windows, sizeof(double));
    t->state.optimiser.mean = slq_alloc(ctx, graph->parameter_count, sizeof(float));
    t->state.optimiser.square = slq_alloc(ctx, graph->parameter_count, sizeof(float));
    t->workers = slq_alloc(ctx, (size_t)t->threads, sizeof(worker));
    t->backprop = slq_backprop_new(ctx, graph, t->model->parameters);
    for (int i = 0; t->backprop && t->workers && i < t->threads; i++) {
        t->workers[i].maker = slq_example_maker_new(ctx, t->sources);
        slq_tape_init(ctx, t->backprop, &t->workers[i].tape);
    }
    return !slq_failed(ctx) && slq_check_split(ctx, t->sources, SLQ_TRAIN);
}

bool slq_train(slq_context *ctx, slq_model *model, const slq_example_sources *sources,
               const slq_training_options *options, const char *path) {
    trainer t = {.model = model, .sources = sources, .options = *options};
    char *checkpoint = slq_format(ctx, "%s.checkpoint", path);
    if (checkpoint && prepare(ctx, &t)) {
        run_training(ctx, &t, path, checkpoint);
    }
    for (int i = 0; t.workers && i < t.threads; i++) {
        slq_example_maker_free(t.workers[i].maker);
        slq_tape_free(&t.workers[i].tape);
    }
    slq_backprop_free(t.backprop);
    free(t.workers);
    free(t.examples);
    free(t.gradients);
    free(t.losses);
    free(t.state.optimiser.mean);
    free(t.state.optimiser.square);
    free(checkpoint);
    return !slq_failed(ctx);
}
