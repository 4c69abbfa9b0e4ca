#include "nn/packed_layer.h"

#include "base/memory.h"
#include "base/numeric.h"

static int padded_channels(const slq_packed_layer *packed) {
    return (int)slq_ceil_div(packed->out_channels, SLQ_CHANNEL_BLOCK) * SLQ_CHANNEL_BLOCK;
}

/* Each phase of a transposed convolution's output meets only every stride-th tap. */
static slq_pass transposed_pass(const slq_layer *layer, int phase, int in_length, int out_length) {
    int stride = layer->stride;
    int lowest_tap = (phase + layer->padding) % stride;
    int taps = (int)slq_ceil_div(layer->kernel - lowest_tap, stride);
    return (slq_pass){.count = (int)slq_ceil_div(out_length - phase, stride),
                      .out_first = phase,
                      .out_step = stride,
                      .in_first = (phase + layer->padding) / stride - (taps - 1),
                      .in_step = 1,
                      .in_length = in_length,
                      .taps = taps,
                      .tap_first = lowest_tap + (taps - 1) * stride,
                      .tap_step = -stride};
}

static bool plan(slq_context *ctx, const slq_layer *layer, bool transposed, int in_length,
                 int out_length, slq_packed_layer *packed) {
    slq_pass plain = {.count = out_length,
                      .out_step = 1,
                      .in_first = -layer->padding,
                      .in_step = layer->stride,
                      .in_length = in_length,
                      .taps = layer->kernel,
                      .tap_step = 1};
    size_t channels = (size_t)padded_channels(packed);
    packed->bias = slq_alloc(ctx, channels, sizeof(float));
    packed->pass_count = transposed ? layer->stride : 1;
    for (int i = 0; i < packed->pass_count; i++) {
        packed->passes[i] = transposed ? transposed_pass(layer, i, in_length, out_length) : plain;
        packed->weights[i] = slq_alloc_aligned(
            ctx, channels * (size_t)(packed->in_channels * packed->passes[i].taps), sizeof(float));
    }
    packed->simd = ctx->simd;
    if (slq_plan_spectral(packed->passes, packed->in_channels, packed->out_channels,
                          &packed->spectral)) {
        packed->spectra =
            slq_alloc_aligned(ctx, slq_spectral_weight_size(&packed->spectral), sizeof(float));
    }
    return !slq_failed(ctx);
}

/* PyTorch's orders: [out][in][tap], but [in][out][tap] for a transposed convolution. */
static slq_weight_layout layout_of(const slq_graph *graph, const slq_layer *layer) {
    ptrdiff_t kernel = layer->kernel;
    return layer->kind == SLQ_LAYER_TRANSPOSED
               ? (slq_weight_layout){layer->weight, kernel, kernel * layer->channels}
               : (slq_weight_layout){layer->weight, kernel * slq_input_channels(graph, layer),
                                     kernel};
}

bool slq_plan_forward(slq_context *ctx, const slq_graph *graph, const slq_layer *layer,
                      slq_packed_layer *packed) {
    *packed = (slq_packed_layer){.in_channels = slq_input_channels(graph, layer),
                                 .out_channels = layer->channels,
                                 .layout = layout_of(graph, layer)};
    return plan(ctx, layer, layer->kind == SLQ_LAYER_TRANSPOSED, layer->input_length, layer->length,
                packed);
}

/* A convolution and its transpose are each other's gradient. */
bool slq_plan_backward(slq_context *ctx, const slq_graph *graph, const slq_layer *layer, int input,
                       slq_packed_layer *packed) {
    slq_weight_layout forward = layout_of(graph, layer);
    int channels_before = input ? slq_channels_of(&graph->layers[layer->inputs[0]]) : 0;
    *packed =
        (slq_packed_layer){.in_channels = layer->channels,
                           .out_channels = slq_channels_of(&graph->layers[layer->inputs[input]]),
                           .layout = {forward.first + channels_before * forward.in_stride,
                                      forward.in_stride, forward.out_stride}};
    return plan(ctx, layer, layer->kind != SLQ_LAYER_TRANSPOSED, layer->length, layer->input_length,
                packed);
}

void slq_packed_layer_free(slq_packed_layer *packed) {
    for (int i = 0; i < packed->pass_count; i++) {
        free(packed->weights[i]);
    }
    free(packed->bias);
    free(packed->spectra);
}

void slq_pack_weights(slq_packed_layer *packed, const float *parameters, const float *scales) {
    slq_weight_layout layout = packed->layout;
    for (int i = 0; i < packed->pass_count; i++) {
        slq_pass pass = packed->passes[i];
        float *to = packed->weights[i];
        for (int block = 0; block < packed->out_channels; block += SLQ_CHANNEL_BLOCK) {
            int width = SLQ_MIN(SLQ_CHANNEL_BLOCK, packed->out_channels - block);
            for (int in = 0; in < packed->in_channels; in++) {
                const float *from = parameters + layout.first + block * layout.out_stride +
                                    in * layout.in_stride + pass.tap_first;
                for (ptrdiff_t j = 0; j < pass.taps; j++, to += SLQ_CHANNEL_BLOCK) {
                    const float *tap = from + j * pass.tap_step;
                    if (!scales && width == SLQ_CHANNEL_BLOCK) {
#pragma GCC unroll 8
                        for (int c = 0; c < SLQ_CHANNEL_BLOCK; c++) {
                            to[c] = tap[c * layout.out_stride];
                        }
                        continue;
                    }
                    for (int c = 0; c < width; c++) {
                        to[c] = (scales ? scales[block + c] : 1) * tap[c * layout.out_stride];
                    }
                }
            }
        }
    }
    if (packed->spectra) {
        SLQ_SIMD_SELECT(packed->simd, slq_spectral)
            ->transform_weights(&packed->spectral, packed->passes->taps, packed->weights[0],
                                packed->spectra);
    }
}

size_t slq_scratch_size(const slq_packed_layer *packed) {
    return packed->spectra ? slq_spectral_scratch_size(&packed->spectral) : 0;
}

void slq_run_packed(const slq_packed_layer *packed, const slq_activation inputs[2],
                    slq_activation output, slq_store_mode mode, float *scratch) {
    for (int i = 0; i < packed->pass_count; i++) {
        slq_convolution convolution = {.pass = packed->passes[i],
                                       .inputs = {inputs[0], inputs[1]},
                                       .output = output,
                                       .weights =
                                           packed->spectra ? packed->spectra : packed->weights[i],
                                       .bias = mode == SLQ_ACCUMULATE ? NULL : packed->bias,
                                       .relu = mode == SLQ_STORE_RELU,
                                       .readings = {packed->readings[0], packed->readings[1]}};
        if (packed->spectra) {
            SLQ_SIMD_SELECT(packed->simd, slq_spectral)
                ->convolve(&packed->spectral, &convolution, scratch);
        } else {
            (*SLQ_SIMD_SELECT(packed->simd, slq_convolve))(&convolution);
        }
    }
}

void slq_layer_inputs(const slq_graph *graph, const slq_layer *layer, float *const *outputs,
                      slq_activation inputs[2]) {
    for (int i = 0; i < 2; i++) {
        int source = layer->inputs[i];
        inputs[i] = i < layer->input_count ? slq_as_read(&graph->layers[source], outputs[source])
                                           : (slq_activation){0};
    }
}
