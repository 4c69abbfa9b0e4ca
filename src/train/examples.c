#include "train/examples.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/gaps.h"
#include "dsp/series.h"
#include "nn/window.h"
#include "simulate/seismogram.h"
#include "train/disturbances.h"
#include "train/prominence.h"

#include <string.h>

static const double LONGEST_S_MINUS_P_S = 13.5;
static const double KM_PER_S_MINUS_P = 8.8;

/* Shares of the windows for training; and of the LFEs, for a weak P. */
static const double TREMOR_SHARE = 0.2, EARTHQUAKE_SHARE = 0.13, DISTURBANCE_SHARE = 0.22;
static const double VERTICAL_ONLY_SHARE = 0.08, HORIZONTALS_ONLY_SHARE = 0.05,
                    ONE_HORIZONTAL_SHARE = 0.03;
static const double WEAK_P_SHARE = 0.15;

struct slq_example_maker {
    const slq_example_sources *sources;
    size_t length; /* with the model's context */
    double rate_hz;
    slq_noise_maker noise;
    slq_synthesiser synthesiser;
    slq_conditioner conditioner;
    slq_feeder feeder;
    slq_clip clip;
    float *background, *scratch;
    uint8_t *recorded; /* where a dataset's trace reaches */

    /* The example in the making. */
    slq_example example;
    slq_signals signals; /* its samples, until the noise is added */
    double onset_powers[SLQ_PHASES][SLQ_MAX_ARRIVALS];
    slq_random random;
    slq_split split;
    slq_window_kind kind;
};

slq_example_maker *slq_example_maker_new(slq_context *ctx, const slq_example_sources *sources) {
    slq_example_maker *m = slq_alloc(ctx, 1, sizeof *m);
    if (!m) {
        return NULL;
    }
    const slq_conditioning *conditioning = &sources->model->conditioning;
    m->sources = sources;
    m->length = slq_samples_with_context(sources->model);
    m->rate_hz = conditioning->rate_hz;
    m->example.samples = slq_alloc(ctx, 3 * m->length, sizeof(float));
    m->background = slq_alloc(ctx, 3 * m->length, sizeof(float));
    m->scratch = slq_alloc(ctx, 3 * m->length, sizeof(float));
    m->recorded = slq_alloc(ctx, m->length, 1);
    slq_conditioner_init(&m->conditioner, conditioning);
    if (!slq_feeder_init(ctx, &m->feeder, sources->model) ||
        !slq_noise_maker_init(ctx, &m->noise, m->rate_hz, conditioning->band, m->length) ||
        !slq_synthesiser_init(ctx, &m->synthesiser, m->rate_hz, conditioning->band,
                              LONGEST_S_MINUS_P_S)) {
        slq_example_maker_free(m);
        return NULL;
    }
    return m;
}

void slq_example_maker_free(slq_example_maker *maker) {
    if (maker) {
        slq_noise_maker_free(&maker->noise);
        slq_synthesiser_free(&maker->synthesiser);
        slq_conditioner_free(&maker->conditioner);
        slq_feeder_free(&maker->feeder);
        free(maker->clip.samples);
        free(maker->background);
        free(maker->scratch);
        free(maker->recorded);
        free(maker->example.samples);
        free(maker);
    }
}

static bool chance(slq_example_maker *m, double probability) {
    return slq_random_chance(&m->random, probability);
}

static double uniform(slq_example_maker *m, double low, double high) {
    return slq_random_uniform(&m->random, low, high);
}

static double clutter(const slq_example_maker *m) {
    return isnan(m->sources->options.clutter) ? 1 : m->sources->options.clutter;
}

static double amplitude_of(double decibels) {
    return pow(10, decibels / 20);
}

/* Adds the clip with its first sample at `shift` in the window. */
static void add_clip(slq_example_maker *m, const slq_clip *clip, int64_t shift, double factor) {
    slq_add_components(m->example.samples, m->length, clip->samples, clip->length, shift, factor);
}

static void add_labelled_clip(slq_example_maker *m, const slq_clip *clip, int64_t shift,
                              double factor) {
    add_clip(m, clip, shift, factor);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        if (!isnan(clip->arrivals[phase])) {
            int i = m->example.counts[phase]++;
            m->example.arrivals[phase][i] = clip->arrivals[phase] + (double)shift;
            m->example.heights[phase][i] = 1;
            m->onset_powers[phase][i] =
                factor * factor * slq_onset_power(&m->signals, clip, phase, shift);
        }
    }
}

