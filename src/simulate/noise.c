#include "simulate/noise.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"
#include "simulate/seismogram.h"

#include <string.h>

static const double FIRST_KNOT_HZ = 0.4, KNOT_RATIO = 1.5;

/* The transform joins a window's ends; the join rings no further than this. */
static const double MARGIN_S = 4;

static slq_colour draw_colour(slq_random *random, double slope, double roughness) {
    slq_colour colour = {0};
    double level = 0;
    for (int i = 0; i < SLQ_COLOUR_KNOTS; i++) {
        colour.gains[i] = (float)exp(level + roughness * slq_random_normal(random));
        level += slope * log(KNOT_RATIO);
    }
    colour.hum_hz = (float)slq_random_log_uniform(random, 1.5, 12);
    colour.hum_gain =
        slq_random_chance(random, 0.15) ? (float)slq_random_log_uniform(random, 1, 8) : 0;
    for (int c = 0; c < 3; c++) {
        colour.component_gains[c] = (float)exp(0.2 * slq_random_normal(random));
    }
    return colour;
}

slq_colour slq_draw_noise_colour(slq_random *random) {
    slq_colour colour = draw_colour(random, slq_random_uniform(random, -1, 0.5), 0.3);
    float microseism = (float)slq_random_log_uniform(random, 1, 8);
    colour.gains[0] *= microseism * microseism;
    colour.gains[1] *= microseism;
    colour.gains[2] *= sqrtf(microseism);
    return colour;
}

slq_colour slq_draw_tint(slq_random *random) {
    return draw_colour(random, 0.3 * slq_random_normal(random), 0.15);
}

slq_colour slq_draw_peaked_colour(slq_random *random, double peak_hz, double falloff) {
    slq_colour colour = draw_colour(random, 0, 0.25);
    for (int i = 0; i < SLQ_COLOUR_KNOTS; i++) {
        double x = FIRST_KNOT_HZ * pow(KNOT_RATIO, i) / peak_hz;
        colour.gains[i] *= (float)(x / (1 + pow(x, 1 + falloff)));
    }
    return colour;
}

bool slq_noise_maker_init(slq_context *ctx, slq_noise_maker *maker, double rate_hz, slq_band band,
                          size_t length) {
    *maker = (slq_noise_maker){.rate_hz = rate_hz, .length = length};
    /* A multiple of 96, so that each of these ratios gives a whole and fast length. */
    static const size_t ratios[SLQ_STRETCHES][2] = {{1, 1}, {5, 6}, {15, 16}, {9, 8}, {5, 4}};
    size_t padded = 96 * slq_fast_length((length + (size_t)(2 * MARGIN_S * rate_hz)) / 96 + 1);
    for (int i = 0; i < SLQ_STRETCHES; i++) {
        if (!slq_fft_init(ctx, &maker->ffts[i], padded / ratios[i][1] * ratios[i][0])) {
            return false;
        }
    }
    size_t bins = maker->ffts->bins;
    maker->passband = slq_passband(ctx, band, rate_hz, maker->ffts);
    maker->knot_places = slq_alloc(ctx, bins, sizeof(float));
    maker->gains = slq_alloc(ctx, bins, sizeof(float));
    for (size_t k = 1; maker->knot_places && k < bins; k++) {
        double place = log(rate_hz * (double)k / (double)padded / FIRST_KNOT_HZ) / log(KNOT_RATIO);
        maker->knot_places[k] = (float)SLQ_CLAMP(place, 0, SLQ_COLOUR_KNOTS - 1.001);
    }
    return !slq_failed(ctx);
}

void slq_noise_maker_free(slq_noise_maker *maker) {
    for (int i = 0; i < SLQ_STRETCHES; i++) {
        slq_fft_free(&maker->ffts[i]);
    }
    free(maker->passband);
    free(maker->knot_places);
    free(maker->gains);
}

static void tabulate_gains(const slq_noise_maker *maker, const slq_colour *colour) {
    const float hum_width_hz = 0.06F;
    float step_hz = (float)(maker->rate_hz / (double)maker->ffts->length);
    for (int k = 1; k < (int)maker->ffts->bins; k++) {
        int knot = (int)maker->knot_places[k];
        float beyond = maker->knot_places[k] - (float)knot;
        float off_hum = (step_hz * (float)k - colour->hum_hz) * (1 / hum_width_hz);
        maker->gains[k] = (colour->gains[knot] * (1 - beyond) + colour->gains[knot + 1] * beyond) *
                          (1 + colour->hum_gain / (1 + off_hum * off_hum));
    }
}

/* Colours and filters the first `bins` of a spectrum, and writes the middle of the result. */
static void finish_component(const slq_noise_maker *maker, const float complex *spectrum,
                             size_t bins, float gain, float *out) {
    const slq_fft *fft = maker->ffts;
    bins = SLQ_MIN(bins, fft->bins);
    for (size_t k = 0; k < bins; k++) {
        fft->spectrum[k] = slq_times(spectrum[k], maker->passband[k]) * (gain * maker->gains[k]);
    }
    memset(fft->spectrum + bins, 0, (fft->bins - bins) * sizeof *fft->spectrum);
    slq_fft_inverse(fft);
    memcpy(out, fft->samples + (fft->length - maker->length) / 2, maker->length * sizeof *out);
}

