/* A network with its weights and everything needed to feed it. */
#ifndef SLQ_NN_MODEL_H
#define SLQ_NN_MODEL_H

#include "base/options.h"
#include "base/random.h"
#include "dsp/conditioning.h"
#include "nn/graph.h"
#include "nn/tensors.h"
#include "work/key.h"

#include <jansson.h>

enum { SLQ_MODEL_COMPONENTS = 3 };

typedef enum { SLQ_LFEDETECT, SLQ_PHASENET, SLQ_THOMAS } slq_architecture;
typedef enum { SLQ_DETREND_NONE, SLQ_DETREND_MEAN, SLQ_DETREND_LINE } slq_detrend;
#define SLQ_SCALINGS "none|peak|std|spectrum|surroundings"
typedef enum {
    SLQ_SCALE_NONE,
    SLQ_SCALE_PEAK,
    SLQ_SCALE_STD,
    SLQ_SCALE_SPECTRUM,
    SLQ_SCALE_SURROUNDINGS /* the spectrum of the window with its context */
} slq_scaling;
typedef enum { SLQ_STACK_MEAN, SLQ_STACK_MAX } slq_stacking;

typedef struct {
    slq_architecture architecture;
    int samples;
    int context; /* samples before and after a window that count in its scaling */
    double size, dropout;
    const char *phases; /* a letter for each output: P, S, or N for neither */
    bool softmax;

    slq_conditioning conditioning;
    const char *components;  /* Z, N and E, in the order of the inputs */
    bool first_is_east;      /* where horizontals are only numbered */
    bool copy_missing;       /* a missing component is a copy of a live one, not zeros */
    slq_detrend detrend;     /* of each window */
    slq_scaling scaling;     /* of each window */
    bool scale_by_component; /* not all three together */

    double thresholds[2]; /* for P and S */
    double overlap;
    int blinding[2];       /* samples at a window's start and end that are not to be trusted */
    slq_stacking stacking; /* of windows that overlap */
} slq_model_description;

static inline bool slq_is_whitened(const slq_model_description *model) {
    return model->scaling == SLQ_SCALE_SPECTRUM || model->scaling == SLQ_SCALE_SURROUNDINGS;
}

/* The samples of a component that one window is made from. */
static inline size_t slq_samples_with_context(const slq_model_description *model) {
    return (size_t)model->samples + 2 * (size_t)model->context;
}

typedef struct {
    json_t *metadata; /* strings by name: the description as stored, and notes */
    slq_model_description description;
    slq_graph graph;
    float *parameters;
    char sha256[65]; /* of the weights file it was read from */
} slq_model;

/* The metadata that make up a description. */
extern const slq_option_group slq_model_fields;

/* Takes over `metadata`, even on failure. The parameters start at zero. */
slq_model *slq_model_new(slq_context *ctx, json_t *metadata);
void slq_model_free(slq_model *model);

/* Sets one string of metadata. */
void slq_metadata_set(json_t *metadata, const char *name, const char *format, ...) SLQ_PRINTF(3);

/* Copies in each tensor by name, checking its shape and values. */
bool slq_model_take_tensors(slq_context *ctx, slq_model *model, const slq_tensor_list *tensors);

/* Random weights to start training from. */
void slq_model_randomise(slq_model *model, slq_random *random);

/* Of a model that was read from a file. */
void slq_key_add_model(slq_key *key, const slq_model *model);

/* Which output gives the phase named by a letter, or -1. */
int slq_model_output(const slq_model *model, char phase);

#endif
