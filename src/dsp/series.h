/* Simple operations on a run of samples. */
#ifndef SLQ_DSP_SERIES_H
#define SLQ_DSP_SERIES_H

#include <stddef.h>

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

#endif
