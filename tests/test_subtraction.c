#include "support/planted.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/random.h"
#include "subtract/frame_fft.h"

enum { LENGTH = 16 * 37, CHANNELS = 5, FRAMES = 7 };

static void check_filter_and_correlation(const slq_subtraction_kernels *kernels) {
    enum { TAPS = 11, COUNT = LENGTH - TAPS };
    const float *taps = scrambled(LENGTH, 1);
    const float *weights = scrambled(LENGTH, 2);
    const float *data = scrambled(LENGTH + SLQ_LAGS, 3);
    float *out = scrambled(LENGTH, 2);
    kernels->add_filtered(taps, TAPS, data, COUNT, out);
    for (int i = 0; i < LENGTH; i++) {
        double sum = weights[i];
        for (int k = 0; i < COUNT && k < TAPS; k++) {
            sum += taps[k] * data[i + k];
        }
        assert_near(out[i], sum, 1e-5);
    }
    float sums[SLQ_LAGS] = {0};
    float energy = kernels->correlate(taps, weights, data, LENGTH, sums);
    for (int lag = 0; lag < SLQ_LAGS; lag++) {
        double sum = 0;
        double squares = 0;
        for (int i = 0; i < LENGTH; i++) {
            sum += taps[i] * weights[i] * data[i + lag];
            squares += taps[i] * weights[i] * taps[i];
        }
        assert_near(sums[lag], sum, 1e-4);
        assert_near(energy, squares, 1e-4);
    }
}

static void check_channel_sums(const slq_subtraction_kernels *kernels) {
    const float *own = scrambled(CHANNELS * SLQ_CHUNK_FLOATS, 4);
    const float *data[CHANNELS] = {0};
    for (int c = 1; c < CHANNELS; c++) {
        data[c] = scrambled((FRAMES + 1) * SLQ_CHUNK_FLOATS, 10 + (uint64_t)c);
    }
    float out[FRAMES][2][SLQ_CHUNK_BINS];
    for (size_t frames = 1; frames <= FRAMES; frames++) {
        kernels->sum_channels(own, data, SLQ_CHUNK_FLOATS, CHANNELS, frames, out[0][0],
                              SLQ_CHUNK_BINS);
        for (size_t i = 0; i < frames * SLQ_CHUNK_BINS; i++) {
            size_t frame = i / SLQ_CHUNK_BINS;
            size_t bin = i % SLQ_CHUNK_BINS;
            double real = 0;
            double imaginary = 0;
            for (size_t c = 1; c < CHANNELS; c++) {
                const float *x = data[c] + (frame + 1) * SLQ_CHUNK_FLOATS + bin;
                const float *t = own + c * SLQ_CHUNK_FLOATS + bin;
                real += x[0] * t[0] + x[SLQ_CHUNK_BINS] * t[SLQ_CHUNK_BINS];
                imaginary += x[SLQ_CHUNK_BINS] * t[0] - x[0] * t[SLQ_CHUNK_BINS];
            }
            assert_near(out[frame][0][bin], real, 1e-5);
            assert_near(out[frame][1][bin], imaginary, 1e-5);
        }
    }
}

static void check_cells(const slq_subtraction_kernels *kernels, size_t cell) {
    size_t count = LENGTH / cell;
    const float *values = scrambled(LENGTH, 5);
    float energies[LENGTH];
    float highest[LENGTH];
    float out[LENGTH] = {0};
    kernels->summarise_cells(values, count, cell, energies, highest);
    kernels->add_by_cell(values, energies, count, cell, out);
    for (size_t i = 0; i < count; i++) {
        double energy = 0;
        double top = -1;
        for (size_t t = i * cell; t < (i + 1) * cell; t++) {
            energy += values[t] * values[t];
            top = fmax(top, values[t]);
            assert_near(out[t], energies[i] * values[t], 1e-5);
        }
        assert_near(energies[i], energy, 1e-4);
        assert_near(highest[i], top, 0);
    }
}

static void check_transforms(slq_simd simd) {
    slq_context ctx = test_context();
    slq_framing framing = slq_make_framing(&(slq_conditioning){20, {1, 8}}, simd, 0, 100, 100);
    slq_frame_fft fft;
    require_ok(&ctx, slq_frame_fft_init(&ctx, &framing, &fft));
    size_t length = framing.frame_length;
    const float *samples = scrambled(length, 6);
    float *chunks = kept_memory(framing.chunk_count * SLQ_CHUNK_FLOATS, sizeof(float));
    float *split = kept_memory(2 * slq_split_length(&framing), sizeof(float));
    double *expected = kept_memory(length, sizeof(double));
    memcpy(fft.samples, samples, length * sizeof(float));
    slq_transform_frame(&fft, chunks, SLQ_CHUNK_FLOATS);
    for (size_t i = 0; i < framing.chunk_count * SLQ_CHUNK_BINS; i += 37) {
        size_t bin = framing.first_bin + i;
        const float *own = chunks + i / SLQ_CHUNK_BINS * SLQ_CHUNK_FLOATS + i % SLQ_CHUNK_BINS;
        double complex sum = 0;
        for (size_t t = 0; t < length; t++) {
            double complex turn = cexp(2 * M_PI * I * (double)(bin * t % length) / (double)length);
            sum += samples[t] * conj(turn);
            expected[t] += 2 * creal((own[0] + I * own[SLQ_CHUNK_BINS]) * turn);
        }
        assert_near(own[0], creal(sum), 1e-3);
        assert_near(own[SLQ_CHUNK_BINS], cimag(sum), 1e-3);
        split[bin] = own[0];
        split[slq_split_length(&framing) + bin] = own[SLQ_CHUNK_BINS];
    }
    slq_invert_frame(&fft, split);
    for (size_t t = 0; t < length; t++) {
        assert_near(fft.samples[t], expected[t], 1e-2);
    }
    slq_frame_fft_free(&fft);
}