/* The arrival that a window is laid out around: S, unless only P is known or wanted. */
static double main_arrival(const slq_example_maker *m, const slq_clip *clip) {
    bool use_s = !isnan(clip->arrivals[SLQ_S]) &&
                 (strchr(m->sources->model->phases, 'S') || isnan(clip->arrivals[SLQ_P]));
    return fmin(fmax(clip->arrivals[use_s ? SLQ_S : SLQ_P], 0), (double)clip->length);
}

/* Keeps the arrival `margin` from both ends. In training it may fall anywhere between, and even
 * just outside, as it does in continuous data. */
static int64_t draw_shift_within(slq_example_maker *m, const slq_clip *clip, int margin) {
    double length = (double)m->length - 2 * margin;
    double arrival = main_arrival(m, clip);
    if (m->kind == SLQ_ANY_WINDOW) {
        return margin + llround(uniform(m, -0.05 * length, 1.05 * length) - arrival);
    }
    double lead =
        strchr(m->sources->model->phases, 'P') ? fmax(arrival - clip->arrivals[SLQ_P], 0) : 0;
    return margin +
           llround(uniform(m, fmin(0.1 * length + lead, 0.8 * length), 0.85 * length) - arrival);
}

static int64_t draw_shift(slq_example_maker *m, const slq_clip *clip) {
    return draw_shift_within(m, clip, m->kind == SLQ_ANY_WINDOW ? 0 : m->sources->model->context);
}

static double gain_for(const slq_example_maker *m, const slq_clip *clip, double snr_db) {
    double arrival = isnan(clip->arrivals[SLQ_S]) ? main_arrival(m, clip) : clip->arrivals[SLQ_S];
    double power = slq_signal_power(clip->samples, clip->length, arrival, m->rate_hz);
    return power > 0 ? amplitude_of(snr_db) / sqrt(power) : 0;
}

static void add_event(slq_example_maker *m, const slq_clip *clip, double boost_db) {
    const double *range = m->sources->options.snr_db;
    m->example.snr_db = uniform(m, range[0], range[1]) + boost_db;
    add_labelled_clip(m, clip, draw_shift(m, clip), gain_for(m, clip, m->example.snr_db));
}

/* Reads a random trace of the split into `clip`; NULL if it has none of that kind. */
static const slq_dataset_trace *draw_trace(slq_context *ctx, slq_example_maker *m,
                                           const slq_trace_set *set, bool with_arrival) {
    size_t count = set->counts[m->split][with_arrival];
    if (count == 0) {
        return NULL;
    }
    size_t index = set->members[m->split][with_arrival][slq_random_below(&m->random, count)];
    return slq_read_clip(ctx, set->dataset, index, &m->conditioner, &m->clip)
               ? &set->dataset->traces[index]
               : NULL;
}

static void draw_noise(slq_example_maker *m, float *window) {
    const slq_noise_pool *pool = &m->sources->noise;
    /* Windows for evaluation have recorded noise whenever there is some. */
    if (pool->count > 0 && (m->kind != SLQ_ANY_WINDOW || chance(m, 0.75))) {
        slq_colour tint = slq_draw_tint(&m->random);
        slq_recorded_noise(&m->noise, slq_draw_noise_clip(pool, m->split, &m->random), &tint,
                           &m->random, window);
    } else {
        slq_colour colour = slq_draw_noise_colour(&m->random);
        slq_synthetic_noise(&m->noise, &colour, &m->random, window);
    }
}

