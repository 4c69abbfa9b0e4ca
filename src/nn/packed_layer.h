/* A layer's weights in the order that the convolution kernel reads them, for either direction. */
#ifndef SLQ_NN_PACKED_LAYER_H
#define SLQ_NN_PACKED_LAYER_H

#include "base/context.h"
#include "nn/graph.h"
#include "nn/spectral.h"

enum { SLQ_MAX_PASSES = 4 };

typedef struct {
    slq_pass passes[SLQ_MAX_PASSES];
    float *weights[SLQ_MAX_PASSES];
    int pass_count;
    int in_channels, out_channels;
    slq_weight_layout layout; /* among the model's parameters */
    float *bias;              /* zero until set */
    slq_simd simd;

    float *spectra; /* of the weights; NULL where summing directly is faster */
    slq_spectral_plan spectral;
    slq_reading readings[2]; /* of the inputs; only with spectra may they be set */
} slq_packed_layer;

bool slq_plan_forward(slq_context *ctx, const slq_graph *graph, const slq_layer *layer,
                      slq_packed_layer *packed);

/* From the gradient of the layer's output to that of its input number `input`. */
bool slq_plan_backward(slq_context *ctx, const slq_graph *graph, const slq_layer *layer, int input,
                       slq_packed_layer *packed);

void slq_packed_layer_free(slq_packed_layer *packed);

/* Copies the weights in, times a factor for each output channel unless `scales` is NULL. */
void slq_pack_weights(slq_packed_layer *packed, const float *parameters, const float *scales);

typedef enum { SLQ_STORE, SLQ_STORE_RELU, SLQ_ACCUMULATE } slq_store_mode;

/* In floats, for the next function. */
size_t slq_scratch_size(const slq_packed_layer *packed);

void slq_run_packed(const slq_packed_layer *packed, const slq_activation inputs[2],
                    slq_activation output, slq_store_mode mode, float *scratch);

/* `values`, in the shape that the layer writes and in the shape that later layers read. */
static inline slq_activation slq_as_written(const slq_layer *layer, float *values) {
    return (slq_activation){values, layer->channels, layer->length};
}

static inline slq_activation slq_as_read(const slq_layer *layer, float *values) {
    return (slq_activation){values, slq_channels_of(layer), slq_length_of(layer)};
}

static inline size_t slq_output_size(const slq_layer *layer) {
    return slq_activation_size(slq_as_written(layer, NULL));
}

/* The layer's inputs among the outputs of all layers. */
void slq_layer_inputs(const slq_graph *graph, const slq_layer *layer, float *const *outputs,
                      slq_activation inputs[2]);

#endif
