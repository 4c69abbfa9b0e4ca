#include "train/optimiser.h"

#include "dsp/series.h"
#include "nn/tied_dense.h"

#include <math.h>

static const float MEAN_MEMORY = 0.9F, SQUARE_MEMORY = 0.999F, EPSILON = 1e-8F;

/* Keeps the moments of a dead unit from sinking into slow denormal numbers. */
static const float TRACE = 1e-30F;

/* Adam moves every weight by about the rate. The dense layer sums thousands of inputs of one sign,
 * and tied it is a single unit, which a step of that size would switch off for good. */
static const float TIED_RATE_SHARE = 0.02F;

void slq_optimiser_step(slq_optimiser *optimiser, const slq_graph *graph, float *parameters,
                        float *gradients, int count, double learning_rate, double weight_decay,
                        int threads) {
    double steps = (double)++optimiser->steps;
    float full_rate = (float)(learning_rate / (1 - pow(MEAN_MEMORY, steps)));
    float unbias = (float)(1 / (1 - pow(SQUARE_MEMORY, steps)));
    float share = 1 / (float)count;
    for (int i = 0; optimiser->tie_dense && i < count; i++) {
        slq_tie_dense(graph, gradients + i * graph->parameter_count);
    }
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int t = 0; t < graph->tensor_count; t++) {
        const slq_tensor_slot *slot = &graph->tensors[t];
        float *sum = gradients + slot->offset;
        float *values = parameters + slot->offset;
        for (int i = 1; i < count; i++) {
            slq_add_scaled(sum, sum + i * graph->parameter_count, slot->size, 1);
        }
        if (slot->role >= SLQ_RUNNING_MEAN) {
            slq_scale(values, slot->size, 0.9F);
            slq_add_scaled(values, sum, slot->size, 0.1F * share);
            continue;
        }
        float kept = slot->role == SLQ_WEIGHT ? (float)(1 - learning_rate * weight_decay) : 1;
        bool tied =
            optimiser->tie_dense && (ptrdiff_t)slot->offset == slq_dense_layer(graph)->weight;
        float rate = tied ? TIED_RATE_SHARE * full_rate : full_rate;
        float *mean = optimiser->mean + slot->offset;
        float *square = optimiser->square + slot->offset;
#pragma omp simd
        for (size_t i = 0; i < slot->size; i++) {
            float slope = share * sum[i];
            mean[i] = MEAN_MEMORY * mean[i] + (1 - MEAN_MEMORY) * slope + TRACE;
            square[i] = SQUARE_MEMORY * square[i] + (1 - SQUARE_MEMORY) * slope * slope + TRACE;
            values[i] = kept * values[i] - rate * mean[i] / (sqrtf(unbias * square[i]) + EPSILON);
        }
    }
}
