#include "simulate/seismogram.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"

#include <math.h>
#include <string.h>

static const double CODA_S = 13;

/* LFEs last 0.2 to 0.7 s whatever their size (Bostock et al. 2015; Thomas et al. 2016). */
slq_source_spectrum slq_draw_lfe_source(slq_random *random) {
    double corner_hz =
        slq_random_log_uniform(random, 1.3, slq_random_chance(random, 0.5) ? 2.8 : 5.5);
    return (slq_source_spectrum){corner_hz, slq_random_uniform(random, 0.35, 1)};
}

slq_source_spectrum slq_draw_earthquake_source(slq_random *random) {
    double corner_hz = slq_random_log_uniform(random, 9, 30);
    return (slq_source_spectrum){corner_hz, slq_random_uniform(random, 0.7, 1)};
}

slq_site_response slq_draw_site(slq_random *random) {
    slq_site_response site = {0};
    for (int i = 0; i < 2; i++) {
        site.resonance_hz[i] = slq_random_log_uniform(random, i ? 2 : 1.5, i ? 10 : 3.5);
        site.gain[i] = slq_random_log_uniform(random, i ? 0.5 : 0.8, i ? 2.5 : 4);
        site.width[i] = slq_random_log_uniform(random, 0.15, 0.6);
    }
    site.low_cut_hz = slq_random_uniform(random, 0.1, 1.9);
    site.kappa_s = slq_random_uniform(random, 0, 0.04);
    for (int c = 0; c < 3; c++) {
        site.component_gains[c] = (float)exp(0.2 * slq_random_normal(random));
    }
    return site;
}

/* Shares out a phase's energy. `vertical` is the direct pulse's part on that component; the
 * azimuth and sign stand for the radiation pattern. */
static void share_energy(slq_random *random, double energy, double direct_share, double vertical,
                         double scattered_vertical, slq_arrival_shape *shape) {
    double azimuth = slq_random_uniform(random, 0, 2 * M_PI);
    double pulse = sqrt(energy * direct_share) * (slq_random_chance(random, 0.5) ? 1 : -1);
    shape->direct[0] = (float)(pulse * sqrt(vertical));
    shape->direct[1] = (float)(pulse * sqrt(1 - vertical) * cos(azimuth));
    shape->direct[2] = (float)(pulse * sqrt(1 - vertical) * sin(azimuth));
    double scattered = energy * (1 - direct_share);
    double north = slq_random_uniform(random, 0.3, 0.7);
    shape->scattered[0] = (float)sqrt(scattered * scattered_vertical);
    shape->scattered[1] = (float)sqrt(scattered * (1 - scattered_vertical) * north);
    shape->scattered[2] = (float)sqrt(scattered * (1 - scattered_vertical) * (1 - north));
}

static slq_path draw_path(slq_random *random, double s_minus_p_s, bool deep) {
    slq_path path = {.s_minus_p_s = s_minus_p_s};
    path.t_star_s = slq_random_uniform(random, deep ? 0.01 : 0, deep ? 0.1 : 0.02);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        slq_arrival_shape *shape = &path.phases[phase];
        bool p = phase == SLQ_P;
        double energy = p ? slq_random_log_uniform(random, deep ? 0.02 : 0.08, deep ? 0.45 : 1) : 1;
        double direct_share = 0.55 * pow(slq_random_uniform(random, 0, 1), 1.5);
        double vertical = slq_random_uniform(random, p ? 0.5 : 0, p ? 1 : 0.45);
        double scattered_vertical = slq_random_uniform(random, p ? 0.25 : 0.08, p ? 0.7 : 0.5);
        share_energy(random, energy, direct_share, vertical, scattered_vertical, shape);
        shape->rise_s = slq_random_log_uniform(random, 0.03, deep ? 0.7 : 0.15);
        shape->decay_s = slq_random_log_uniform(random, 0.3, 1.8);
        shape->coda_share = slq_random_uniform(random, p ? 0.3 : 0.15, p ? 0.9 : 0.75);
        shape->coda_decay_s = slq_random_log_uniform(random, p ? 4 : 3, p ? 15 : 9);
    }
    path.conversion_lead_s = s_minus_p_s * slq_random_uniform(random, 0.1, 0.55);
    path.conversion_size =
        slq_random_chance(random, 0.5) ? slq_random_uniform(random, 0.1, 0.5) : 0;
    path.scatter_seed = slq_random_bits(random);
    return path;
}

