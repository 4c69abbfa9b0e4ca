#include "pick/peaks.h"

#include "base/numeric.h"
#include "dsp/series.h"

/* Of equal points the first wins. */
static bool is_highest(const float *curve, size_t at, size_t first, size_t end) {
    for (size_t i = at + 1; i < end; i++) {
        if (curve[i] > curve[at]) {
            return false;
        }
    }
    for (size_t i = at; i-- > first;) {
        if (curve[i] >= curve[at]) {
            return false;
        }
    }
    return true;
}

typedef struct {
    const float *samples;
    double mean, deviation;
} piece;

static double correlation(const piece *a, const piece *b, size_t length) {
    double sum = 0;
    for (size_t i = 0; i < length; i++) {
        sum += (a->samples[i] - a->mean) * (b->samples[i] - b->mean);
    }
    return sum / ((double)length * a->deviation * b->deviation);
}

/* Lin et al.'s check: no tenth of a component is nearly flat, or nearly a copy of another. */
static bool window_is_sound(const slq_annotation *annotation, size_t first, size_t window) {
    enum { PER_COMPONENT = 10, PIECES = SLQ_COMPONENTS * PER_COMPONENT };
    size_t length = window / PER_COMPONENT;
    float largest = 0;
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        largest = fmaxf(largest, slq_peak_size(annotation->components[c] + first, window));
    }
    piece pieces[PIECES];
    for (size_t i = 0; i < PIECES; i++) {
        piece *p = &pieces[i];
        p->samples = annotation->components[i / PER_COMPONENT] + first + i % PER_COMPONENT * length;
        p->mean = slq_mean(p->samples, length);
        p->deviation = sqrt(slq_energy(p->samples, length) / (double)length - p->mean * p->mean);
        if (!(p->deviation > 0.01 * largest)) {
            return false;
        }
        for (size_t j = 0; j < i; j++) {
            if (fabs(correlation(p, &pieces[j], length)) > 0.98) {
                return false;
            }
        }
    }
    return true;
}

/* Widens [first, end) while the curve stays at or above `level`, by at most `reach` a side. */
static void widen(const float *curve, size_t count, float level, size_t reach, size_t *first,
                  size_t *end) {
    for (size_t i = 0; i<reach && * first> 0 && curve[*first - 1] >= level; i++) {
        --*first;
    }
    for (size_t i = 0; i < reach && *end < count && curve[*end] >= level; i++) {
        ++*end;
    }
}

static bool is_pick(const slq_annotation *annotation, const float *curve,
                    const slq_peak_search *search, size_t at) {
    size_t count = annotation->count;
    if (search->rule == SLQ_RULE_WINDOWS) {
        int64_t window = (int64_t)search->window;
        int64_t first =
            slq_floor_div(annotation->first + (int64_t)at, window) * window - annotation->first;
        return first >= 0 && (size_t)(first + window) <= count &&
               is_highest(curve, at, (size_t)first, (size_t)(first + window)) &&
               window_is_sound(annotation, (size_t)first, search->window);
    }
    /* A curve that is still rising where the data end has no peak there. */
    if (at == 0 || at + 1 == count || !annotation->live_components[at - 1] ||
        !annotation->live_components[at + 1] || !is_highest(curve, at, at - 1, at + 2)) {
        return false;
    }
    size_t first = at;
    size_t end = at + 1;
    if (search->rule == SLQ_RULE_RUNS) {
        widen(curve, count, search->threshold / 2, count, &first, &end);
    } else {
        widen(curve, count, 0, search->separation, &first, &end);
    }
    return is_highest(curve, at, first, end);
}

size_t slq_next_peak(const slq_annotation *annotation, slq_phase phase,
                     const slq_peak_search *search, size_t from) {
    const float *curve = annotation->probabilities[phase];
    for (size_t at = from; curve && at < annotation->count; at++) {
        if (curve[at] >= search->threshold && is_pick(annotation, curve, search, at)) {
            return at;
        }
    }
    return annotation->count;
}

static float amplitude_after(const slq_annotation *annotation, size_t at, double rate_hz) {
    const double before_s = 0.5;
    const double after_s = 3;
    size_t first = at - SLQ_MIN(at, (size_t)(before_s * rate_hz));
    size_t end = SLQ_MIN(at + (size_t)(after_s * rate_hz), annotation->count);
    float largest = 0;
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        /* A model without a filter leaves the offset in. Gaps hold exact zeros. */
        const float *samples = annotation->components[c];
        size_t live = 0;
        for (size_t i = first; i < end; i++) {
            live += samples[i] != 0;
        }
        float mean = (float)(slq_mean(samples + first, end - first) * (double)(end - first) /
                             (double)SLQ_MAX(live, 1));
        for (size_t i = first; i < end; i++) {
            float size = samples[i] != 0 ? fabsf(samples[i] - mean) : 0;
            largest = SLQ_MAX(largest, size);
        }
    }
    return largest;
}

/* The centre of mass of the peak's top. Its highest sample would favour certain places in the
 * window, because a strided network leaves a slight ripple on the curve. */
static double centre_of_top(const slq_annotation *annotation, const float *curve, size_t at,
                            size_t reach) {
    float level = 0.75F * curve[at];
    size_t first = at;
    size_t end = at + 1;
    widen(curve, annotation->count, level, reach, &first, &end);
    double moment = 0;
    double mass = 0;
    for (size_t i = first; i < end; i++) {
        moment += (curve[i] - level) * ((double)i - (double)at);
        mass += curve[i] - level;
    }
    return moment / mass;
}

slq_peak slq_measure_peak(const slq_annotation *annotation, slq_phase phase,
                          const slq_peak_search *search, size_t at) {
    const double widths_per_deviation = 2.3548;
    const float *curve = annotation->probabilities[phase];
    double rate_hz = 1 / slq_seconds(annotation->period);
    size_t reach = SLQ_MIN(search->separation / 2, (size_t)(SLQ_PEAK_REACH_S * rate_hz));
    double shift = search->rule == SLQ_RULE_PEAKS ? centre_of_top(annotation, curve, at, reach) : 0;
    size_t first = at;
    size_t end = at + 1;
    widen(curve, annotation->count, curve[at] / 2, (size_t)(SLQ_PEAK_REACH_S * rate_hz), &first,
          &end);
    slq_time time =
        (annotation->first + (int64_t)at) * annotation->period + slq_duration(shift / rate_hz);
    const slq_time millisecond = SLQ_SECOND / 1000;
    return (slq_peak){.time = slq_floor_div(time + millisecond / 2, millisecond) * millisecond,
                      .probability = curve[at],
                      .uncertainty_s =
                          (float)((double)(end - first) / rate_hz / widths_per_deviation),
                      .amplitude = amplitude_after(annotation, at, rate_hz),
                      .live_components = annotation->live_components[at]};
}
