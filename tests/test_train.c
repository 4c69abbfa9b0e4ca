#include "support/csv_table.h"
#include "support/signals.h"

#include "base/files.h"
#include "base/memory.h"
#include "dataset/dataset.h"
#include "dsp/series.h"
#include "simulate/seismogram.h"
#include "train/examples.h"
#include "train/prominence.h"
#include "train/roc.h"

#include <hdf5.h>

#define TINY "--size", "0.125", "--batch", "32", "--validation-windows", "32"
#define evaluate(...)                                                                              \
    parse_csv(slowquake_ok("evaluate", "-o", scratch_path("evaluation"), __VA_ARGS__).output)

TEST(threads_and_interruptions_change_no_weight) {
    const char *whole = scratch_path("whole.safetensors");
    const char *pieces = scratch_path("pieces.safetensors");
    slowquake_ok("train", TINY, "--windows", "512", "--threads", "1", "-o", whole);
    slowquake_ok("train", TINY, "--windows", "512", "--threads", "2", "--stop-at", "0.5", "-o",
                 pieces);
    assert_false(slq_is_file(pieces));
    assert_contains(slowquake("train", TINY, "--windows", "512", "--seed", "2", "-o", pieces).error,
                    "belongs to a run with other options");
    assert_contains(slowquake_ok("train", TINY, "--windows", "512", "-o", pieces).log, "Resuming");
    assert_same_file(whole, pieces);
    assert_same_file(text_of("%s.curve.csv", whole), text_of("%s.curve.csv", pieces));
    assert_false(slq_is_file(text_of("%s.checkpoint", pieces)));
    assert_contains(read_whole(text_of("%s.curve.svg", whole), NULL), "Learning curve");
}

TEST(a_checkpoint_of_format_1_resumes) {
    size_t size;
    const char *bytes = read_whole(data_path("format1/model.safetensors.checkpoint"), &size);
    write_scratch_bytes("old.safetensors.checkpoint", bytes, size);
    assert_contains(
        slowquake_ok("train", TINY, "--windows", "512", "-o", scratch_path("old.safetensors")).log,
        "Resuming");
}

TEST(training_from_nothing_learns_to_pick) {
    const char *path = scratch_path("new.safetensors");
    slowquake_ok("train", "--size", "0.25", "--batch", "16", "--windows", "3000", "--learning-rate",
                 "0.02", "--snr", "3,12", "--validation-windows", "64", "-o", path);
    csv_table curve = read_csv(text_of("%s.curve.csv", path));
    assert_true(number_at(curve, curve.rows - 1, "validation_loss") <
                0.8 * number_at(curve, 0, "validation_loss"));
    assert_between(
        number_at(evaluate("--model", path, "--snr", "8", "--test-windows", "100"), 1, "auc"), 0.95,
        1);
}

TEST(the_built_in_model_does_better_the_clearer_the_event) {
    csv_table summary = evaluate("--snr", "-16,8", "--test-windows", "300");
    assert_between(number_at(summary, 1, "auc"), 0.8, 0.99);
    assert_near(number_at(summary, 1, "median_residual_s"), 0, 0.06);
    assert_true(number_at(summary, 1, "within_100_ms") < number_at(summary, 1, "within_500_ms"));
    csv_table groups = read_csv(scratch_path("evaluation/auc.csv"));
    assert_int_equal(groups.rows, 2 * (1 + 3 * 5));
    assert_true(number_at(groups, 1, "auc") < 0.85 && number_at(groups, 5, "auc") > 0.98);
    assert_between(number_at(groups, 1, "auc_sd"), 0.01, 0.08);
}

TEST(auc_is_the_share_of_pairs_in_order) {
    double events[] = {0.1, 0.4, 0.4, 0.9};
    double noise[] = {0.0, 0.4, 0.5};
    assert_near(slq_auc((slq_scores){events, 4}, (slq_scores){noise, 3}), (1 + 1.5 + 1.5 + 3) / 12,
                1e-12);
}

