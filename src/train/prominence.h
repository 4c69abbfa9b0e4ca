/* How much of a label an arrival gets. One that is lost among other signals gets none: a network
 * that is asked to pick what it cannot see learns to guess, and its guesses become false events. */
#ifndef SLQ_TRAIN_PROMINENCE_H
#define SLQ_TRAIN_PROMINENCE_H

#include "dataset/dataset.h"

/* Three components of signals without their noise, whose power is 1. */
typedef struct {
    const float *samples;
    size_t length;
    double rate_hz;
    bool live[3];
} slq_signals;

/* The power of the clip just after an arrival, if its first sample is put at `shift`. */
double slq_onset_power(const slq_signals *signals, const slq_clip *clip, slq_phase phase,
                       int64_t shift);

/* From 0 to 1, for an arrival among the signals that has that power. */
double slq_prominence(const slq_signals *signals, slq_phase phase, double arrival, double power);

#endif
