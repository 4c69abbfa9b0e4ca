#include "simulate/wave_train.h"

#include "base/numeric.h"

/* The envelope is computed this often, and joined by straight lines. */
static const double ENVELOPE_STEP_S = 0.2;

/* The ranges below are wide guesses round what such signals usually look like, not fits to data. */

static slq_swell draw_swell(slq_random *random, const double rise_s[2], const double decay_s[2],
                            const double vertical_share[2]) {
    slq_swell swell = {.peak = 1};
    swell.rise_s = slq_random_log_uniform(random, rise_s[0], rise_s[1]);
    swell.decay_s = slq_random_log_uniform(random, decay_s[0], decay_s[1]);
    swell.vertical_share = slq_random_uniform(random, vertical_share[0], vertical_share[1]);
    return swell;
}

/* A phase, and then its coda, which is weaker, longer and shared evenly between components. */
static void draw_phase(slq_random *random, double onset_s, double peak, double vertical_share,
                       slq_swell swells[2]) {
    swells[0] = draw_swell(random, (double[]){0.3, 4}, (double[]){3, 15},
                           (double[]){0.7 * vertical_share, vertical_share});
    swells[1] = draw_swell(random, (double[]){2, 10}, (double[]){20, 90}, (double[]){0.2, 0.4});
    swells[0].onset_s = onset_s;
    swells[1].onset_s = onset_s;
    swells[0].peak = peak;
    swells[1].peak = peak * slq_random_uniform(random, 0.3, 0.8);
}

typedef struct {
    double peak_hz[2], falloff[2], flutter[2], flutter_s[2];
} texture;

static const texture TEXTURES[] = {
    [SLQ_EMERGENT_BURST] = {{1.2, 5}, {2, 5}, {0.1, 0.4}, {1, 4}},
    [SLQ_REGIONAL_EARTHQUAKE] = {{0.8, 6}, {1, 4}, {0.05, 0.3}, {1, 4}},
    [SLQ_DISTANT_EARTHQUAKE] = {{0.5, 1.5}, {2, 5}, {0.1, 0.4}, {2, 6}},
    [SLQ_WIND] = {{2, 30}, {0, 2}, {0.3, 0.7}, {2, 10}},
    [SLQ_RAILWAY_TRAIN] = {{3, 12}, {1, 4}, {0.1, 0.3}, {0.7, 5}}};

slq_wave_train slq_draw_wave_train(slq_random *random, slq_wave_train_kind kind,
                                   double s_minus_p_s) {
    const texture *t = &TEXTURES[kind];
    slq_wave_train train = {.flutter_seed = slq_random_bits(random)};
    double peak_hz = slq_random_log_uniform(random, t->peak_hz[0], t->peak_hz[1]);
    double falloff = slq_random_uniform(random, t->falloff[0], t->falloff[1]);
    train.colour = slq_draw_peaked_colour(random, peak_hz, falloff);
    train.flutter = slq_random_uniform(random, t->flutter[0], t->flutter[1]);
    train.flutter_s = slq_random_log_uniform(random, t->flutter_s[0], t->flutter_s[1]);
    switch (kind) {
    case SLQ_EMERGENT_BURST:
        train.swells[0] =
            draw_swell(random, (double[]){2, 15}, (double[]){4, 25}, (double[]){0.15, 0.45});
        break;
    case SLQ_REGIONAL_EARTHQUAKE:
        draw_phase(random, 0, slq_random_log_uniform(random, 0.15, 0.7), 0.75, train.swells);
        draw_phase(random, s_minus_p_s, 1, 0.25, train.swells + 2);
        break;
    case SLQ_DISTANT_EARTHQUAKE:
        /* The mantle takes all of S above 1 Hz. The second phase is pP, the echo off the surface.
         */
        draw_phase(random, 0, 1, 0.9, train.swells);
        double echo_s = slq_random_log_uniform(random, 4, 60);
        draw_phase(random, echo_s, slq_random_uniform(random, 0.1, 0.8), 0.9, train.swells + 2);
        break;
    case SLQ_WIND:
        train.swells[0] =
            draw_swell(random, (double[]){15, 60}, (double[]){30, 90}, (double[]){0.1, 0.35});
        break;
    case SLQ_RAILWAY_TRAIN:
        train.swells[0] =
            draw_swell(random, (double[]){15, 60}, (double[]){15, 50}, (double[]){0.2, 0.5});
        /* Evenly spaced axles make a spectral line. */
        train.colour.hum_hz = (float)slq_random_log_uniform(random, 2, 10);
        train.colour.hum_gain = (float)slq_random_log_uniform(random, 2, 12);
        break;
    }
    return train;
}