TEST(simulated_events_get_the_filter_that_picking_applies) {
    slq_context ctx = test_context();
    slq_band band = {1, 8, 4, true};
    slq_synthesiser raw;
    slq_synthesiser filtered;
    require_ok(&ctx, slq_synthesiser_init(&ctx, &raw, 20, (slq_band){0}, 10) &&
                         slq_synthesiser_init(&ctx, &filtered, 20, band, 10));
    slq_random random = slq_random_stream(1, 0);
    slq_source_spectrum source = slq_draw_lfe_source(&random);
    slq_path path = slq_draw_lfe_path(&random, 6);
    slq_site_response site = slq_draw_site(&random);
    slq_synthesise(&raw, &source, &path, &site, 0);
    slq_synthesise(&filtered, &source, &path, &site, 0);
    size_t length = raw.fft.length;
    slq_filter filter = slq_butterworth(band, 20);
    for (size_t c = 0; c < 3; c++) {
        slq_filter_apply(&filter, ctx.simd, raw.samples + c * length, length);
    }
    double gain = sqrt(slq_signal_power(raw.samples, length, (SLQ_LEAD_S + 6) * 20, 20));
    for (size_t i = 0; i < 3 * length; i++) {
        assert_near(raw.samples[i] / gain, filtered.samples[i], 0.02);
    }
    slq_synthesiser_free(&raw);
    slq_synthesiser_free(&filtered);
}

static const char *cut_dataset(void) {
    const char *folder = scratch_path("dataset");
    if (!slq_is_folder(folder)) {
        slowquake_ok("simulate", "--station-count", "2", "--hours", "6", "--lfe-rate", "12",
                     "--families", "20", "--smallest", "5", "--earthquake-rate", "0", "-o",
                     scratch_path("sim"));
        slowquake_ok("dataset", scratch_path("sim/waveforms"), "--arrivals",
                     scratch_path("sim/true_arrivals.csv"), "--catalog",
                     scratch_path("sim/truth.csv"), "--stations", scratch_path("sim/stations.csv"),
                     "-o", folder);
    }
    return folder;
}

TEST(datasets_keep_families_together_and_noise_away_from_events) {
    csv_table traces = read_csv(text_of("%s/metadata.csv", cut_dataset()));
    csv_table truth = read_csv(scratch_path("sim/truth.csv"));
    assert_int_equal(2 * count_where(traces, "source_id", ""), traces.rows);
    for (size_t row = 0; row < traces.rows; row++) {
        const char *family = text_at(traces, row, "source_family_id");
        for (size_t other = 0; *family && other < row; other++) {
            assert_true(strcmp(family, text_at(traces, other, "source_family_id")) != 0 ||
                        strcmp(text_at(traces, row, "split"), text_at(traces, other, "split")) ==
                            0);
        }
        for (size_t event = 0; !*family && event < truth.rows; event++) {
            double after_s = slq_seconds(time_at(truth, event, "time") -
                                         time_at(traces, row, "trace_start_time"));
            assert_true(after_s <= -180 || after_s >= 125 + 180);
        }
    }
    csv_table summary = evaluate(cut_dataset(), "--split", "train");
    assert_between(number_at(summary, 1, "auc"), 0.95, 1);
    assert_near(number_at(summary, 1, "median_residual_s"), 0, 0.15);
}

TEST(family_travel_times_place_the_arrivals) {
    cut_dataset();
    slowquake_ok(
        "dataset", scratch_path("sim/waveforms"), "--catalog",
        write_scratch("own.csv", "time,family\n2020-01-01T01:00:00,a\n2020-01-01T02:00:00,b\n"),
        "--family-times",
        write_scratch("times.csv", "family,station,phase,travel_time_s\na,S01,P,6\na,S01,S,10.5\n"),
        "--noise-ratio", "0", "-o", scratch_path("own"));
    csv_table traces = read_csv(scratch_path("own/metadata.csv"));
    assert_int_equal(traces.rows, 1);
    assert_int_equal(time_at(traces, 0, "trace_start_time"),
                     NEW_YEAR + slq_duration(3610.5 - 62.5));
    assert_near(number_at(traces, 0, "trace_P_arrival_sample"), 2500 - 4.5 * 40, 0);
}

