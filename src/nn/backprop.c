#include "nn/backprop.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <string.h>

enum { FORWARD = 0, PLANS = 3 }; /* and then one backward for each input */

struct slq_backprop {
    const slq_graph *graph;
    const float *parameters;
    slq_simd simd;
    const slq_pointwise_kernels *pointwise;
    slq_packed_layer plans[SLQ_MAX_LAYERS][PLANS];
};

slq_backprop *slq_backprop_new(slq_context *ctx, const slq_graph *graph, const float *parameters) {
    slq_backprop *backprop = slq_alloc(ctx, 1, sizeof *backprop);
    if (!backprop) {
        return NULL;
    }
    backprop->graph = graph;
    backprop->parameters = parameters;
    backprop->simd = ctx->simd;
    backprop->pointwise = SLQ_SIMD_SELECT(ctx->simd, slq_pointwise);
    for (int i = 0; i < graph->layer_count; i++) {
        const slq_layer *layer = &graph->layers[i];
        if (!slq_has_weights(layer)) {
            continue;
        }
        slq_plan_forward(ctx, graph, layer, &backprop->plans[i][FORWARD]);
        for (int input = 0; input < layer->input_count && layer->inputs[input] > 0; input++) {
            slq_plan_backward(ctx, graph, layer, input, &backprop->plans[i][1 + input]);
        }
    }
    if (slq_failed(ctx)) {
        slq_backprop_free(backprop);
        return NULL;
    }
    slq_backprop_refresh(backprop, ctx->threads);
    return backprop;
}

void slq_backprop_free(slq_backprop *backprop) {
    for (int i = 0; backprop && i < SLQ_MAX_LAYERS * PLANS; i++) {
        slq_packed_layer_free(&backprop->plans[i / PLANS][i % PLANS]);
    }
    free(backprop);
}

void slq_backprop_refresh(slq_backprop *backprop, int threads) {
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int i = 0; i < backprop->graph->layer_count * PLANS; i++) {
        const slq_layer *layer = &backprop->graph->layers[i / PLANS];
        slq_packed_layer *plan = &backprop->plans[i / PLANS][i % PLANS];
        slq_pack_weights(plan, backprop->parameters, NULL);
        if (i % PLANS == FORWARD && layer->bias != SLQ_NO_TENSOR) {
            memcpy(plan->bias, backprop->parameters + layer->bias,
                   (size_t)layer->channels * sizeof(float));
        }
    }
}

/* In one piece, which can have huge pages. */
bool slq_tape_init(slq_context *ctx, const slq_backprop *backprop, slq_tape *tape) {
    const slq_graph *graph = backprop->graph;
    size_t total = SLQ_GRADIENT_SCRATCH_SIZE;
    for (int i = 0; i < graph->layer_count * PLANS; i++) {
        total = SLQ_MAX(total, slq_scratch_size(&backprop->plans[i / PLANS][i % PLANS]));
    }
    total += slq_output_size(slq_output_layer(graph));
    for (int i = 0; i < graph->layer_count; i++) {
        total +=
            slq_output_size(&graph->layers[i]) * (graph->layers[i].norm == SLQ_NO_TENSOR ? 2 : 3);
    }
    float *next = slq_alloc_aligned(ctx, total, sizeof(float));
    *tape = (slq_tape){.input = slq_as_written(&graph->layers[0], next)};
    for (int i = 0; next && i < graph->layer_count; i++) {
        size_t size = slq_output_size(&graph->layers[i]);
        tape->outputs[i] = next;
        tape->gradients[i] = next + size;
        tape->before_norm[i] = next + 2 * size;
        next += size * (graph->layers[i].norm == SLQ_NO_TENSOR ? 2 : 3);
    }
    tape->labels = slq_as_written(slq_output_layer(graph), next);
    tape->scratch = next ? next + slq_activation_size(tape->labels) : NULL;
    return next != NULL;
}

void slq_tape_free(slq_tape *tape) {
    free(tape->input.values);
}

static size_t channel_size(const slq_layer *layer) {
    return (size_t)layer->length * SLQ_BATCH;
}

/* The batch's statistics are kept in `gradient`, where the optimiser will look for them. */
static slq_norm norm_of(const slq_backprop *backprop, const slq_layer *layer, int channel,
                        const float *gradient) {
    ptrdiff_t at = layer->norm + channel;
    ptrdiff_t count = layer->channels;
    return (slq_norm){backprop->parameters[at], backprop->parameters[at + count],
                      gradient[at + 2 * count], gradient[at + 3 * count]};
}