static void scale_to_unit_power(const slq_noise_maker *maker, float *window) {
    double power = slq_energy(window, 3 * maker->length) / (3 * (double)maker->length);
    slq_scale(window, 3 * maker->length, power > 0 ? (float)(1 / sqrt(power)) : 0);
}

void slq_synthetic_noise(const slq_noise_maker *maker, const slq_colour *colour, slq_random *random,
                         float *window) {
    const slq_fft *fft = maker->ffts;
    tabulate_gains(maker, colour);
    for (size_t c = 0; c < 3; c++) {
        slq_random_noise(random, (float *)fft->spectrum, 2 * fft->bins);
        finish_component(maker, fft->spectrum, fft->bins, colour->component_gains[c],
                         window + c * maker->length);
    }
    scale_to_unit_power(maker, window);
}

/* Adds `count` samples from `first` on, going to and fro in a clip that is too short. */
static void add_from_clip(const slq_clip *clip, size_t component, size_t first, bool reversed,
                          float factor, float *out, size_t count) {
    const float *samples = clip->samples + component * clip->length;
    for (size_t done = 0; done < count; first = 0, reversed = !reversed) {
        size_t run = SLQ_MIN(count - done, clip->length - first);
        if (reversed) {
            const float *from = samples + clip->length - 1 - first;
#pragma omp simd
            for (size_t i = 0; i < run; i++) {
                out[done + i] += factor * *(from - i);
            }
        } else {
            slq_add_scaled(out + done, samples + first, run, factor);
        }
        done += run;
    }
}

void slq_recorded_noise(const slq_noise_maker *maker, const slq_clip *clip, const slq_colour *tint,
                        slq_random *random, float *window) {
    /* Transforming one length and transforming back another stretches time. */
    const slq_fft *fft = &maker->ffts[slq_random_below(random, SLQ_STRETCHES)];
    size_t first =
        slq_random_below(random, clip->length > fft->length ? clip->length - fft->length : 1);
    bool reversed = slq_random_chance(random, 0.3);
    float angle = (float)slq_random_uniform(random, 0, 2 * M_PI);
    float up = slq_random_chance(random, 0.5) ? 1 : -1;
    float mixing[3][3] = {
        {up, 0, 0}, {0, cosf(angle), sinf(angle)}, {0, -sinf(angle), cosf(angle)}};
    size_t ramp = (size_t)(MARGIN_S * maker->rate_hz / 2);
    tabulate_gains(maker, tint);
    for (size_t c = 0; c < 3; c++) {
        memset(fft->samples, 0, fft->length * sizeof(float));
        for (size_t from = c > 0; from < (c ? 3 : 1); from++) {
            add_from_clip(clip, from, first, reversed, mixing[c][from], fft->samples, fft->length);
        }
        for (size_t i = 0; i < ramp; i++) {
            fft->samples[i] *= (float)i / (float)ramp;
            fft->samples[fft->length - 1 - i] *= (float)i / (float)ramp;
        }
        slq_fft_forward(fft);
        finish_component(maker, fft->spectrum, fft->bins, tint->component_gains[c],
                         window + c * maker->length);
    }
    scale_to_unit_power(maker, window);
}

void slq_add_traffic(const slq_noise_maker *maker, slq_random *random, double size, float *scratch,
                     float *window) {
    slq_colour colour = draw_colour(random, slq_random_uniform(random, 0.5, 2.5), 0.5);
    slq_synthetic_noise(maker, &colour, random, scratch);
    float centre = (float)slq_random_below(random, maker->length);
    float half_width = (float)(slq_random_log_uniform(random, 2, 20) * maker->rate_hz);
    for (size_t c = 0; c < 3; c++) {
        for (size_t i = 0; i < maker->length; i++) {
            float x = ((float)i - centre) / half_width;
            window[c * maker->length + i] +=
                scratch[c * maker->length + i] * (float)size / (1 + x * x * (2 + 4 * x * x));
        }
    }
}

void slq_add_spikes(const slq_noise_maker *maker, slq_random *random, double size, float *window) {
    const slq_fft *fft = maker->ffts;
    bool step = slq_random_chance(random, 0.3);
    memset(fft->samples, 0, fft->length * sizeof(float));
    for (size_t left = 1 + slq_random_below(random, 3); left > 0; left--) {
        size_t at = (fft->length - maker->length) / 2 + slq_random_below(random, maker->length);
        fft->samples[at] = slq_random_chance(random, 0.5) ? 1 : -1;
    }
    slq_fft_forward(fft);
    for (size_t k = 0; k < fft->bins; k++) {
        /* A jump in the offset that dies away is a spike, integrated. */
        float complex shape = step ? 1 / (1 + 0.1F * (float)k * I) : 1;
        fft->spectrum[k] = slq_times(slq_times(fft->spectrum[k], maker->passband[k]), shape);
    }
    slq_fft_inverse(fft);
    float factor = (float)size / slq_peak_size(fft->samples, fft->length);
    size_t surely = slq_random_below(random, 3);
    for (size_t c = 0; c < 3; c++) {
        if (c == surely || slq_random_chance(random, 0.3)) {
            slq_add_scaled(window + c * maker->length,
                           fft->samples + (fft->length - maker->length) / 2, maker->length, factor);
        }
    }
}