TEST(all_three_sources_mix_in_fine_tuning) {
    const char *folder = cut_dataset();
    const char *path = scratch_path("tuned.safetensors");
    slowquake_ok("train", folder, "--stacks", folder, "--noise", folder, "--mix", "1,1,1", "--from",
                 "default", "--windows", "64", "--learning-rate", "1e-5", "--validation-windows",
                 "0", "-o", path);
    assert_contains(slowquake_ok("model", path).output, "fine_tuned_from");
    assert_between(number_at(evaluate("--model", path, "--stacks", folder, "--split", "train",
                                      "--snr", "5", "--test-windows", "50"),
                             1, "auc"),
                   0.95, 1);
    assert_contains(slowquake("train", "--mix", "1,0,0", "-o", path).error, "were not given");
}

TEST(published_presets_train_their_network) {
    const char *path = scratch_path("lin.safetensors");
    slowquake_ok("train", "--preset", "lin2024", "--size", "0.125", "--phase", "P", "--windows",
                 "32", "--validation-windows", "0", "-o", path);
    const char *text = slowquake_ok("model", path).output;
    assert_contains(text, "thomas\n");
    assert_contains(text, "scaling                  peak");
    assert_contains(
        text, "--learning-rate=0.0001 --schedule=constant --weight-decay=0 --label-width=0.4");
    csv_table picks = parse_csv(
        slowquake_ok("pick", append_station("short", &(made_up_station){.rate_hz = 100}, 0, 62),
                     "--model", path, "--preset", "lin2024", "--threshold", "0.001")
            .output);
    assert_between((double)count_where(picks, "phase", "P"), 2, 4);
    assert_contains(slowquake("model", path, "-o", scratch_path("lin.pt")).error,
                    "SeisBench has no class");
}

TEST(published_presets_use_the_built_in_thomas_network) {
    csv_table summary = evaluate("--preset", "thomas2021", "--snr", "3", "--test-windows", "48");
    assert_between(number_at(summary, 1, "auc"), 0.95, 1);
    const char *path =
        append_station("one", &(made_up_station){(double[]){37}, 1, .rate_hz = 100}, 0, 75);
    const char *picks = slowquake_ok("pick", path, "--preset", "thomas2021").output;
    assert_true(count_where(parse_csv(picks), "phase", "S") > 0);
    assert_string_equal(
        picks, slowquake_ok("pick", path, "--preset", "thomas2021", "--model", "thomas").output);
}

TEST(the_wary_model_picks_far_less_in_emergent_bursts) {
    slowquake_ok("simulate", "--hours", "1", "--station-count", "3", "--lfe-rate", "0",
                 "--earthquake-rate", "0", "--emergent-rate", "40", "-o", scratch_path("bursts"));
    const char *path = scratch_path("bursts/waveforms");
    size_t usual = count_lines(slowquake_ok("pick", path).output);
    size_t wary = count_lines(slowquake_ok("pick", path, "--model", "wary").output);
    assert_true(2 * wary < usual);
}

TEST(a_tied_dense_layer_stays_tied_and_resumes) {
#define TIED                                                                                       \
    "train", "--network", "thomas", "--tie-dense", "--size", "0.125", "--batch", "16",             \
        "--windows", "256", "--validation-windows", "0"
    const char *whole = scratch_path("tied.safetensors");
    const char *pieces = scratch_path("tied-pieces.safetensors");
    slowquake_ok(TIED, "-o", whole);
    slowquake_ok(TIED, "--stop-at", "0.5", "-o", pieces);
    assert_contains(slowquake_ok(TIED, "-o", pieces).log, "Resuming");
    assert_same_file(whole, pieces);
    size_t size;
    read_whole(whole, &size);
    assert_true(size < sizeof(float) * 188 * 188); /* less than one channel of it untied */
    assert_contains(slowquake("train", "--tie-dense", "-o", whole).error, "--network thomas");
}

TEST(labels_go_to_arrivals_that_stand_out) {
    enum { LENGTH = 100 };
    float samples[3 * LENGTH];
    for (int i = 0; i < 3 * LENGTH; i++) {
        samples[i] = 1;
    }
    /* All the signals together have a power of 1. */
    slq_signals signals = {samples, LENGTH, 20, {true, true, true}};
    assert_near(slq_prominence(&signals, SLQ_S, 30, 1), 1, 0);
    assert_near(slq_prominence(&signals, SLQ_S, 30, 0.5), 2.0 / 3, 1e-6);
    assert_near(slq_prominence(&signals, SLQ_S, 30, 0.2), 0, 0);

    /* Alone, but 20 dB under the noise. */
    slq_scale(samples, SLQ_COUNT(samples), 0.1F);
    assert_near(slq_prominence(&signals, SLQ_S, 30, 0.01), 1, 0);
    assert_near(slq_prominence(&signals, SLQ_P, 30, 0.01), 0, 0);
}

