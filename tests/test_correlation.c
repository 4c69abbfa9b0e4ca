#include "support/signals.h"

#include "family/correlation.h"

enum { COUNT = 9000, LENGTH = 160, WINDOWS = COUNT - LENGTH + 1 };

/* Pearson's coefficient, straight from its definition. */
static double pearson(const float *pattern, const float *window, bool reversed) {
    double means[2] = {0};
    for (int i = 0; i < LENGTH; i++) {
        means[0] += (double)pattern[i] / LENGTH;
        means[1] += (double)window[i] / LENGTH;
    }
    double sums[3] = {0};
    for (int i = 0; i < LENGTH; i++) {
        double a = pattern[reversed ? LENGTH - 1 - i : i] - means[0];
        double b = window[i] - means[1];
        sums[0] += a * b;
        sums[1] += a * a;
        sums[2] += b * b;
    }
    return sums[0] / sqrt(sums[1] * sums[2]);
}

static uint8_t *all_live(void) {
    return memset(kept_memory(COUNT, 1), 1, COUNT);
}

static const float *correlate(slq_simd simd, slq_grid_trace trace, const float *pattern,
                              bool reversed) {
    slq_context ctx = test_context();
    ctx.simd = simd;
    slq_correlator correlator;
    slq_prepared_channel channel = {0};
    float *sums = kept_memory(WINDOWS, sizeof *sums);
    require_ok(&ctx, slq_correlator_init(&ctx, &correlator, LENGTH) &&
                         slq_prepare_channel(&ctx, &correlator, &trace, LENGTH, &channel));
    /* In two uneven parts, as a template's offset makes them. */
    require(slq_add_correlation(&correlator, &channel, pattern, reversed, 0, 1234, sums));
    require(slq_add_correlation(&correlator, &channel, pattern, reversed, 1234, WINDOWS - 1234,
                                sums + 1234));
    slq_prepared_channel_free(&channel);
    slq_correlator_free(&correlator);
    return sums;
}

static void check_against_direct_sum(float *samples, const float *pattern) {
    for (int i = 0; i < 2 * ((int)slq_best_simd() + 1); i++) {
        const float *sums = correlate(
            (slq_simd)(i / 2), (slq_grid_trace){0, COUNT, samples, all_live()}, pattern, i % 2);
        for (size_t at = 0; at < WINDOWS; at++) {
            assert_near(sums[at], pearson(pattern, samples + at, i % 2), 1e-4);
        }
    }
}

TEST(correlations_match_a_direct_sum_in_any_units) {
    static const float gains[] = {1, 1e-9F, 1e9F};
    for (int g = 0; g < 3; g++) {
        float *samples = scrambled(COUNT, 1);
        for (size_t i = 0; i < COUNT; i++) {
            samples[i] = (samples[i] + 0.3F) * gains[g];
        }
        check_against_direct_sum(samples, samples + 4000);
    }
}

TEST(a_huge_spike_spoils_nothing_around_it) {
    static const float spikes[] = {1e2F, 1e3F, 1e4F, 1e6F, 2e9F};
    for (int i = 0; i < 5; i++) {
        float *samples = scrambled(COUNT, 2);
        samples[3333] = spikes[i];
        check_against_direct_sum(samples, scrambled(LENGTH, 3));
    }
}

TEST(a_window_that_touches_a_gap_does_not_count) {
    float *samples = scrambled(COUNT, 4);
    uint8_t *live = all_live();
    memset(live + 5000, 0, 300);
    memset(samples + 5000, 0, 300 * sizeof *samples);
    const float *pattern = scrambled(LENGTH, 5);
    const float *sums =
        correlate(slq_best_simd(), (slq_grid_trace){0, COUNT, samples, live}, pattern, false);
    for (size_t at = 0; at < WINDOWS; at++) {
        bool touches = at + LENGTH > 5000 && at < 5300;
        assert_near(sums[at], touches ? 0 : pearson(pattern, samples + at, false),
                    touches ? 0 : 1e-4);
    }
}

TEST(a_single_window_gives_its_amplitude) {
    const float *pattern = scrambled(LENGTH, 6);
    float window[LENGTH];
    for (int i = 0; i < LENGTH; i++) {
        window[i] = 7 + 0.25F * pattern[i];
    }
    double amplitude;
    assert_near(slq_correlate_once(pattern, window, LENGTH, &amplitude), 1, 1e-5);
    assert_near(amplitude, 0.25, 1e-5);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(correlations_match_a_direct_sum_in_any_units),
        cmocka_unit_test(a_huge_spike_spoils_nothing_around_it),
        cmocka_unit_test(a_window_that_touches_a_gap_does_not_count),
        cmocka_unit_test(a_single_window_gives_its_amplitude),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