static slq_clip simulate(slq_example_maker *m, const slq_site_response *site, bool lfe) {
    double s_minus_p_s = lfe ? uniform(m, 2.5, chance(m, 0.7) ? 9 : LONGEST_S_MINUS_P_S)
                             : slq_random_log_uniform(&m->random, 0.5, LONGEST_S_MINUS_P_S);
    slq_source_spectrum source =
        (lfe ? slq_draw_lfe_source : slq_draw_earthquake_source)(&m->random);
    slq_path path = (lfe ? slq_draw_lfe_path : slq_draw_earthquake_path)(&m->random, s_minus_p_s);
    if (lfe && m->kind == SLQ_ANY_WINDOW && chance(m, WEAK_P_SHARE)) {
        slq_scale_p(&path, uniform(m, 0, 0.5));
    }
    slq_synthesise(&m->synthesiser, &source, &path, site, 0);
    return (slq_clip){
        .samples = m->synthesiser.samples,
        .length = m->synthesiser.fft.length,
        .arrivals = {SLQ_LEAD_S * m->rate_hz, (SLQ_LEAD_S + s_minus_p_s) * m->rate_hz}};
}

/* A clip that ends inside the window would otherwise end in a step. */
static void fade_ends(slq_clip *clip, double rate_hz) {
    size_t ramp = SLQ_MIN((size_t)(2 * rate_hz), clip->length / 4);
    for (size_t c = 0; c < 3; c++) {
        float *samples = clip->samples + c * clip->length;
        for (size_t i = 0; i < ramp; i++) {
            samples[i] *= (float)i / (float)ramp;
            samples[clip->length - 1 - i] *= (float)i / (float)ramp;
        }
    }
}

/* A picker that has seen only LFEs and noise takes every earthquake for an LFE. */
static void add_earthquake(slq_context *ctx, slq_example_maker *m, const slq_site_response *site) {
    double snr_db = uniform(m, 0, chance(m, 0.6) ? 15 : 40);
    if (chance(m, 0.4) && draw_trace(ctx, m, &m->sources->earthquakes, true)) {
        fade_ends(&m->clip, m->rate_hz);
        double sign = chance(m, 0.5) ? 1 : -1;
        add_clip(m, &m->clip, draw_shift(m, &m->clip), sign * gain_for(m, &m->clip, snr_db));
    } else {
        slq_clip clip = simulate(m, site, false);
        add_clip(m, &clip, draw_shift(m, &clip), amplitude_of(snr_db));
    }
}

static void add_negatives(slq_context *ctx, slq_example_maker *m, const slq_site_response *site) {
    double choice = uniform(m, 0, 1);
    if (choice < clutter(m) * EARTHQUAKE_SHARE) {
        /* Aftershocks overlap. */
        do {
            add_earthquake(ctx, m, site);
        } while (chance(m, 0.5));
    } else if (choice < clutter(m) * (EARTHQUAKE_SHARE + DISTURBANCE_SHARE)) {
        slq_add_disturbance(&m->noise, &m->random, m->scratch, m->example.samples);
    }
}

static int draw_event_count(slq_example_maker *m, int most) {
    if (m->kind != SLQ_ANY_WINDOW) {
        return m->kind == SLQ_EVENT_WINDOW;
    }
    /* One a window at most for the 15 s of Thomas et al. (2021); bursts only from the simulator. */
    double minutes = (double)m->length / m->rate_hz / 60;
    if (minutes < 0.4) {
        return chance(m, 0.6);
    }
    if (most > 3 && chance(m, 0.1)) {
        return 4 + (int)slq_random_below(&m->random, (size_t)most - 3);
    }
    return (int)slq_random_below(&m->random, 4);
}

/* Into `clip`; false if the split has none. */
static bool draw_stack(slq_context *ctx, slq_example_maker *m) {
    if (m->sources->family_stacks.count > 0) {
        return slq_draw_family_stack(ctx, &m->sources->family_stacks, &m->random, &m->clip);
    }
    const slq_dataset_trace *trace = draw_trace(ctx, m, &m->sources->stacks, true);
    if (trace) {
        m->example.magnitude = trace->magnitude;
        m->example.distance_km = trace->distance_km;
    }
    return trace != NULL;
}

static void add_stacks(slq_context *ctx, slq_example_maker *m) {
    for (int left = draw_event_count(m, 3); left > 0; left--) {
        if (draw_stack(ctx, m)) {
            fade_ends(&m->clip, m->rate_hz);
            add_event(m, &m->clip, 0);
        }
    }
}