TEST(training_windows_hold_tremor_and_lack_components) {
    enum { WINDOWS = 600 };
    slq_context ctx = test_context();
    slq_model_description model = {
        .samples = 1200, .phases = "PS", .conditioning = {20, {1, 8, 4, true}}};
    slq_example_sources sources = {
        {.snr_db = {-9, 7}, .clutter = 1}, &model, {[SLQ_FROM_SIMULATOR] = 1}};
    slq_example_maker *maker = slq_example_maker_new(&ctx, &sources);
    require_ok(&ctx, maker);
    double dense = 0;
    double dense_events = 0;
    double dense_labels = 0;
    double silent[2] = {0};
    for (uint64_t i = 0; i < WINDOWS; i++) {
        const slq_example *example = slq_make_example(&ctx, maker, SLQ_TRAIN, i, SLQ_ANY_WINDOW);
        require_ok(&ctx, example);
        if (example->counts[SLQ_S] > 15) {
            dense++;
            for (int j = 0; j < example->counts[SLQ_S]; j++) {
                dense_events++;
                dense_labels += example->heights[SLQ_S][j];
            }
        }
        for (size_t c = 0; c < 2; c++) {
            if (slq_peak_size(example->samples + c * 1200, 1200) == 0) {
                silent[c]++;
            }
        }
    }
    slq_example_maker_free(maker);
    assert_between(dense / WINDOWS, 0.08, 0.2);
    assert_between(dense_labels / dense_events, 0.1, 0.4);
    assert_between(silent[0] / WINDOWS, 0.03, 0.1);
    assert_between(silent[1] / WINDOWS, 0.05, 0.14);
}

