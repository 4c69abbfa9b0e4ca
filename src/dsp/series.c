#include "dsp/series.h"

#include "base/cpu.h"
#include "base/numeric.h"

#include <math.h>

/* Independent partial results let the compiler vectorise without reordering any sum. */
enum { WAYS = 8 };

static double total(const double partial[WAYS]) {
    double sum = 0;
    for (int way = 0; way < WAYS; way++) {
        sum += partial[way];
    }
    return sum;
}

#define FOR_EACH_SAMPLE(count, statement)                                                          \
    do {                                                                                           \
        size_t start = 0;                                                                          \
        for (; start + WAYS <= (count); start += WAYS) {                                           \
            _Pragma("omp simd") for (size_t way = 0; way < WAYS; way++) {                          \
                statement;                                                                         \
            }                                                                                      \
        }                                                                                          \
        for (size_t way = 0; start + way < (count); way++) {                                       \
            statement;                                                                             \
        }                                                                                          \
    } while (0)

SLQ_WIDEST double slq_mean(const float *samples, size_t count) {
    double sums[WAYS] = {0};
    FOR_EACH_SAMPLE(count, sums[way] += samples[start + way]);
    return count ? total(sums) / (double)count : 0;
}

SLQ_WIDEST double slq_energy(const float *samples, size_t count) {
    double sums[WAYS] = {0};
    FOR_EACH_SAMPLE(count, sums[way] += (double)samples[start + way] * samples[start + way]);
    return total(sums);
}

SLQ_WIDEST float slq_peak_size(const float *samples, size_t count) {
    float peaks[WAYS] = {0};
    FOR_EACH_SAMPLE(count, peaks[way] = SLQ_MAX(fabsf(samples[start + way]), peaks[way]));
    for (int way = 1; way < WAYS; way++) {
        peaks[0] = SLQ_MAX(peaks[way], peaks[0]);
    }
    return peaks[0];
}

SLQ_WIDEST void slq_scale(float *samples, size_t count, float factor) {
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        samples[i] *= factor;
    }
}

SLQ_WIDEST void slq_add_scaled(float *to, const float *from, size_t count, float factor) {
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        to[i] += factor * from[i];
    }
}

SLQ_WIDEST void slq_remove_mean(float *samples, size_t count) {
    float mean = (float)slq_mean(samples, count);
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        samples[i] -= mean;
    }
}

void slq_remove_trend(float *samples, size_t count) {
    double n = (double)count;
    double mean = slq_mean(samples, count);
    double centre = (n - 1) / 2;
    double moment = 0;
    for (size_t i = 0; i < count; i++) {
        moment += ((double)i - centre) * samples[i];
    }
    double slope = count > 1 ? moment * 12 / (n * (n * n - 1)) : 0;
    for (size_t i = 0; i < count; i++) {
        samples[i] = (float)(samples[i] - mean - slope * ((double)i - centre));
    }
}

void slq_extend_ends(float *samples, size_t count, size_t margin) {
    float *last = samples + count - 1;
    for (size_t i = 1; i <= margin; i++) {
        size_t inside = i < count ? i : count - 1;
        *(samples - i) = 2 * samples[0] - samples[inside];
        last[i] = 2 * last[0] - *(last - inside);
    }
}

double slq_signal_power(const float *samples, size_t length, double arrival, double rate_hz) {
    const double before_s = 0.5;
    const double span_s = 4;
    size_t first = (size_t)fmin(fmax(arrival - before_s * rate_hz, 0), (double)length - 1);
    size_t count = SLQ_MIN((size_t)(span_s * rate_hz), length - first);
    double energy = 0;
    for (size_t c = 0; c < 3; c++) {
        energy += slq_energy(samples + c * length + first, count);
    }
    return energy / (3 * (double)count);
}

void slq_add_components(float *to, size_t length, const float *from, size_t from_length,
                        int64_t shift, double factor) {
    int64_t first = SLQ_MAX(shift, 0);
    int64_t end = SLQ_MIN(shift + (int64_t)from_length, (int64_t)length);
    for (size_t c = 0; c < 3 && first < end; c++) {
        slq_add_scaled(to + c * length + first, from + c * from_length + (first - shift),
                       (size_t)(end - first), (float)factor);
    }
}