static void add_simulated_lfes(slq_example_maker *m, const slq_site_response *site) {
    /* Now and then a window is far above the noise, so that clear LFEs are not strange. */
    double boost_db = m->kind == SLQ_ANY_WINDOW && chance(m, 0.08) ? uniform(m, 0, 18) : 0;
    slq_clip clip = {0};
    for (int left = draw_event_count(m, 8); left > 0; left--) {
        if (!clip.samples || chance(m, 0.75)) {
            clip = simulate(m, site, true);
        }
        add_event(m, &clip, boost_db);
        /* Nominal: magnitude 1.5 is at the noise level 45 km away, and spreading is spherical. */
        m->example.distance_km =
            KM_PER_S_MINUS_P * (clip.arrivals[SLQ_S] - clip.arrivals[SLQ_P]) / m->rate_hz;
        m->example.magnitude =
            1.5 + (m->example.snr_db / 20 + log10(m->example.distance_km / 45)) / 1.5;
    }
}

/* Up to three families at once, 0.1 to 1.2 events a second in all, waxing and waning, with a power
 * law of sizes. It starts before the window, so that codas reach into it. */
static void add_tremor(slq_example_maker *m, const slq_site_response *site) {
    const double lead_s = 12;
    double window_s = (double)m->length / m->rate_hz;
    int families = 1 + (int)slq_random_below(&m->random, 3);
    double peak_hz = 2 * slq_random_log_uniform(&m->random, 0.1, 1.2) / families;
    double smallest_db = m->sources->options.snr_db[0] + uniform(m, -4, 10);
    double size_scale_db = uniform(m, 2.5, 5);
    double surge_s = slq_random_log_uniform(&m->random, 30, 300);
    double surge_phase = uniform(m, 0, 2 * M_PI);
    for (int family = 0; family < families; family++) {
        slq_clip clip = simulate(m, site, true);
        double time_s = -lead_s + slq_random_exponential(&m->random, 1 / peak_hz);
        while (time_s < window_s + lead_s / 2 && m->example.counts[SLQ_S] < SLQ_MAX_ARRIVALS) {
            if (chance(m, 0.5 + 0.45 * sin(2 * M_PI * time_s / surge_s + surge_phase))) {
                double snr_db =
                    smallest_db + fmin(slq_random_exponential(&m->random, size_scale_db), 20);
                add_labelled_clip(m, &clip, llround(time_s * m->rate_hz - clip.arrivals[SLQ_S]),
                                  amplitude_of(snr_db));
            }
            time_s += slq_random_exponential(&m->random, 1 / peak_hz);
        }
    }
}

static void choose_components(slq_example_maker *m) {
    bool *live = m->signals.live;
    double choice = uniform(m, 0, 1);
    if (choice < VERTICAL_ONLY_SHARE) {
        live[1] = live[2] = false;
    } else if (choice < VERTICAL_ONLY_SHARE + HORIZONTALS_ONLY_SHARE) {
        live[0] = false;
    } else if (choice < VERTICAL_ONLY_SHARE + HORIZONTALS_ONLY_SHARE + ONE_HORIZONTAL_SHARE) {
        live[0] = chance(m, 0.5);
        live[1 + slq_random_below(&m->random, 2)] = false;
    }
}

/* As a station would record it: perhaps without some components, or at a lower rate than the
 * model's, and so with nothing above its digitiser's filter. */
static void degrade(const slq_context *ctx, slq_example_maker *m) {
    static const double rates_hz[] = {20, 40, 40, 50, 100, 100};
    double rate_hz = rates_hz[slq_random_below(&m->random, SLQ_COUNT(rates_hz))];
    for (size_t c = 0; c < 3; c++) {
        float *component = m->example.samples + c * m->length;
        if (!m->signals.live[c]) {
            memset(component, 0, m->length * sizeof(float));
        } else if (rate_hz < m->rate_hz) {
            slq_filter filter = slq_butterworth((slq_band){0, 0.42 * rate_hz, 8, true}, m->rate_hz);
            slq_filter_apply(&filter, ctx->simd, component, m->length);
        }
    }
}

static void weigh_labels(slq_example_maker *m) {
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        for (int i = 0; i < m->example.counts[phase]; i++) {
            m->example.heights[phase][i] = slq_prominence(
                &m->signals, phase, m->example.arrivals[phase][i], m->onset_powers[phase][i]);
        }
    }
}

