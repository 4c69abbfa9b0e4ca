#include "support/plain_network.h"
#include "support/signals.h"

#include "base/memory.h"
#include "dsp/series.h"
#include "nn/backprop.h"
#include "nn/inference.h"
#include "nn/model_file.h"
#include "nn/window.h"

static slq_model *new_model(const char *architecture, int samples, const char *size,
                            const char *phases, const char *dropout) {
    slq_context ctx = test_context();
    bool thomas = strcmp(architecture, "thomas") == 0;
    slq_model *model = slq_model_new(
        &ctx, json_pack("{ss ss ss ss ss ss ss ss ss ss}", "architecture", architecture, "samples",
                        text_of("%d", samples), "size", size, "phases", phases, "softmax",
                        strchr(phases, 'N') ? "true" : "false", "dropout", dropout,
                        "sampling_rate_hz", "100", "scaling", "none", "detrend", "none",
                        "components", thomas ? "ZEN" : "ZNE"));
    require_ok(&ctx, model);
    return model;
}

/* Runs the same window in two lanes, on every path, and compares all of it. */
static void check_output(const slq_model *model, const float *window, bool prepared,
                         const float *expected) {
    slq_context ctx = test_context();
    size_t window_size = 3 * (size_t)model->description.samples;
    slq_feeder feeder;
    require_ok(&ctx, slq_feeder_init(&ctx, &feeder, &model->description));
    for (ctx.simd = SLQ_SIMD_PORTABLE; ctx.simd <= slq_best_simd(); ctx.simd++) {
        slq_network *network = slq_network_new(&ctx, &model->graph, model->parameters);
        require_ok(&ctx, network);
        float *workspace = slq_network_workspace(&ctx, network);
        slq_activation input = slq_network_input(network, workspace);
        for (int lane = 2; lane < SLQ_BATCH; lane += 13) {
            for (size_t i = 0; prepared && i < window_size; i++) {
                input.values[i * SLQ_BATCH + (size_t)lane] = window[i];
            }
            if (!prepared) {
                float *copy = memcpy(kept_memory(window_size, sizeof(float)), window,
                                     window_size * sizeof(float));
                slq_feed_window(&feeder, copy, false, input, lane);
            }
        }
        slq_activation output = slq_network_run(network, workspace);
        for (size_t i = 0; i < slq_activation_size(output) / SLQ_BATCH; i++) {
            assert_near(output.values[i * SLQ_BATCH + 2], expected[i], 1e-4);
            require(output.values[i * SLQ_BATCH + 2] == output.values[i * SLQ_BATCH + 15]);
        }
        free(workspace);
        slq_network_free(network);
    }
    slq_feeder_free(&feeder);
}

static void check_seisbench_example(const char *weights, const char *stem, size_t windows) {
    enum { NPY_HEADER = 128 };
    slq_context ctx = test_context();
    slq_model *model = slq_load_model(&ctx, shared_path(weights));
    require_ok(&ctx, model);
    const float *input =
        (const float *)(read_whole(shared_path(text_of("%s-input.npy", stem)), NULL) + NPY_HEADER);
    const float *output =
        (const float *)(read_whole(shared_path(text_of("%s-output.npy", stem)), NULL) + NPY_HEADER);
    size_t samples = (size_t)model->description.samples;
    for (size_t i = 0; i < windows; i++) {
        check_output(model, input + i * 3 * samples, true,
                     output + i * strlen(model->description.phases) * samples);
    }
    slq_model_free(model);
}

TEST(phasenet_agrees_with_seisbench) {
    check_seisbench_example("seisbench/volpick.pt.v1", "seisbench/volpick", 2);
}

TEST(lfedetect_agrees_with_seisbench) {
    check_seisbench_example("seisbench/lfedetect-untrained.pt", "seisbench/lfedetect-untrained", 4);
}

