#include "nn/tied_dense.h"

#include "dsp/series.h"

#include <stdlib.h>
#include <string.h>

enum { POSITIONS = SLQ_THOMAS_DENSE_LENGTH, LAGS = 2 * POSITIONS - 1 };

const slq_layer *slq_dense_layer(const slq_graph *graph) {
    for (int i = 0; i < graph->layer_count; i++) {
        if (graph->layers[i].flat) {
            return &graph->layers[i];
        }
    }
    return NULL;
}

static int input_channels(const slq_graph *graph) {
    return slq_input_channels(graph, slq_dense_layer(graph));
}

void slq_diagonals_shape(const slq_graph *graph, int shape[2]) {
    shape[0] = input_channels(graph);
    shape[1] = LAGS;
}

/* Where the weights from one input channel to one output start among the parameters. */
static ptrdiff_t row_of(const slq_graph *graph, int output, int channel) {
    return slq_dense_layer(graph)->weight +
           ((ptrdiff_t)output * input_channels(graph) + channel) * POSITIONS;
}

/* The lag of a row's first weight. */
static int first_lag(int output) {
    return POSITIONS - 1 - output;
}

static void spread_channel(const slq_graph *graph, const float *lags, int channel, float *values) {
    for (int output = 0; output < POSITIONS; output++) {
        memcpy(values + row_of(graph, output, channel), lags + first_lag(output),
               POSITIONS * sizeof(float));
    }
}

void slq_tie_dense(const slq_graph *graph, float *values) {
    for (int channel = 0; channel < input_channels(graph); channel++) {
        float lags[LAGS] = {0};
        for (int output = 0; output < POSITIONS; output++) {
            slq_add_scaled(lags + first_lag(output), values + row_of(graph, output, channel),
                           POSITIONS, 1);
        }
        for (int lag = 0; lag < LAGS; lag++) {
            lags[lag] /= (float)(POSITIONS - abs(lag - first_lag(0)));
        }
        spread_channel(graph, lags, channel, values);
    }
    float *biases = values + slq_dense_layer(graph)->bias;
    float mean = (float)slq_mean(biases, POSITIONS);
    for (int output = 0; output < POSITIONS; output++) {
        biases[output] = mean;
    }
}

bool slq_gather_diagonals(const slq_graph *graph, const float *values, float *diagonals) {
    for (int channel = 0; channel < input_channels(graph); channel++) {
        float *lags = diagonals + (ptrdiff_t)channel * LAGS;
        memcpy(lags + first_lag(0), values + row_of(graph, 0, channel), POSITIONS * sizeof(float));
        for (int output = 1; output < POSITIONS; output++) {
            const float *row = values + row_of(graph, output, channel);
            lags[first_lag(output)] = row[0];
            for (int input = 1; input < POSITIONS; input++) {
                if (row[input] != lags[first_lag(output) + input]) {
                    return false;
                }
            }
        }
    }
    return true;
}

void slq_spread_diagonals(const slq_graph *graph, const float *diagonals, float *values) {
    for (int channel = 0; channel < input_channels(graph); channel++) {
        spread_channel(graph, diagonals + (ptrdiff_t)channel * LAGS, channel, values);
    }
}