static void compose(slq_context *ctx, slq_example_maker *m, slq_example_origin origin) {
    bool for_training = m->kind == SLQ_ANY_WINDOW;
    slq_site_response site = slq_draw_site(&m->random);
    draw_noise(m, m->background);
    memset(m->example.samples, 0, 3 * m->length * sizeof(float));
    if (for_training) {
        choose_components(m);
    }
    if (origin == SLQ_FROM_STACKS) {
        add_stacks(ctx, m);
    } else if (for_training && chance(m, clutter(m) * TREMOR_SHARE)) {
        add_tremor(m, &site);
    } else {
        add_simulated_lfes(m, &site);
    }
    if (for_training) {
        add_negatives(ctx, m, &site);
        weigh_labels(m);
    }
    slq_add_scaled(m->example.samples, m->background, 3 * m->length, 1);
    if (for_training) {
        degrade(ctx, m);
    }
}

/* A trace need not be as long as the model's context. */
static void extend_into_context(slq_example_maker *m, int64_t shift) {
    for (size_t i = 0; i < m->length; i++) {
        m->recorded[i] = (int64_t)i >= shift && (int64_t)i < shift + (int64_t)m->clip.length;
    }
    for (size_t c = 0; c < 3; c++) {
        slq_mirror_into_gaps(m->example.samples + c * m->length, m->recorded, m->length);
    }
}

/* False if the split has no such trace. */
static bool cut_window(slq_context *ctx, slq_example_maker *m) {
    const size_t *counts = m->sources->windows.counts[m->split];
    bool with_arrival = m->kind == SLQ_ANY_WINDOW
                            ? slq_random_below(&m->random, counts[0] + counts[1]) >= counts[0]
                            : m->kind == SLQ_EVENT_WINDOW;
    const slq_dataset_trace *trace = draw_trace(ctx, m, &m->sources->windows, with_arrival);
    if (!trace) {
        return false;
    }
    const slq_model_description *model = m->sources->model;
    int64_t spare = (int64_t)m->clip.length - model->samples;
    if (spare < 0) {
        return slq_fail(
            ctx, "the trace %s is too short: the model needs %.4g s clear of its filter's edges",
            trace->name, model->samples / m->rate_hz);
    }
    int64_t shift = with_arrival ? draw_shift_within(m, &m->clip, model->context) - model->context
                                 : -(int64_t)slq_random_below(&m->random, (size_t)spare + 1);
    shift = model->context + SLQ_CLAMP(shift, -spare, 0);
    memset(m->example.samples, 0, 3 * m->length * sizeof(float));
    add_labelled_clip(m, &m->clip, shift, 1);
    extend_into_context(m, shift);
    m->example.snr_db = trace->snr_db;
    m->example.magnitude = trace->magnitude;
    m->example.distance_km = trace->distance_km;
    return true;
}

slq_example *slq_make_example(slq_context *ctx, slq_example_maker *maker, slq_split split,
                              uint64_t number, slq_window_kind kind) {
    slq_example_maker *m = maker;
    const double *shares = m->sources->shares;
    m->random = slq_random_stream(slq_hash((uint64_t)m->sources->options.seed, split), number);
    m->split = split;
    m->kind = kind;
    m->example = (slq_example){
        .samples = m->example.samples, .snr_db = NAN, .magnitude = NAN, .distance_km = NAN};
    m->signals = (slq_signals){m->example.samples, m->length, m->rate_hz, {true, true, true}};
    double choice = uniform(m, 0, 1) - shares[SLQ_FROM_WINDOWS];
    if (choice >= 0) {
        compose(ctx, m, choice < shares[SLQ_FROM_STACKS] ? SLQ_FROM_STACKS : SLQ_FROM_SIMULATOR);
    } else if (!cut_window(ctx, m)) {
        draw_noise(m, m->example.samples); /* a dataset with no noise traces of its own */
    }
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        for (int i = 0; i < m->example.counts[phase]; i++) {
            m->example.arrivals[phase][i] -= m->sources->model->context;
        }
    }
    return slq_failed(ctx) ? NULL : &m->example;
}

void slq_feed_example(slq_example_maker *maker, slq_activation input, int lane) {
    slq_feed_window(&maker->feeder, maker->example.samples, false, input, lane);
}