/* As seisbench_network() in data/make_references.py. */
static void set_weights_by_name(slq_model *model) {
    for (int i = 0; i < model->graph.tensor_count; i++) {
        const slq_tensor_slot *slot = &model->graph.tensors[i];
        uint64_t seed = 0;
        for (const char *letter = slot->name; *letter; letter++) {
            seed += (unsigned char)*letter;
        }
        const float *values = scrambled(slot->size, seed);
        double scale = slot->rank > 1 ? 2 / sqrt((double)slot->size / slot->shape[0]) : 0.1;
        double mean = slot->role == SLQ_GAIN || slot->role == SLQ_RUNNING_VARIANCE ? 1 : 0;
        for (size_t j = 0; j < slot->size; j++) {
            model->parameters[slot->offset + j] = (float)(mean + scale * values[j]);
        }
    }
}

TEST(seisbench_networks_agree_on_made_up_weights) {
    static const struct {
        const char *architecture, *phases;
        int samples;
    } networks[] = {{"phasenet", "PSN", 3001}, {"lfedetect", "PS", 1200}};
    for (size_t i = 0; i < SLQ_COUNT(networks); i++) {
        slq_model *model =
            new_model(networks[i].architecture, networks[i].samples, "1", networks[i].phases, "0");
        set_weights_by_name(model);
        const char *answer = data_path(text_of("seisbench_%s.f32", networks[i].architecture));
        check_output(model, scrambled(3 * (size_t)networks[i].samples, 99), true,
                     (const float *)read_whole(answer, NULL));
        slq_model_free(model);
    }
}

TEST(thomas_network_agrees_with_pytorch) {
    slq_model *model = new_model("thomas", 1500, "0.5", "S", "0.2");
    for (int i = 0; i < model->graph.tensor_count; i++) {
        const slq_tensor_slot *slot = &model->graph.tensors[i];
        const float *values = scrambled(slot->size, (uint64_t)i);
        double size = slot->rank > 1 ? 2.5 / sqrt((double)slot->size / slot->shape[0]) : 0.1;
        for (size_t j = 0; j < slot->size; j++) {
            model->parameters[slot->offset + j] = (float)(size * values[j]);
        }
    }
    const float *expected = (const float *)read_whole(data_path("torch_thomas.f32"), NULL);
    size_t unsaturated = 0;
    for (int i = 0; i < 1500; i++) {
        unsaturated += expected[i] > 0.05 && expected[i] < 0.95;
    }
    require(unsaturated > 300);
    check_output(model, scrambled(4500, 99), false, expected);
    slq_model_free(model);
}

static slq_activation random_activation(slq_context *ctx, slq_random *random, int channels,
                                        int length) {
    slq_activation made = {NULL, channels, length};
    made.values = slq_alloc_aligned(ctx, slq_activation_size(made), sizeof(float));
    require_ok(ctx, made.values);
    slq_random_noise(random, made.values, slq_activation_size(made));
    return made;
}

TEST(windows_go_into_their_lanes_and_back) {
    enum { CHANNELS = 3, LENGTH = 37, SIZE = CHANNELS * LENGTH, COUNT = SLQ_BATCH * SIZE };
    const float *windows = scrambled(COUNT, 8);
    for (slq_simd simd = SLQ_SIMD_PORTABLE; simd <= slq_best_simd(); simd++) {
        slq_activation lanes = {kept_memory(COUNT, sizeof(float)), CHANNELS, LENGTH};
        float *back = kept_memory(COUNT, sizeof *back);
        SLQ_SIMD_SELECT(simd, slq_pointwise)->into_lanes(windows, lanes);
        SLQ_SIMD_SELECT(simd, slq_pointwise)->out_of_lanes(lanes, back);
        for (int i = 0; i < COUNT; i++) {
            require(lanes.values[i % SIZE * SLQ_BATCH + i / SIZE] == windows[i]);
            require(back[i] == windows[i]);
        }
    }
}