slq_path slq_draw_lfe_path(slq_random *random, double s_minus_p_s) {
    return draw_path(random, s_minus_p_s, true);
}

slq_path slq_draw_earthquake_path(slq_random *random, double s_minus_p_s) {
    return draw_path(random, s_minus_p_s, false);
}

void slq_scale_p(slq_path *path, double factor) {
    slq_scale(path->phases[SLQ_P].direct, 3, (float)factor);
    slq_scale(path->phases[SLQ_P].scattered, 3, (float)factor);
}

float complex *slq_passband(slq_context *ctx, slq_band band, double rate_hz, const slq_fft *fft) {
    slq_filter filter = slq_butterworth(band, rate_hz);
    float complex *passband = slq_alloc(ctx, fft->bins, sizeof *passband);
    for (size_t k = 0; passband && k < fft->bins; k++) {
        passband[k] =
            (float complex)slq_filter_response(&filter, rate_hz * (double)k / (double)fft->length);
    }
    return passband;
}

bool slq_synthesiser_init(slq_context *ctx, slq_synthesiser *synthesiser, double rate_hz,
                          slq_band band, double longest_s_minus_p_s) {
    *synthesiser = (slq_synthesiser){.rate_hz = rate_hz};
    size_t length =
        slq_fast_length((size_t)((SLQ_LEAD_S + longest_s_minus_p_s + CODA_S) * rate_hz));
    if (!slq_fft_init(ctx, &synthesiser->fft, length)) {
        return false;
    }
    synthesiser->passband = slq_passband(ctx, band, rate_hz, &synthesiser->fft);
    synthesiser->response = slq_alloc(ctx, synthesiser->fft.bins, sizeof(float complex));
    synthesiser->envelope = slq_alloc(ctx, length, sizeof(float));
    synthesiser->samples = slq_alloc(ctx, 3 * length, sizeof(float));
    return !slq_failed(ctx);
}

void slq_synthesiser_free(slq_synthesiser *synthesiser) {
    slq_fft_free(&synthesiser->fft);
    free(synthesiser->passband);
    free(synthesiser->response);
    free(synthesiser->envelope);
    free(synthesiser->samples);
}

/* Of (1 - exp(-t / rise)) exp(-t / decay), squared, in samples. */
static double envelope_energy(double rise, double decay) {
    return decay / 2 - 2 / (2 / decay + 1 / rise) + 1 / (2 / decay + 2 / rise);
}

/* Of unit energy, fading out before the end so that nothing wraps round. */
static void shape_envelope(const slq_arrival_shape *shape, double rate_hz, float *envelope,
                           size_t count) {
    const float negligible = 1e-12F;
    double rise = shape->rise_s * rate_hz;
    double decays[2] = {shape->decay_s * rate_hz, shape->coda_decay_s * rate_hz};
    float forward = (float)((1 - shape->coda_share) / envelope_energy(rise, decays[0]));
    float coda = (float)(shape->coda_share / envelope_energy(rise, decays[1]));
    float steps[3] = {(float)exp(-2 / decays[0]), (float)exp(-2 / decays[1]),
                      (float)exp(-1 / rise)};
    float unrisen = 1;
    float fade_step = (float)(1 / (4 * rate_hz));
    for (size_t i = 0; i < count; i++) {
        float fade = ((float)(count - i) - (float)rate_hz) * fade_step;
        envelope[i] = (1 - unrisen) * sqrtf(forward + coda) * SLQ_CLAMP(fade, 0, 1);
        forward = forward * steps[0] + negligible;
        coda *= steps[1];
        unrisen = unrisen * steps[2] + negligible;
    }
}

static void add_arrival(const slq_synthesiser *s, const slq_arrival_shape *shape, double time_s,
                        slq_random *scatter) {
    size_t length = s->fft.length;
    size_t onset = (size_t)lround(time_s * s->rate_hz);
    size_t count = length - onset;
    float *noise = s->fft.samples;
    const float *envelope = s->envelope;
    shape_envelope(shape, s->rate_hz, s->envelope, count);
    for (int c = 0; c < 3; c++) {
        float *out = s->samples + c * length + onset;
        float size = shape->scattered[c];
        slq_random_noise(scatter, noise, count);
#pragma omp simd
        for (size_t i = 0; i < count; i++) {
            out[i] += size * envelope[i] * noise[i];
        }
        out[0] += shape->direct[c];
    }
}