static void convolve_forward(const slq_backprop *backprop, slq_tape *tape, int number,
                             const slq_activation inputs[2], float *gradient) {
    const slq_layer *layer = &backprop->graph->layers[number];
    const slq_packed_layer *plan = &backprop->plans[number][FORWARD];
    if (layer->norm == SLQ_NO_TENSOR) {
        slq_run_packed(plan, inputs, slq_as_written(layer, tape->outputs[number]),
                       layer->relu ? SLQ_STORE_RELU : SLQ_STORE, tape->scratch);
        return;
    }
    float *raw = tape->before_norm[number];
    slq_run_packed(plan, inputs, slq_as_written(layer, raw), SLQ_STORE, tape->scratch);
    size_t size = channel_size(layer);
    for (int c = 0; c < layer->channels; c++) {
        slq_norm norm = norm_of(backprop, layer, c, gradient);
        backprop->pointwise->normalise(raw + c * size, size, &norm,
                                       tape->outputs[number] + c * size);
        gradient[layer->norm + 2 * layer->channels + c] = norm.mean;
        gradient[layer->norm + 3 * layer->channels + c] = norm.variance;
    }
}

static void drop_out(slq_activation in, float *out, double rate, slq_random *random) {
    enum { BITS = 16, PER_DRAW = 4 };
    uint16_t threshold = (uint16_t)(rate * (1 << BITS));
    float boost = (float)(1 / (1 - rate));
    for (size_t i = 0; i < slq_activation_size(in); i += PER_DRAW) {
        uint64_t bits = slq_random_bits(random);
        for (size_t j = 0; j < PER_DRAW; j++, bits >>= BITS) {
            out[i + j] = in.values[i + j] * (boost * (float)((uint16_t)bits >= threshold));
        }
    }
}

static void forward(const slq_backprop *backprop, slq_tape *tape, slq_random *random,
                    float *gradient) {
    const slq_graph *graph = backprop->graph;
    for (int i = 1; i < graph->layer_count; i++) {
        const slq_layer *layer = &graph->layers[i];
        slq_activation inputs[2];
        slq_layer_inputs(graph, layer, tape->outputs, inputs);
        slq_activation output = slq_as_written(layer, tape->outputs[i]);
        if (slq_has_weights(layer)) {
            convolve_forward(backprop, tape, i, inputs, gradient);
        } else if (layer->kind == SLQ_LAYER_POOL) {
            backprop->pointwise->pool(inputs[0], output);
        } else if (layer->kind == SLQ_LAYER_REPEAT) {
            backprop->pointwise->repeat(inputs[0], output);
        } else {
            drop_out(inputs[0], output.values, graph->dropout, random);
        }
    }
}

/* Takes the layer's gradient back through its ReLU and normalisation or bias. */
static void activation_backward(const slq_backprop *backprop, slq_tape *tape, int number,
                                float *gradient) {
    const slq_layer *layer = &backprop->graph->layers[number];
    size_t size = channel_size(layer);
    for (int c = 0; c < layer->channels; c++) {
        float *slope = tape->gradients[number] + c * size;
        if (layer->norm == SLQ_NO_TENSOR) {
            const float *output = layer->relu ? tape->outputs[number] + c * size : NULL;
            gradient[layer->bias + c] = backprop->pointwise->bias_backward(output, size, slope);
            continue;
        }
        slq_norm norm = norm_of(backprop, layer, c, gradient);
        slq_norm change;
        backprop->pointwise->normalise_backward(tape->before_norm[number] + c * size, size, &norm,
                                                slope, &change);
        gradient[layer->norm + c] = change.gain;
        gradient[layer->norm + layer->channels + c] = change.shift;
        if (layer->bias != SLQ_NO_TENSOR) {
            gradient[layer->bias + c] = 0; /* the normalisation removes it */
        }
    }
}

/* The gradient of a layer's output, zeroed if no later layer has added to it yet. */
static slq_activation gradient_to_add_to(const slq_graph *graph, slq_tape *tape, int number,
                                         bool *started) {
    slq_activation slope = slq_as_read(&graph->layers[number], tape->gradients[number]);
    if (!started[number]) {
        memset(slope.values, 0, slq_activation_size(slope) * sizeof(float));
    }
    started[number] = true;
    return slope;
}