/* Shapes that fill no block, chunk or pair evenly. */
TEST(the_fft_kernels_agree_with_direct_sums) {
    enum { INS = 37, OUTS = 35, TAPS = 25, LENGTH = 341, WEIGHTS = INS * OUTS * TAPS };
    slq_context ctx = test_context();
    slq_random random = slq_random_stream(4, 0);
    const slq_graph graph = {.layers = {{.channels = INS, .length = LENGTH}}};
    const slq_layer layer = {
        SLQ_LAYER_CONVOLUTION, {0}, 1, LENGTH, OUTS, LENGTH, .kernel = TAPS, .stride = 1,
        .padding = TAPS / 2};
    const slq_activation inputs[2] = {random_activation(&ctx, &random, INS, LENGTH)};
    slq_activation slopes = random_activation(&ctx, &random, OUTS, LENGTH);
    slq_activation outputs[2] = {random_activation(&ctx, &random, OUTS, LENGTH),
                                 random_activation(&ctx, &random, OUTS, LENGTH)};
    float *gradients = kept_memory(2 * WEIGHTS, sizeof *gradients);
    float *scratch =
        slq_alloc_aligned(&ctx, 2 * (size_t)SLQ_GRADIENT_SCRATCH_SIZE, sizeof *scratch);
    for (int simd = (int)slq_best_simd(); simd >= 0; simd--) {
        slq_packed_layer packed;
        ctx.simd = (slq_simd)simd;
        require_ok(&ctx, slq_plan_forward(&ctx, &graph, &layer, &packed) && packed.spectra);
        slq_pack_weights(&packed, scrambled(WEIGHTS, 1), NULL);
        if (ctx.simd == slq_best_simd()) {
            slq_packed_layer direct = packed;
            direct.spectra = NULL;
            slq_run_packed(&direct, inputs, outputs[0], SLQ_STORE, NULL);
            (*SLQ_SIMD_SELECT(ctx.simd, slq_weight_gradient))(packed.passes, inputs[0], slopes,
                                                              packed.layout, gradients);
        }
        slq_run_packed(&packed, inputs, outputs[1], SLQ_STORE, scratch);
        (*SLQ_SIMD_SELECT(ctx.simd, slq_spectral_gradient))(&packed.spectral, packed.passes,
                                                            inputs[0], slopes, packed.layout,
                                                            gradients + WEIGHTS, scratch);
        for (size_t i = 0; i < slq_activation_size(slopes); i++) {
            assert_near(outputs[1].values[i], outputs[0].values[i], 2e-4); /* of about 18 */
        }
        for (size_t i = 0; i < WEIGHTS; i++) {
            assert_near(gradients[WEIGHTS + i], gradients[i], 5e-4); /* of about 74 */
        }
        slq_packed_layer_free(&packed);
    }
    free(inputs[0].values);
    free(slopes.values);
    free(outputs[0].values);
    free(outputs[1].values);
    free(scratch);
}

TEST(networks_have_the_published_sizes) {
    slq_model *compact = new_model("lfedetect", 1200, "1", "PS", "0");
    slq_model *thomas = new_model("thomas", 1500, "2", "S", "0");
    assert_int_equal(compact->graph.parameter_count, 268434 + 1232);
    assert_near((double)thomas->graph.parameter_count, 10.9e6, 0.05e6);
    slq_model_free(compact);
    slq_model_free(thomas);
}

/* Of an input and so many convolutions, each with one tensor or, with its normalisation, five. */
static bool chain_fits(int convolutions, const char *norm) {
    slq_context ctx = test_context();
    slq_graph graph = {0};
    slq_layer layer = {.kind = SLQ_LAYER_CONVOLUTION, .kernel = 1, .stride = 1};
    slq_add_layer(&graph, (slq_layer){.kind = SLQ_LAYER_INPUT, .channels = 3, .length = 64});
    for (int i = 0; i < convolutions; i++) {
        slq_add_convolution(&graph, layer, "layer", false, norm);
    }
    assert_between(graph.layer_count, 1, SLQ_MAX_LAYERS);
    assert_between(graph.tensor_count, 1, SLQ_MAX_TENSORS);
    if (slq_check_graph(&ctx, &graph)) {
        return true;
    }
    assert_contains(ctx.error, "more than 24 layers or 100 tensors");
    return false;
}

TEST(a_network_with_too_many_layers_or_tensors_is_refused) {
    assert_true(chain_fits(23, NULL));
    assert_false(chain_fits(24, NULL));
    assert_true(chain_fits(20, "norm"));
    assert_false(chain_fits(21, "norm"));
    assert_false(chain_fits(200, "norm"));
}

