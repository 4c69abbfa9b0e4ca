#include "train/roc.h"

#include "base/numeric.h"

#include <math.h>

double slq_share_from(slq_scores scores, double threshold) {
    size_t below = 0;
    while (below < scores.count && scores.values[below] < threshold) {
        below++;
    }
    return scores.count ? 1 - (double)below / (double)scores.count : NAN;
}

double slq_auc(slq_scores events, slq_scores noise) {
    size_t below = 0;
    size_t not_above = 0;
    double sum = 0;
    for (size_t i = 0; i < events.count; i++) {
        while (below < noise.count && noise.values[below] < events.values[i]) {
            below++;
        }
        while (not_above < noise.count && noise.values[not_above] <= events.values[i]) {
            not_above++;
        }
        sum += (double)(below + not_above) / 2;
    }
    return events.count && noise.count ? sum / ((double)events.count * (double)noise.count) : NAN;
}

static slq_scores resample(slq_scores scores, slq_random *random, double *into) {
    for (size_t i = 0; i < scores.count; i++) {
        into[i] = scores.values[slq_random_below(random, scores.count)];
    }
    slq_sort_doubles(into, scores.count);
    return (slq_scores){into, scores.count};
}

double slq_auc_spread(slq_scores events, slq_scores noise, int resamples, slq_random *random,
                      double *scratch) {
    double centre = slq_auc(events, noise);
    double squares = 0;
    for (int i = 0; i < resamples; i++) {
        slq_scores drawn_events = resample(events, random, scratch);
        squares +=
            pow(slq_auc(drawn_events, resample(noise, random, scratch + events.count)) - centre, 2);
    }
    return sqrt(squares / resamples);
}
