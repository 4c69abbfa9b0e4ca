#include "pipeline/reliability.h"

#include "associate/scene.h"
#include "base/memory.h"
#include "locate/plane_wave.h"

#include <math.h>

/* An input is asinh(value / scale), held to the range that the simulations covered, and then
 * standardised. A missing one is zero. */
typedef struct {
    double scale, low, high, mean, deviation;
} input_scaling;

/* Each input has one weight below its mean and another above it. The last weight is a constant. */
enum { CONSTANT = 2 * SLQ_EVIDENCE_COUNT, INPUT_COUNT };

/* Each is a weighted sum of the inputs. */
typedef struct {
    double distinct; /* the log odds that it is no part of a longer wave train */
    double exists;   /* if so, that one source made the picks */
    double placed;   /* and, if so, that it was at about that place and time */
    double log_error_factor;
} predictions;

/* What is added to those log odds of being false, where events are rare and where they are many. */
typedef struct {
    double log_odds, when_rare, when_busy;
} correction;

#include "pipeline/reliability_weights.h"

/* Most events of the simulations come more slowly than the first, unless they are in tremor, and
 * then most come faster than the second. */
static const double RARE_PER_HOUR = 110, BUSY_PER_HOUR = 220;

/* A prior steadies the fourth, and a few picks can fit far better than they were timed. */
static const double FITTED_COORDINATES = 3, LEAST_RMS_S = 0.02;

static bool has_waveforms(const float evidence[SLQ_EVIDENCE_COUNT]) {
    return !isnan(evidence[SLQ_EVIDENCE_ONSET]);
}

static predictions predict(const float evidence[SLQ_EVIDENCE_COUNT]) {
    const predictions *weights = has_waveforms(evidence) ? FROM_WAVEFORMS : FROM_PICKS;
    predictions sums = weights[CONSTANT];
    for (int i = 0; i < SLQ_EVIDENCE_COUNT; i++) {
        if (isnan(evidence[i])) {
            continue;
        }
        const input_scaling *scaling = &SCALINGS[i];
        double value = asinh(evidence[i] / scaling->scale);
        double input =
            (SLQ_CLAMP(value, scaling->low, scaling->high) - scaling->mean) / scaling->deviation;
        const predictions *weight = &weights[input < 0 ? i : SLQ_EVIDENCE_COUNT + i];
        sums.distinct += weight->distinct * input;
        sums.exists += weight->exists * input;
        sums.placed += weight->placed * input;
        sums.log_error_factor += weight->log_error_factor * input;
    }
    return sums;
}

static double between(double from, double to, double share) {
    return from + SLQ_CLAMP(share, 0, 1) * (to - from);
}

/* In tremor the regressions tell true from false better than they claim, and elsewhere worse. */
static double correct(double false_rate, double events_per_hour) {
    double log_odds = log(false_rate / (1 - false_rate));
    const correction *low = CORRECTIONS;
    while (low + 2 < CORRECTIONS + SLQ_COUNT(CORRECTIONS) && log_odds > low[1].log_odds) {
        low++;
    }
    double along = (log_odds - low->log_odds) / (low[1].log_odds - low->log_odds);
    double busy = (events_per_hour - RARE_PER_HOUR) / (BUSY_PER_HOUR - RARE_PER_HOUR);
    return slq_logistic(log_odds + between(between(low->when_rare, low[1].when_rare, along),
                                           between(low->when_busy, low[1].when_busy, along), busy));
}

static bool is_located(const slq_event *event) {
    return !isnan(event->rms_s);
}

static void set_false_rate(const slq_event_list *events, slq_event *event) {
    float *evidence = event->evidence;
    evidence[SLQ_EVIDENCE_HORIZONTAL_ERROR] = (float)event->horizontal_error_km;
    evidence[SLQ_EVIDENCE_TIME_ERROR] = (float)event->time_error_s;
    evidence[SLQ_EVIDENCE_GAP] = (float)event->gap_deg;
    evidence[SLQ_EVIDENCE_PLANE_WAVE_MISFIT] =
        (float)slq_plane_wave_misfit(events->arrivals + event->first_arrival, event->arrival_count);
    predictions predicted = predict(evidence);
    event->false_rate = 1 - slq_logistic(predicted.distinct) * slq_logistic(predicted.exists) *
                                slq_logistic(predicted.placed);
    if (has_waveforms(evidence)) {
        event->false_rate = correct(event->false_rate, evidence[SLQ_EVIDENCE_EVENT_RATE]);
    }
}

/* Pick errors were learned from all events, and false ones fit worse. This is the size of the true
 * ones' residuals over that of all: equation F3 of docs/methods.md. */
static double true_residual_share(const slq_event *events, size_t count) {
    double all_sum = 0;
    double all_weight = 0;
    double true_sum = 0;
    double true_weight = 0;
    for (const slq_event *event = events; event < events + count; event++) {
        if (!is_located(event)) {
            continue;
        }
        double picks = (double)event->arrival_count;
        double log_error = log(fmax(event->rms_s, LEAST_RMS_S) *
                               sqrt(picks / fmax(picks - FITTED_COORDINATES, 1)));
        double weight = picks * (1 - event->false_rate);
        all_sum += picks * log_error;
        all_weight += picks;
        true_sum += weight * log_error;
        true_weight += weight;
    }
    return true_weight > 0 ? exp(true_sum / true_weight - all_sum / all_weight) : 1;
}

static void scale_errors(slq_event *event, double factor) {
    event->horizontal_error_km *= factor;
    event->depth_error_km *= factor;
    event->time_error_s *= factor;
    for (int axis = 0; axis < 3; axis++) {
        event->ellipsoid.semi_axes_km[axis] *= factor;
    }
}

void slq_judge_events(slq_event_list *events, size_t first, double max_false_rate) {
    for (size_t i = first; i < events->count; i++) {
        if (is_located(&events->events[i])) {
            set_false_rate(events, &events->events[i]);
        }
    }
    double share = true_residual_share(events->events + first, events->count - first);
    for (size_t i = first; i < events->count; i++) {
        slq_event *event = &events->events[i];
        if (!is_located(event)) {
            continue;
        }
        scale_errors(event, share * exp(predict(event->evidence).log_error_factor));
        if (event->false_rate > max_false_rate) {
            event->rejection = SLQ_TOO_DOUBTFUL;
        }
    }
}
