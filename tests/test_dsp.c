#include "support/signals.h"

#include "base/memory.h"
#include "dsp/conditioning.h"
#include "dsp/series.h"

static void assert_close(const float *got, const float *expected, size_t count, double tolerance) {
    for (size_t i = 0; i < count; i++) {
        assert_near(got[i], expected[i], tolerance);
    }
}

TEST(filters_and_detrending_agree_with_scipy) {
    static const slq_band bands[] = {{1, 8, 4}, {2, 6, 3}, {1, 0, 4}, {0, 10, 5}};
    const float *expected = (const float *)read_whole(data_path("scipy_filters.f32"), NULL);
    for (size_t i = 0; i < 2 * SLQ_COUNT(bands); i++, expected += 1000) {
        slq_band band = bands[i / 2];
        band.zero_phase = i % 2;
        slq_filter filter = slq_butterworth(band, 50);
        for (slq_simd simd = SLQ_SIMD_PORTABLE; simd <= slq_best_simd(); simd++) {
            float *samples = scrambled(1000, 1);
            slq_filter_apply(&filter, simd, samples, 1000);
            assert_close(samples, expected, 1000, 2e-6);
        }
    }
    float *samples = scrambled(1000, 1);
    for (int i = 0; i < 1000; i++) {
        samples[i] += 0.01F * (float)i;
    }
    slq_remove_trend(samples, 1000);
    assert_close(samples, expected, 1000, 2e-6);
}

/* Direct form II, for a filter that passes no offset. */
static void filter_plainly(const slq_filter *filter, float *first, ptrdiff_t count,
                           ptrdiff_t step) {
    double states[SLQ_CASCADE][2] = {0};
    double offset = *first;
    for (ptrdiff_t i = 0; i < count; i++) {
        double x = first[i * step] - offset;
        for (int j = 0; j < SLQ_CASCADE; j++) {
            const slq_biquad *s = &filter->sections[j];
            double w = x - s->a1 * states[j][0] - s->a2 * states[j][1];
            x = s->b0 * w + s->b1 * states[j][0] + s->b2 * states[j][1];
            states[j][1] = states[j][0];
            states[j][0] = w;
        }
        first[i * step] = (float)x;
    }
}

TEST(a_record_filtered_in_strips_matches_plain_passes) {
    slq_filter filter = slq_butterworth((slq_band){1, 8, 4, true}, 20);
    for (size_t count = 700; count < 12000; count += 613) {
        float *expected = scrambled(count, 3);
        filter_plainly(&filter, expected, (ptrdiff_t)count, 1);
        filter_plainly(&filter, expected + count - 1, (ptrdiff_t)count, -1);
        for (slq_simd simd = SLQ_SIMD_PORTABLE; simd <= slq_best_simd(); simd++) {
            float *samples = scrambled(count, 3);
            slq_filter_apply(&filter, simd, samples, count);
            assert_close(samples, expected, count, 3e-7);
        }
    }
}

TEST(a_segment_is_resampled_as_an_extended_copy_would_be) {
    enum { MARGIN = 200 };
    static const double rates[] = {10, 20, 50, 100, 250};
    slq_context ctx = test_context();
    slq_conditioner *conditioner = kept_memory(1, sizeof *conditioner);
    slq_conditioner_init(conditioner, &(slq_conditioning){20});
    for (size_t i = 0; i < SLQ_COUNT(rates); i++) {
        for (size_t length = 1; length < 700; length += 23) {
            float *copy = scrambled(length + 2 * MARGIN, length) + MARGIN;
            const float *samples =
                memcpy(kept_memory(length, sizeof *copy), copy, length * sizeof *copy);
            size_t count = (size_t)((double)(length - 1) * 20 / rates[i]) + 1;
            float *out = kept_memory(2 * count, sizeof *out);
            slq_segment segment = {0, rates[i], samples, length};
            require_ok(&ctx, slq_resample_segment(&ctx, conditioner, &segment, 0, out, count));
            slq_extend_ends(copy, length, MARGIN);
            require_ok(&ctx,
                       slq_resample(&ctx, &conditioner->resampler, copy, 0, out + count, count));
            assert_close(out, out + count, count, 0);
        }
    }
    slq_conditioner_free(conditioner);
}