static void delay_samples(const slq_synthesiser *s, double delay_s) {
    size_t length = s->fft.length;
    double complex turn = cexp(-2 * M_PI * I * delay_s * s->rate_hz / (double)length);
    for (size_t c = 0; c < 3; c++) {
        memcpy(s->fft.samples, s->samples + c * length, length * sizeof(float));
        slq_fft_forward(&s->fft);
        double complex shift = 1 / (double)length;
        for (size_t k = 0; k < s->fft.bins; k++, shift *= turn) {
            s->fft.spectrum[k] = slq_times(s->fft.spectrum[k], (float complex)shift);
        }
        slq_fft_inverse(&s->fft);
        memcpy(s->samples + c * length, s->fft.samples, length * sizeof(float));
    }
}

/* Of a damped oscillator: 1 - x^2 + 2 i damping x, for x = f / f0. */
static float complex oscillator(float x, float damping) {
    return (1 - x * x) + 2 * damping * x * I;
}

/* Ground velocity. All but the attenuation is causal, so onsets stay where they are put. */
static void shape_response(const slq_synthesiser *s, const slq_source_spectrum *source,
                           const slq_path *path, const slq_site_response *site, double delay_s) {
    double step_hz = s->rate_hz / (double)s->fft.length;
    double complex turn =
        cexp(-M_PI * step_hz * (path->t_star_s + site->kappa_s + 2 * I * delay_s));
    double complex travel = 1;
    for (size_t k = 0; k < s->fft.bins; k++, travel *= turn) {
        float f = (float)(step_hz * (double)k);
        float low = f / (float)site->low_cut_hz;
        float complex above = -low * low * f * I;
        float complex below =
            slq_times(oscillator(f / (float)source->corner_hz, (float)source->damping),
                      oscillator(low, 0.6F));
        for (int i = 0; i < 2; i++) {
            float x = f / (float)site->resonance_hz[i];
            above = slq_times(above, oscillator(x, (float)(site->width[i] * site->gain[i])));
            below = slq_times(below, oscillator(x, (float)site->width[i]));
        }
        float complex ratio = slq_times(above, conjf(below) * (1 / slq_power(below)));
        s->response[k] = slq_times(slq_times(ratio, (float complex)travel), s->passband[k]);
    }
}

void slq_synthesise(const slq_synthesiser *synthesiser, const slq_source_spectrum *source,
                    const slq_path *path, const slq_site_response *site, double delay_s) {
    const slq_synthesiser *s = synthesiser;
    size_t length = s->fft.length;
    double s_time_s = SLQ_LEAD_S + path->s_minus_p_s;
    slq_random scatter = {path->scatter_seed};
    memset(s->samples, 0, 3 * length * sizeof *s->samples);
    add_arrival(s, &path->phases[SLQ_P], SLQ_LEAD_S, &scatter);
    if (path->p_delay_s != 0) {
        delay_samples(s, path->p_delay_s);
    }
    add_arrival(s, &path->phases[SLQ_S], s_time_s, &scatter);
    if (path->conversion_size > 0) {
        float size = (float)path->conversion_size;
        slq_arrival_shape converted = {.scattered = {0.7F * size, 0.5F * size, 0.5F * size},
                                       .rise_s = 0.4,
                                       .decay_s = 1.5,
                                       .coda_share = 0.4,
                                       .coda_decay_s = 4};
        add_arrival(s, &converted, s_time_s - path->conversion_lead_s, &scatter);
    }
    shape_response(s, source, path, site, delay_s);
    for (int c = 0; c < 3; c++) {
        float *component = s->samples + c * length;
        memcpy(s->fft.samples, component, length * sizeof *component);
        slq_fft_forward(&s->fft);
        for (size_t k = 0; k < s->fft.bins; k++) {
            s->fft.spectrum[k] =
                slq_times(s->fft.spectrum[k], s->response[k]) * site->component_gains[c];
        }
        slq_fft_inverse(&s->fft);
        memcpy(component, s->fft.samples, length * sizeof *component);
    }
    double power = slq_signal_power(s->samples, length, s_time_s * s->rate_hz, s->rate_hz);
    slq_scale(s->samples, 3 * length, (float)(1 / sqrt(power)));
}