TEST(kernels_agree_with_plain_sums) {
    for (slq_simd simd = SLQ_SIMD_PORTABLE; simd <= slq_best_simd(); simd++) {
        const slq_subtraction_kernels *kernels = SLQ_SIMD_SELECT(simd, slq_subtraction);
        check_filter_and_correlation(kernels);
        check_channel_sums(kernels);
        check_transforms(simd);
        check_cells(kernels, 16);
        check_cells(kernels, 32);
    }
}

TEST(overlapping_events_are_taken_apart_with_their_sizes) {
    enum { COUNT = 150 };
    planted events[COUNT];
    slq_random random = slq_random_stream(3, 0);
    double time_s = 620; /* the burst crosses midnight, and so two stretches */
    for (int i = 0; i < COUNT; i++) {
        time_s += 0.4 + slq_random_exponential(&random, 0.8);
        events[i] = (planted){0, time_s, slq_random_log_uniform(&random, 0.7, 5)};
    }
    const char *archive = write_scene("burst", (planted_scene){events, COUNT, 1});
    const char *templates = write_own_templates("own");
    sheet catalog = match_in(archive, templates, "--quiet");
    double errors[COUNT];
    size_t found = 0;
    for (int i = 0; i < COUNT; i++) {
        long row = planted_row(catalog, events[i], 0.04);
        if (row >= 0) {
            errors[found++] =
                fabs(number_at(catalog, (size_t)row, "relative_magnitude") - log10(events[i].size));
        }
    }
    /* Those that are lost lie within a second of one five times as large. */
    assert_between((double)found, 0.93 * COUNT, COUNT);
    assert_between((double)catalog.rows, (double)found, (double)found + 2);
    assert_between(slq_quantile(errors, found, 0.9), 0, 0.08);
    assert_between((double)match_in(archive, templates, "--no-subtract").rows, 0, 0.6 * COUNT);
}

TEST(a_large_event_a_spike_and_a_gap_leave_no_trail) {
    /* Between two samples; cut by the gap; and a small one that the spike must not hide. */
    static const planted events[] = {{0, 100.025, 3000}, {0, 492, 300}, {1, 1195, 1}};
    const char *archive = write_scene(
        "rough", (planted_scene){events, SLQ_COUNT(events), 1, .cut_stations = 3, .spike_s = 1203});
    sheet catalog = match_in(archive, write_own_templates("clean"), "--quiet");
    assert_int_equal(catalog.rows, SLQ_COUNT(events));
    for (size_t i = 0; i < SLQ_COUNT(events); i++) {
        require(planted_row(catalog, events[i], 0.03) >= 0);
    }
}

TEST(the_screen_keeps_what_the_exact_filter_finds_and_its_correlations) {
    enum { COUNT = 70 };
    planted events[COUNT];
    for (int i = 0; i < COUNT; i++) {
        events[i] = (planted){i % 2, 20 + 20.35 * i, 0.25 + 0.005 * i};
    }
    const char *archive =
        write_scene("weak", (planted_scene){events, COUNT, 1, .cut_stations = 2, .spike_s = 1003});
    const char *templates = write_own_templates("exact");
    sheet plain = match_in(archive, templates, "--no-subtract");
    sheet screened = match_in(archive, templates, "--quiet");
    size_t compared = 0;
    for (int i = 0; i < COUNT; i++) {
        long exact = planted_row(plain, events[i], 0.01);
        long row = planted_row(screened, events[i], 0.01);
        /* The two scores differ a little by chance, which decides at the very threshold. */
        if (exact >= 0 && number_at(plain, (size_t)exact, "correlation") >
                              1.15 * number_at(plain, (size_t)exact, "correlation_threshold")) {
            require(row >= 0);
            assert_near(number_at(screened, (size_t)row, "correlation"),
                        number_at(plain, (size_t)exact, "correlation"), 3e-4);
            compared++;
        }
    }
    assert_between((double)compared, 0.8 * COUNT, COUNT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kernels_agree_with_plain_sums),
        cmocka_unit_test(overlapping_events_are_taken_apart_with_their_sizes),
        cmocka_unit_test(a_large_event_a_spike_and_a_gap_leave_no_trail),
        cmocka_unit_test(the_screen_keeps_what_the_exact_filter_finds_and_its_correlations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