TEST(resampling_agrees_with_scipy) {
    static const double steps[] = {5, 2.5, 12.5, 0.4};
    const float *expected = (const float *)read_whole(data_path("scipy_resampled.f32"), NULL);
    slq_context ctx = test_context();
    slq_resampler *resampler = kept_memory(1, sizeof *resampler);
    for (size_t i = 0; i < SLQ_COUNT(steps); i++) {
        slq_resampler_set_step(resampler, steps[i]);
        for (ctx.simd = SLQ_SIMD_PORTABLE; ctx.simd <= slq_best_simd(); ctx.simd++) {
            float out[200];
            require_ok(&ctx,
                       slq_resample(&ctx, resampler, scrambled(4000, 2), 50 * steps[i], out, 200));
            /* SciPy normalises all phases together, and we each alone. */
            assert_close(out, expected + 200 * i, 200, steps[i] < 1 ? 2e-3 : 1e-4);
        }
    }
    slq_resampler_free(resampler);
}

/* The largest difference from what the filter's response predicts. */
static double error_for_tone(double rate_hz, double start_s, double tone_hz, double passed) {
    enum { COUNT = 400 };
    size_t count = (size_t)(120 * rate_hz);
    float *samples = kept_memory(count, sizeof *samples);
    for (size_t i = 0; i < count; i++) {
        samples[i] = (float)(50 + sin(2 * M_PI * tone_hz * (start_s + (double)i / rate_hz)));
    }
    slq_context ctx = test_context();
    slq_conditioner *conditioner = kept_memory(1, sizeof *conditioner);
    slq_conditioner_init(conditioner, &(slq_conditioning){20, {1, 8, 4, true}});
    float out[COUNT] = {0};
    uint8_t live[COUNT] = {0};
    slq_grid_trace trace = {NEW_YEAR / conditioner->period + 1000, COUNT, out, live};
    require_ok(&ctx, slq_condition(
                         &ctx, conditioner,
                         &(slq_segment){NEW_YEAR + slq_duration(start_s), rate_hz, samples, count},
                         &trace));
    double gain = passed * creal(slq_filter_response(&conditioner->filter, tone_hz));
    double worst = 0;
    for (int i = 0; i < COUNT; i++) {
        assert_true(live[i]);
        worst = fmax(worst, fabs(out[i] - gain * sin(2 * M_PI * tone_hz * (1000 + i) / 20)));
    }
    slq_conditioner_free(conditioner);
    return worst;
}

TEST(any_rate_and_offset_lands_on_the_absolute_grid) {
    static const double rates[] = {20, 40, 50, 99.9987, 100, 250};
    for (size_t i = 0; i < SLQ_COUNT(rates); i++) {
        assert_between(error_for_tone(rates[i], 0.0137, 1.1, 1), 0, 3e-3);
        assert_between(error_for_tone(rates[i], 3.2049, 6.3, 1), 0, 3e-3);
    }
}

TEST(nothing_is_aliased_into_the_band) {
    assert_between(error_for_tone(100, 0, 17, 0), 0, 2e-3);
    assert_between(error_for_tone(40, 0, 14, 0), 0, 2e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(filters_and_detrending_agree_with_scipy),
        cmocka_unit_test(a_record_filtered_in_strips_matches_plain_passes),
        cmocka_unit_test(a_segment_is_resampled_as_an_extended_copy_would_be),
        cmocka_unit_test(resampling_agrees_with_scipy),
        cmocka_unit_test(any_rate_and_offset_lands_on_the_absolute_grid),
        cmocka_unit_test(nothing_is_aliased_into_the_band),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