void slq_vary_wave_train(slq_random *random, slq_wave_train *train) {
    slq_colour tint = slq_draw_tint(random);
    for (int i = 0; i < SLQ_COLOUR_KNOTS; i++) {
        train->colour.gains[i] *= tint.gains[i];
    }
    for (int i = 0; i < SLQ_SWELLS; i++) {
        train->swells[i].rise_s *= slq_random_log_uniform(random, 0.7, 1.4);
        train->swells[i].decay_s *= slq_random_log_uniform(random, 0.85, 1.2);
    }
}

double slq_wave_train_end_s(const slq_wave_train *train) {
    const double decays = 10;
    double end_s = 0;
    for (int i = 0; i < SLQ_SWELLS; i++) {
        end_s = fmax(end_s, train->swells[i].onset_s + decays * train->swells[i].decay_s);
    }
    return end_s;
}

/* (1 - exp(-t / rise))^2 exp(-t / decay), over its highest value. */
static double swell_at(const slq_swell *swell, double time_s) {
    double since_s = time_s - swell->onset_s;
    if (swell->peak == 0 || since_s <= 0) {
        return 0;
    }
    double unrisen_at_top = swell->rise_s / (swell->rise_s + 2 * swell->decay_s);
    double top_s = -swell->rise_s * log(unrisen_at_top);
    double risen = (1 - exp(-since_s / swell->rise_s)) / (1 - unrisen_at_top);
    return swell->peak * risen * risen * exp((top_s - since_s) / swell->decay_s);
}

/* A function of time alone, so that windows join up and stations agree. */
static double flutter_at(const slq_wave_train *train, double time_s) {
    double place = time_s / train->flutter_s;
    slq_random before = slq_random_stream(train->flutter_seed, (uint64_t)place);
    slq_random after = slq_random_stream(train->flutter_seed, (uint64_t)place + 1);
    double share = place - floor(place);
    return exp(train->flutter *
               ((1 - share) * slq_random_normal(&before) + share * slq_random_normal(&after)));
}

typedef struct {
    double vertical, horizontal;
} amplitudes;

static amplitudes envelope_at(const slq_wave_train *train, double time_s) {
    if (time_s <= 0) {
        return (amplitudes){0, 0};
    }
    double vertical = 0;
    double horizontal = 0;
    for (int i = 0; i < SLQ_SWELLS; i++) {
        double amplitude = swell_at(&train->swells[i], time_s);
        vertical += 3 * amplitude * amplitude * train->swells[i].vertical_share;
        horizontal += 1.5 * amplitude * amplitude * (1 - train->swells[i].vertical_share);
    }
    double flutter = flutter_at(train, time_s);
    return (amplitudes){flutter * sqrt(vertical), flutter * sqrt(horizontal)};
}

void slq_add_wave_train(const slq_noise_maker *maker, const slq_wave_train *train, double from_s,
                        double size, const float *carrier, float *window) {
    size_t step = (size_t)ceil(ENVELOPE_STEP_S * maker->rate_hz);
    amplitudes next = envelope_at(train, from_s);
    for (size_t first = 0; first < maker->length; first += step) {
        amplitudes last = next;
        next = envelope_at(train, from_s + (double)(first + step) / maker->rate_hz);
        size_t count = SLQ_MIN(step, maker->length - first);
        for (size_t c = 0; c < 3; c++) {
            double start = size * (c == 0 ? last.vertical : last.horizontal);
            double slope =
                (size * (c == 0 ? next.vertical : next.horizontal) - start) / (double)step;
            size_t offset = c * maker->length + first;
            for (size_t i = 0; i < count; i++) {
                window[offset + i] += (float)(start + slope * (double)i) * carrier[offset + i];
            }
        }
    }
}