static void convolve_backward(const slq_backprop *backprop, slq_tape *tape, int number,
                              bool *started, float *gradient) {
    const slq_graph *graph = backprop->graph;
    const slq_layer *layer = &graph->layers[number];
    const slq_packed_layer *plan = &backprop->plans[number][FORWARD];
    slq_weight_gradient_function *weight_gradient =
        SLQ_SIMD_SELECT(backprop->simd, slq_weight_gradient);
    slq_activation slopes[2] = {slq_as_written(layer, tape->gradients[number])};
    slq_weight_layout layout = plan->layout;
    activation_backward(backprop, tape, number, gradient);
    for (int i = 0; i < layer->input_count; i++) {
        int source = layer->inputs[i];
        slq_activation input = slq_as_read(&graph->layers[source], tape->outputs[source]);
        const slq_packed_layer *back = &backprop->plans[number][1 + i];
        if (layer->kind == SLQ_LAYER_TRANSPOSED) {
            /* Seen from its output it is a plain convolution, with the same weights. */
            weight_gradient(back->passes, slopes[0], input, back->layout, gradient);
        } else if (plan->spectra && layer->kernel >= SLQ_GRADIENT_LEAST_TAPS) {
            (*SLQ_SIMD_SELECT(backprop->simd, slq_spectral_gradient))(
                &plan->spectral, plan->passes, input, slopes[0], layout, gradient, tape->scratch);
        } else {
            weight_gradient(plan->passes, input, slopes[0], layout, gradient);
        }
        layout.first += input.channels * layout.in_stride;
        if (source > 0) {
            bool overwrite = !started[source] && layer->input_length == input.length;
            started[source] |= overwrite;
            slq_run_packed(back, slopes, gradient_to_add_to(graph, tape, source, started),
                           overwrite ? SLQ_STORE : SLQ_ACCUMULATE, tape->scratch);
        }
    }
}

static void backward(const slq_backprop *backprop, slq_tape *tape, float *gradient) {
    const slq_graph *graph = backprop->graph;
    bool started[SLQ_MAX_LAYERS] = {0};
    for (int i = graph->layer_count - 1; i > 0; i--) {
        const slq_layer *layer = &graph->layers[i];
        if (slq_has_weights(layer)) {
            convolve_backward(backprop, tape, i, started, gradient);
            continue;
        }
        int source = layer->inputs[0];
        slq_activation slope = slq_as_written(layer, tape->gradients[i]);
        slq_activation to = gradient_to_add_to(graph, tape, source, started);
        if (layer->kind == SLQ_LAYER_POOL) {
            backprop->pointwise->pool_backward(
                slq_as_read(&graph->layers[source], tape->outputs[source]), slope, to);
        } else if (layer->kind == SLQ_LAYER_REPEAT) {
            backprop->pointwise->repeat_backward(slope, to);
        } else {
            /* A zero that was not dropped came from a ReLU, which stops the gradient anyway. */
            float boost = (float)(1 / (1 - graph->dropout));
            for (size_t j = 0; j < slq_activation_size(to); j++) {
                to.values[j] += slope.values[j] * (boost * (float)(tape->outputs[i][j] != 0));
            }
        }
    }
}

static double mean_loss(const slq_pointwise_kernels *pointwise, bool softmax,
                        slq_activation probabilities, const float *labels, float *gradient) {
    double terms =
        (double)slq_activation_size(probabilities) / (softmax ? probabilities.channels : 1);
    return pointwise->cross_entropy(probabilities, labels, softmax, (float)(1 / terms), gradient) /
           terms;
}

double slq_backpropagate(const slq_backprop *backprop, slq_tape *tape, slq_random *random,
                         float *gradient) {
    const slq_graph *graph = backprop->graph;
    int last = graph->layer_count - 1;
    slq_activation output = slq_as_written(&graph->layers[last], tape->outputs[last]);
    forward(backprop, tape, random, gradient);
    backprop->pointwise->activate(output, graph->softmax);
    double loss = mean_loss(backprop->pointwise, graph->softmax, output, tape->labels.values,
                            tape->gradients[last]);
    backward(backprop, tape, gradient);
    return loss;
}

double slq_mean_cross_entropy(slq_simd simd, const slq_graph *graph, slq_activation probabilities,
                              const float *labels) {
    return mean_loss(SLQ_SIMD_SELECT(simd, slq_pointwise), graph->softmax, probabilities, labels,
                     probabilities.values);
}
