/* Simple operations on a run of samples. */
#ifndef SLQ_DSP_SERIES_H
#define SLQ_DSP_SERIES_H

#include <stddef.h>
#include <stdint.h>

double slq_mean(const float *samples, size_t count);
double slq_energy(const float *samples, size_t count);
float slq_peak_size(const float *samples, size_t count);

void slq_scale(float *samples, size_t count, float factor);
void slq_add_scaled(float *to, const float *from, size_t count, float factor);

void slq_remove_mean(float *samples, size_t count);

/* Subtracts the least-squares line. */
void slq_remove_trend(float *samples, size_t count);

/* Writes `margin` samples before and after the run, continuing its value and slope by reflection
 * through each end point. */
void slq_extend_ends(float *samples, size_t count, size_t margin);

/* The two that follow are for three components, one after the other. */

/* Mean power from half a second before sample `arrival` to 3.5 s after: the signal of every
 * signal-to-noise ratio here. */
double slq_signal_power(const float *samples, size_t length, double arrival, double rate_hz);

/* Adds `from` with its first sample at `shift`, as far as the two overlap. */
void slq_add_components(float *to, size_t length, const float *from, size_t from_length,
                        int64_t shift, double factor);

#endif