static void write_array(hid_t file, const char *name, hid_t type, int rank, const hsize_t *shape,
                        const void *values) {
    hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    hid_t space = H5Screate_simple(rank, shape, NULL);
    hid_t dataset = H5Dcreate2(file, name, type, space, links, H5P_DEFAULT, H5P_DEFAULT);
    require(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    H5Dclose(dataset);
    H5Sclose(space);
    H5Pclose(links);
}

TEST(other_layouts_of_seisbench_are_read) {
    write_scratch("chunked/chunks", "07\n");
    write_scratch(
        "chunked/metadata07.csv",
        "trace_name,trace_dt_s,source_family_id,trace_p_arrival_sample,trace_S_arrival_sample,"
        "trace_S_predicted_arrival_sample,split\n"
        "plain,0.05,1,40,,70,test\nabsent,0.05,1,40,60,70,train\n");
    double values[100][3];
    for (int i = 0; i < 300; i++) {
        values[i / 3][i % 3] = 1 + i % 3;
    }
    hid_t file = H5Fcreate(scratch_path("chunked/waveforms07.hdf5"), H5F_ACC_TRUNC, H5P_DEFAULT,
                           H5P_DEFAULT);
    hid_t letters = H5Tcopy(H5T_C_S1);
    H5Tset_size(letters, 2);
    write_array(file, "data/plain", H5T_NATIVE_DOUBLE, 2, (hsize_t[]){100, 3}, values);
    write_array(file, "data_format/dimension_order", letters, 1, (hsize_t[]){2}, "W\0C");
    write_array(file, "data_format/component_order", letters, 1, (hsize_t[]){3}, "2\0001\0Z");
    H5Tclose(letters);
    H5Fclose(file);
    slq_context ctx = test_context();
    char *folder = (char *)scratch_path("chunked");
    slq_dataset *dataset = slq_dataset_open(&ctx, &folder, 1);
    slq_conditioner *conditioner = kept_memory(1, sizeof *conditioner);
    slq_conditioner_init(conditioner, &(slq_conditioning){20});
    slq_clip clip = {0};
    require_ok(&ctx, dataset && slq_read_clip(&ctx, dataset, 0, conditioner, &clip));
    assert_int_equal(dataset->traces[1].split, SLQ_TEST);
    assert_near(clip.arrivals[SLQ_S] - clip.arrivals[SLQ_P], 30, 1e-9);
    for (size_t c = 0; c < 3; c++) {
        assert_near(clip.samples[c * clip.length + 5], 3.0 - (double)c, 1e-5);
    }
    assert_false(slq_read_clip(&ctx, dataset, 1, conditioner, &clip));
    assert_contains(ctx.error, "waveforms07.hdf5: the trace 'absent' is not in the file");
    free(clip.samples);
    slq_conditioner_free(conditioner);
    slq_dataset_close(dataset);
}

TEST(a_published_dataset_in_buckets_is_read) {
    csv_table summary = evaluate(shared_path("seisbench/ncedc-earthquakes"), "--model",
                                 shared_path("seisbench/volpick.pt.v1"));
    assert_near(number_at(summary, 0, "median_residual_s"), 0, 0.05);
    assert_between(number_at(summary, 0, "recall"), 0.7, 1);
}

TEST(traces_need_not_reach_as_far_as_a_models_context) {
    cut_dataset();
    const char *folder = scratch_path("short-traces");
    slowquake_ok("dataset", scratch_path("sim/waveforms"), "--arrivals",
                 scratch_path("sim/true_arrivals.csv"), "--catalog", scratch_path("sim/truth.csv"),
                 "--length", "33", "-o", folder);
    csv_table summary =
        evaluate(folder, "--model", "thomas", "--split", "train", "--test-windows", "32");
    assert_between(number_at(summary, 1, "auc"), 0.95, 1);
    assert_near(number_at(summary, 1, "median_residual_s"), 0, 0.3);
}

/* The share of windows with no LFE whose power is well over the noise's, which is 1. */
static double loud_share(double clutter) {
    slq_context ctx = test_context();
    slq_model_description model = {
        .samples = 1200, .phases = "PS", .conditioning = {20, {1, 8, 4, true}}};
    slq_example_sources sources = {
        {.snr_db = {-9, 7}, .clutter = clutter}, &model, {[SLQ_FROM_SIMULATOR] = 1}};
    slq_example_maker *maker = slq_example_maker_new(&ctx, &sources);
    require_ok(&ctx, maker);
    double empty = 0;
    double loud = 0;
    for (uint64_t i = 0; i < 400; i++) {
        const slq_example *example = slq_make_example(&ctx, maker, SLQ_TRAIN, i, SLQ_ANY_WINDOW);
        require_ok(&ctx, example);
        if (example->counts[SLQ_S] == 0) {
            empty++;
            loud += slq_energy(example->samples, 3600) > 1.2 * 3600;
        }
    }
    slq_example_maker_free(maker);
    return loud / empty;
}

TEST(clutter_can_be_left_out) {
    assert_near(loud_share(0), 0, 0);
    assert_between(loud_share(NAN), 0.1, 0.4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_and_interruptions_change_no_weight),
        cmocka_unit_test(a_checkpoint_of_format_1_resumes),
        cmocka_unit_test(training_from_nothing_learns_to_pick),
        cmocka_unit_test(the_built_in_model_does_better_the_clearer_the_event),
        cmocka_unit_test(auc_is_the_share_of_pairs_in_order),
        cmocka_unit_test(simulated_events_get_the_filter_that_picking_applies),
        cmocka_unit_test(datasets_keep_families_together_and_noise_away_from_events),
        cmocka_unit_test(family_travel_times_place_the_arrivals),
        cmocka_unit_test(all_three_sources_mix_in_fine_tuning),
        cmocka_unit_test(published_presets_train_their_network),
        cmocka_unit_test(published_presets_use_the_built_in_thomas_network),
        cmocka_unit_test(traces_need_not_reach_as_far_as_a_models_context),
        cmocka_unit_test(the_wary_model_picks_far_less_in_emergent_bursts),
        cmocka_unit_test(a_tied_dense_layer_stays_tied_and_resumes),
        cmocka_unit_test(labels_go_to_arrivals_that_stand_out),
        cmocka_unit_test(training_windows_hold_tremor_and_lack_components),
        cmocka_unit_test(clutter_can_be_left_out),
        cmocka_unit_test(other_layouts_of_seisbench_are_read),
        cmocka_unit_test(a_published_dataset_in_buckets_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