/* Its amplitude in the middle 10 s of a window at 100 Hz. */
static double tone_in(const float *samples, double frequency_hz) {
    double complex sum = 0;
    for (int t = 250; t < 1250; t++) {
        sum += samples[t] * cexp(-2 * M_PI * I * frequency_hz * t / 100);
    }
    return cabs(sum) / 500;
}

TEST(whitening_evens_out_the_band_whatever_the_units) {
    slq_context ctx = test_context();
    slq_flattener flattener;
    slq_conditioning conditioning = {100, {1, 8, 4, true}};
    require_ok(&ctx, slq_flattener_init(&ctx, &flattener, &conditioning, 1500));
    static const double units[] = {1, 1e-12, 0};
    float windows[3][1500];
    for (int i = 0; i < 3; i++) {
        for (int t = 0; t < 1500; t++) {
            double turn = 2 * M_PI * t / 100;
            double sum = 10 * sin(2.5 * turn) + sin(4.5 * turn) + sin(15 * turn);
            windows[i][t] = (float)(units[i] * sum);
        }
        slq_flatten(&flattener, windows[i]);
    }
    double tone = tone_in(windows[0], 2.5);
    assert_near(tone_in(windows[0], 4.5) / tone, 1, 0.1);
    assert_between(tone_in(windows[0], 15) / tone, 0, 0.02);
    for (int t = 0; t < 1500; t++) {
        assert_near(windows[1][t], windows[0][t], 1e-3 * tone);
        assert_true(windows[2][t] == 0);
    }
    slq_flattener_free(&flattener);
}

typedef struct {
    slq_model *model;
    slq_backprop *backprop;
    slq_tape tape;
} trial;

static double loss_of(trial *t, float *gradient) {
    slq_random same_dropout = slq_random_stream(3, 0);
    slq_backprop_refresh(t->backprop, 1);
    return slq_backpropagate(t->backprop, &t->tape, &same_dropout, gradient);
}

static trial start_trial(slq_model *model, slq_simd simd) {
    slq_context ctx = test_context();
    ctx.simd = simd;
    trial t = {model, slq_backprop_new(&ctx, &model->graph, model->parameters)};
    require_ok(&ctx, t.backprop && slq_tape_init(&ctx, t.backprop, &t.tape));
    slq_random random = slq_random_stream(2, 0);
    slq_random_noise(&random, t.tape.input.values, slq_activation_size(t.tape.input));
    size_t row = (size_t)t.tape.labels.length * SLQ_BATCH;
    for (size_t i = 0; i < row; i++) {
        t.tape.labels
            .values[(t.tape.input.values[i] > 0 ? 0 : row * (size_t)(t.tape.labels.channels - 1)) +
                    i] = t.tape.labels.channels > 1 || t.tape.input.values[i] > 0;
    }
    return t;
}

static void end_trial(trial *t) {
    slq_tape_free(&t->tape);
    slq_backprop_free(t->backprop);
}

/* Along a random direction in each tensor. */
static void check_finite_differences(const trial *t, const float *gradient) {
    const slq_graph *graph = &t->model->graph;
    double *values = kept_memory(graph->parameter_count, sizeof *values);
    for (size_t i = 0; i < graph->parameter_count; i++) {
        values[i] = t->model->parameters[i];
    }
    double centre = plain_loss(graph, values, &t->tape);
    for (int i = 0; i < graph->tensor_count; i++) {
        const slq_tensor_slot *slot = &graph->tensors[i];
        const float *direction = scrambled(slot->size, (uint64_t)i + 50);
        const double step = 1e-8;
        double expected = 0;
        double scale = 1e-5;
        if (slot->role >= SLQ_RUNNING_MEAN) {
            continue;
        }
        for (size_t j = 0; j < slot->size; j++) {
            values[slot->offset + j] += step * direction[j];
            expected += gradient[slot->offset + j] * direction[j];
            scale = hypot(scale, gradient[slot->offset + j]);
        }
        double slope = (plain_loss(graph, values, &t->tape) - centre) / step;
        check_between(__FILE__, __LINE__, slot->name, slope, expected - 0.01 * scale - 2e-6,
                      expected + 0.01 * scale + 2e-6);
        for (size_t j = slot->offset; j < slot->offset + slot->size; j++) {
            values[j] = t->model->parameters[j];
        }
    }
}

