#include "pipeline/reliability.h"

#include "associate/scene.h"

#include <math.h>

/* An input is asinh(value / scale), held to the range that the simulations covered, and then
 * standardised. A missing one is zero. */
typedef struct {
    double scale, low, high, mean, deviation;
} input_scaling;

/* Each is linear in the inputs. */
typedef struct {
    double exists; /* the log odds that one source made the picks */
    double placed; /* and, if so, that it was at about that place and time */
    double log_error_factor;
} predictions;

#include "pipeline/reliability_weights.h"

static predictions predict(const float evidence[SLQ_EVIDENCE_COUNT]) {
    const predictions *weights = isnan(evidence[SLQ_EVIDENCE_ONSET]) ? FROM_PICKS : FROM_WAVEFORMS;
    predictions sums = weights[SLQ_EVIDENCE_COUNT];
    for (int i = 0; i < SLQ_EVIDENCE_COUNT; i++) {
        if (isnan(evidence[i])) {
            continue;
        }
        const input_scaling *scaling = &SCALINGS[i];
        double value = asinh(evidence[i] / scaling->scale);
        double input =
            (SLQ_CLAMP(value, scaling->low, scaling->high) - scaling->mean) / scaling->deviation;
        sums.exists += weights[i].exists * input;
        sums.placed += weights[i].placed * input;
        sums.log_error_factor += weights[i].log_error_factor * input;
    }
    return sums;
}

void slq_judge_event(slq_event *event) {
    float *evidence = event->evidence;
    evidence[SLQ_EVIDENCE_HORIZONTAL_ERROR] = (float)event->horizontal_error_km;
    evidence[SLQ_EVIDENCE_TIME_ERROR] = (float)event->time_error_s;
    evidence[SLQ_EVIDENCE_GAP] = (float)event->gap_deg;
    predictions predicted = predict(evidence);
    event->false_rate = 1 - slq_logistic(predicted.exists) * slq_logistic(predicted.placed);
    double factor = exp(predicted.log_error_factor);
    event->horizontal_error_km *= factor;
    event->depth_error_km *= factor;
    event->time_error_s *= factor;
    for (int axis = 0; axis < 3; axis++) {
        event->ellipsoid.semi_axes_km[axis] *= factor;
    }
}
