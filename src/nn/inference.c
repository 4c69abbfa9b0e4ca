#include "nn/inference.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <math.h>

struct slq_network {
    slq_graph graph; /* with its layers' inputs short-cut */
    bool skipped[SLQ_MAX_LAYERS];
    slq_simd simd;
    slq_packed_layer packed[SLQ_MAX_LAYERS];
    size_t offsets[SLQ_MAX_LAYERS];      /* of each layer's output in a workspace */
    size_t workspace_size, scratch_size; /* the scratch comes after the rest */
};

/* Dropout does nothing here, and the FFT kernel can pool or repeat as it reads. Each of those
 * layers has one reader, which then takes the layer's own input. */
static void take_short_cuts(slq_network *network) {
    slq_graph *graph = &network->graph;
    for (int i = 1; i < graph->layer_count; i++) {
        slq_packed_layer *packed = &network->packed[i];
        for (int j = 0; j < graph->layers[i].input_count; j++) {
            int *input = &graph->layers[i].inputs[j];
            for (bool moved = true; moved;) {
                slq_layer_kind kind = graph->layers[*input].kind;
                bool can_fold = packed->spectra && packed->readings[j] == SLQ_READ_PLAIN &&
                                (kind == SLQ_LAYER_POOL || kind == SLQ_LAYER_REPEAT);
                moved = can_fold || kind == SLQ_LAYER_DROPOUT;
                if (can_fold) {
                    packed->readings[j] =
                        kind == SLQ_LAYER_POOL ? SLQ_READ_POOLED : SLQ_READ_REPEATED;
                }
                if (moved) {
                    network->skipped[*input] = true;
                    *input = graph->layers[*input].inputs[0];
                }
            }
        }
    }
}

static size_t space_for(const slq_network *network, int layer) {
    return network->skipped[layer] ? 0 : slq_output_size(&network->graph.layers[layer]);
}

/* Outputs reuse the space of those no longer needed, so that more of the work stays in cache. */
static void lay_out_workspace(slq_network *network) {
    const slq_graph *graph = &network->graph;
    int last_reader[SLQ_MAX_LAYERS] = {0};
    for (int i = 1; i < graph->layer_count; i++) {
        for (int j = 0; j < graph->layers[i].input_count; j++) {
            last_reader[graph->layers[i].inputs[j]] = i;
        }
    }
    for (int i = 0; i < graph->layer_count; i++) {
        size_t size = space_for(network, i);
        size_t offset = 0;
        for (int other = 0; other < i; other++) {
            size_t other_end = network->offsets[other] + space_for(network, other);
            if (last_reader[other] >= i && offset < other_end &&
                network->offsets[other] < offset + size) {
                offset = other_end;
                other = -1;
            }
        }
        network->offsets[i] = offset;
        network->workspace_size = SLQ_MAX(network->workspace_size, offset + size);
    }
}

static bool fold_layer(slq_context *ctx, const slq_layer *layer, const float *parameters,
                       slq_packed_layer *packed) {
    int count = layer->channels;
    float *scales = slq_alloc(ctx, (size_t)count, sizeof *scales);
    if (!scales) {
        return false;
    }
    for (int c = 0; c < count; c++) {
        scales[c] = 1;
        packed->bias[c] = layer->bias == SLQ_NO_TENSOR ? 0 : parameters[layer->bias + c];
        if (layer->norm != SLQ_NO_TENSOR) {
            const float *at = parameters + layer->norm + c;
            slq_norm norm = {at[0], at[count], at[2 * count], at[3 * count]};
            scales[c] = norm.gain / sqrtf(norm.variance + SLQ_NORM_EPSILON);
            packed->bias[c] = (packed->bias[c] - norm.mean) * scales[c] + norm.shift;
        }
    }
    slq_pack_weights(packed, parameters, scales);
    free(scales);
    return true;
}

slq_network *slq_network_new(slq_context *ctx, const slq_graph *graph, const float *parameters) {
    slq_network *network = slq_alloc(ctx, 1, sizeof *network);
    if (!network) {
        return NULL;
    }
    network->graph = *graph;
    network->simd = ctx->simd;
    for (int i = 0; i < graph->layer_count; i++) {
        const slq_layer *layer = &graph->layers[i];
        if (slq_has_weights(layer) && !(slq_plan_forward(ctx, graph, layer, &network->packed[i]) &&
                                        fold_layer(ctx, layer, parameters, &network->packed[i]))) {
            slq_network_free(network);
            return NULL;
        }
        network->scratch_size =
            SLQ_MAX(network->scratch_size, slq_scratch_size(&network->packed[i]));
    }
    take_short_cuts(network);
    lay_out_workspace(network);
    return network;
}

void slq_network_free(slq_network *network) {
    for (int i = 0; network && i < SLQ_MAX_LAYERS; i++) {
        slq_packed_layer_free(&network->packed[i]);
    }
    free(network);
}

float *slq_network_workspace(slq_context *ctx, const slq_network *network) {
    return slq_alloc_aligned(ctx, network->workspace_size + network->scratch_size, sizeof(float));
}

slq_activation slq_network_input(const slq_network *network, float *workspace) {
    return slq_as_written(&network->graph.layers[0], workspace + network->offsets[0]);
}

slq_activation slq_network_run(const slq_network *network, float *workspace) {
    const slq_graph *graph = &network->graph;
    const slq_pointwise_kernels *pointwise = SLQ_SIMD_SELECT(network->simd, slq_pointwise);
    float *outputs[SLQ_MAX_LAYERS] = {slq_network_input(network, workspace).values};
    slq_activation output = {0};
    for (int i = 1; i < graph->layer_count; i++) {
        const slq_layer *layer = &graph->layers[i];
        if (network->skipped[i]) {
            continue;
        }
        slq_activation inputs[2];
        slq_layer_inputs(graph, layer, outputs, inputs);
        outputs[i] = workspace + network->offsets[i];
        output = slq_as_written(layer, outputs[i]);
        if (slq_has_weights(layer)) {
            slq_run_packed(&network->packed[i], inputs, output,
                           layer->relu ? SLQ_STORE_RELU : SLQ_STORE,
                           workspace + network->workspace_size);
        } else if (layer->kind == SLQ_LAYER_POOL) {
            pointwise->pool(inputs[0], output);
        } else {
            pointwise->repeat(inputs[0], output);
        }
    }
    pointwise->activate(output, graph->softmax);
    return output;
}

void slq_network_run_windows(const slq_network *network, float *workspace, const float *inputs,
                             float *outputs) {
    const slq_pointwise_kernels *pointwise = SLQ_SIMD_SELECT(network->simd, slq_pointwise);
    pointwise->into_lanes(inputs, slq_network_input(network, workspace));
    pointwise->out_of_lanes(slq_network_run(network, workspace), outputs);
}