static void check_gradients(slq_model *model) {
    size_t count = model->graph.parameter_count;
    slq_random random = slq_random_stream(1, 0);
    slq_model_randomise(model, &random);
    for (size_t i = 0; i < count; i++) {
        model->parameters[i] += (float)slq_random_uniform(&random, -0.01, 0.01);
    }
    float *best = kept_memory(count, sizeof(float));
    trial t = start_trial(model, slq_best_simd());
    loss_of(&t, best);
    check_finite_differences(&t, best);
    end_trial(&t);
    for (slq_simd simd = SLQ_SIMD_PORTABLE; simd < slq_best_simd(); simd++) {
        float *other = kept_memory(count, sizeof(float));
        t = start_trial(model, simd);
        loss_of(&t, other);
        end_trial(&t);
        for (size_t i = 0; i < count; i++) {
            assert_near(other[i], best[i], 1e-4 + 1e-3 * fabsf(best[i]));
        }
    }
    slq_model_free(model);
}

TEST(compact_gradients_match_finite_differences) {
    check_gradients(new_model("lfedetect", 301, "0.375", "PS", "0"));
}

TEST(softmax_gradients_match_finite_differences) {
    check_gradients(new_model("lfedetect", 130, "0.25", "PSN", "0"));
}

TEST(thomas_gradients_match_finite_differences) {
    check_gradients(new_model("thomas", 1500, "0.125", "S", "0.2"));
}

/* The mean of the first input, the logarithm of the size, for noise that is `gain` times as strong
 * inside the window as around it. */
static double mean_log_size(const char *scaling, float gain) {
    slq_context ctx = test_context();
    slq_model *model = slq_model_new(
        &ctx, json_pack("{ss ss ss ss ss ss}", "architecture", "thomas", "samples", "1500", "size",
                        "0.125", "phases", "S", "sampling_rate_hz", "100", "scaling", scaling));
    require_ok(&ctx, model);
    size_t length = slq_samples_with_context(&model->description);
    float *samples = kept_memory(3 * length, sizeof(float));
    slq_random random = slq_random_stream(1, 0);
    slq_random_noise(&random, samples, 3 * length);
    slq_scale(samples + model->description.context, 1500, gain);
    slq_feeder feeder;
    require_ok(&ctx, slq_feeder_init(&ctx, &feeder, &model->description));
    static float channels[6][1500];
    slq_prepare_window(&feeder, samples, false, channels[0]);
    slq_feeder_free(&feeder);
    slq_model_free(model);
    return slq_mean(channels[0], 1500);
}

TEST(a_signal_that_fills_a_window_stands_out_of_its_surroundings) {
    assert_near(mean_log_size("spectrum", 2) - mean_log_size("spectrum", 1), 0, 1e-3);
    /* Four times the power in a quarter of the time is 1.75 times the mean power. */
    assert_near(mean_log_size("surroundings", 2) - mean_log_size("surroundings", 1),
                log(2 / sqrt(1.75)), 0.05);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(phasenet_agrees_with_seisbench),
        cmocka_unit_test(lfedetect_agrees_with_seisbench),
        cmocka_unit_test(seisbench_networks_agree_on_made_up_weights),
        cmocka_unit_test(thomas_network_agrees_with_pytorch),
        cmocka_unit_test(windows_go_into_their_lanes_and_back),
        cmocka_unit_test(the_fft_kernels_agree_with_direct_sums),
        cmocka_unit_test(networks_have_the_published_sizes),
        cmocka_unit_test(a_network_with_too_many_layers_or_tensors_is_refused),
        cmocka_unit_test(whitening_evens_out_the_band_whatever_the_units),
        cmocka_unit_test(a_signal_that_fills_a_window_stands_out_of_its_surroundings),
        cmocka_unit_test(compact_gradients_match_finite_differences),
        cmocka_unit_test(softmax_gradients_match_finite_differences),
        cmocka_unit_test(thomas_gradients_match_finite_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
