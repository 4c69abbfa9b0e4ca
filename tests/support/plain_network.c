#include "support/plain_network.h"

#include "support/support.h"

static double *at(double *values, int length, int channel, int position) {
    return values + ((ptrdiff_t)channel * length + position) * SLQ_BATCH;
}

/* What one input channel, number `in` of `ins`, adds to one output channel. */
static void add_channel(const slq_layer *layer, const double *parameters, int out, int in, int ins,
                        const double *from, double *to) {
    bool transposed = layer->kind == SLQ_LAYER_TRANSPOSED;
    const double *weights =
        parameters + layer->weight +
        (ptrdiff_t)(transposed ? in * layer->channels + out : out * ins + in) * layer->kernel;
    for (ptrdiff_t t = 0; t < (transposed ? layer->input_length : layer->length); t++) {
        for (int k = 0; k < layer->kernel; k++) {
            ptrdiff_t other = layer->stride * t + k - layer->padding;
            if (other < 0 || other >= (transposed ? layer->length : layer->input_length)) {
                continue;
            }
            double *sum = to + (transposed ? other : t) * SLQ_BATCH;
            const double *term = from + (transposed ? t : other) * SLQ_BATCH;
#pragma omp simd
            for (int window = 0; window < SLQ_BATCH; window++) {
                sum[window] += weights[k] * term[window];
            }
        }
    }
}

static void finish_channel(const slq_layer *layer, const double *parameters, int channel,
                           double *values) {
    int count = layer->length * SLQ_BATCH;
    double mean = 0;
    double variance = 0;
    for (int i = 0; i < count; i++) {
        values[i] += layer->bias == SLQ_NO_TENSOR ? 0 : parameters[layer->bias + channel];
        mean += values[i] / count;
    }
    for (int i = 0; i < count; i++) {
        variance += (values[i] - mean) * (values[i] - mean) / count;
    }
    for (int i = 0; i < count; i++) {
        if (layer->norm != SLQ_NO_TENSOR) {
            values[i] =
                (values[i] - mean) / sqrt(variance + 1e-3) * parameters[layer->norm + channel] +
                parameters[layer->norm + layer->channels + channel];
        }
        values[i] = layer->relu && values[i] < 0 ? 0 : values[i];
    }
}

static void convolve(const slq_graph *graph, const slq_layer *layer, const double *parameters,
                     double *const *outputs, double *to) {
    for (int out = 0; out < layer->channels; out++) {
        for (int source = 0, in = 0; source < layer->input_count; source++) {
            const slq_layer *from = &graph->layers[layer->inputs[source]];
            for (int c = 0; c < slq_channels_of(from); c++, in++) {
                add_channel(layer, parameters, out, in, slq_input_channels(graph, layer),
                            at(outputs[layer->inputs[source]], slq_length_of(from), c, 0),
                            at(to, layer->length, out, 0));
            }
        }
        finish_channel(layer, parameters, out, at(to, layer->length, out, 0));
    }
}

static void rearrange(const slq_graph *graph, const slq_layer *layer, double *from,
                      const float *taped, double *to) {
    int length = layer->input_length;
    for (int i = 0; i < layer->channels * layer->length * SLQ_BATCH; i++) {
        int window = i % SLQ_BATCH;
        int t = i / SLQ_BATCH % layer->length;
        int c = i / SLQ_BATCH / layer->length;
        if (layer->kind == SLQ_LAYER_POOL) {
            to[i] = 2 * t + 1 < length ? fmax(at(from, length, c, 2 * t)[window],
                                              at(from, length, c, 2 * t + 1)[window])
                                       : 0;
        } else if (layer->kind == SLQ_LAYER_REPEAT) {
            to[i] = at(from, length, c, t / 2)[window];
        } else {
            to[i] = taped[i] != 0 ? from[i] / (1 - graph->dropout) : 0;
        }
    }
}

static double cross_entropy(const slq_graph *graph, const double *logits, slq_activation labels) {
    size_t row = (size_t)labels.length * SLQ_BATCH;
    size_t count = slq_activation_size(labels);
    long double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double total = 0;
        for (size_t j = i % row; graph->softmax && j < count; j += row) {
            total += exp(logits[j]);
        }
        sum += graph->softmax ? labels.values[i] * (log(total) - logits[i])
                              : log1p(exp(logits[i])) - labels.values[i] * logits[i];
    }
    return (double)(sum / (double)(graph->softmax ? row : count));
}

double plain_loss(const slq_graph *graph, const double *parameters, const slq_tape *tape) {
    double *outputs[SLQ_MAX_LAYERS] = {0};
    require(graph->layer_count > 1);
    for (int i = 0; i < graph->layer_count; i++) {
        const slq_layer *layer = &graph->layers[i];
        size_t size = slq_activation_size(slq_as_written(layer, NULL));
        outputs[i] = calloc(size + 1, sizeof(double));
        require(outputs[i]);
        for (size_t j = 0; i == 0 && j < size; j++) {
            outputs[0][j] = tape->input.values[j];
        }
        if (slq_has_weights(layer)) {
            convolve(graph, layer, parameters, outputs, outputs[i]);
        } else if (i > 0) {
            rearrange(graph, layer, outputs[layer->inputs[0]], tape->outputs[i], outputs[i]);
        }
    }
    double loss = cross_entropy(graph, outputs[graph->layer_count - 1], tape->labels);
    for (int i = 0; i < SLQ_MAX_LAYERS; i++) {
        free(outputs[i]);
    }
    return loss;
}
