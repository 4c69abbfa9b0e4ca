#include "nn/model.h"

#include "base/memory.h"
#include "base/text.h"

#include <stdarg.h>
#include <string.h>

#define FIELD(name) offsetof(slq_model_description, name)
static const slq_option FIELDS[] = {
    {"architecture", SLQ_OPTION_CHOICE, FIELD(architecture), "lfedetect|phasenet|thomas",
     .required = true},
    {"samples", SLQ_OPTION_INTEGER, FIELD(samples), .min = 64, .max = 100000, .required = true},
    {"size", SLQ_OPTION_NUMBER, FIELD(size), .fallback = "1", .min = 0.125, .max = 8},
    {"dropout", SLQ_OPTION_NUMBER, FIELD(dropout), .fallback = "0", .max = 0.9},
    {"phases", SLQ_OPTION_TEXT, FIELD(phases), .required = true},
    {"softmax", SLQ_OPTION_FLAG, FIELD(softmax), .fallback = "false"},
    {"sampling_rate_hz", SLQ_OPTION_NUMBER, FIELD(conditioning.rate_hz), .min = 1, .max = 1000,
     .required = true},
    {"filter_low_hz", SLQ_OPTION_NUMBER, FIELD(conditioning.band.low_hz), .fallback = "0",
     .max = 500},
    {"filter_high_hz", SLQ_OPTION_NUMBER, FIELD(conditioning.band.high_hz), .fallback = "0",
     .max = 500},
    {"filter_order", SLQ_OPTION_INTEGER, FIELD(conditioning.band.order), .fallback = "4", .min = 1,
     .max = SLQ_MAX_FILTER_ORDER},
    {"filter_zero_phase", SLQ_OPTION_FLAG, FIELD(conditioning.band.zero_phase),
     .fallback = "false"},
    {"components", SLQ_OPTION_TEXT, FIELD(components), .fallback = "ZNE"},
    {"first_is_east", SLQ_OPTION_FLAG, FIELD(first_is_east), .fallback = "false"},
    {"copy_missing", SLQ_OPTION_FLAG, FIELD(copy_missing), .fallback = "false"},
    {"detrend", SLQ_OPTION_CHOICE, FIELD(detrend), "none|mean|line", .fallback = "mean"},
    {"scaling", SLQ_OPTION_CHOICE, FIELD(scaling), SLQ_SCALINGS, .required = true},
    {"scale_by_component", SLQ_OPTION_FLAG, FIELD(scale_by_component), .fallback = "false"},
    {"p_threshold", SLQ_OPTION_NUMBER, FIELD(thresholds[0]), .fallback = "0.3", .min = 1e-6,
     .max = 1},
    {"s_threshold", SLQ_OPTION_NUMBER, FIELD(thresholds[1]), .fallback = "0.3", .min = 1e-6,
     .max = 1},
    {"overlap", SLQ_OPTION_NUMBER, FIELD(overlap), .fallback = "0.5", .max = 0.99},
    {"blinding_start", SLQ_OPTION_INTEGER, FIELD(blinding[0]), .fallback = "0", .max = 100000},
    {"blinding_end", SLQ_OPTION_INTEGER, FIELD(blinding[1]), .fallback = "0", .max = 100000},
    {0}};
const slq_option_group slq_model_fields = {"Model", FIELDS, NULL};

void slq_metadata_set(json_t *metadata, const char *name, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    json_object_set_new(metadata, name, json_vsprintf(format, arguments));
    va_end(arguments);
}

static bool distinct_letters_of(const char *text, const char *allowed) {
    for (; *text; text++) {
        if (!strchr(allowed, *text) || strchr(text + 1, *text)) {
            return false;
        }
    }
    return true;
}

static bool check_description(slq_context *ctx, const slq_model_description *d) {
    enum { PHASENET_SAMPLES = 3001 };
    slq_band band = d->conditioning.band;
    int fixed_samples = d->architecture == SLQ_THOMAS ? SLQ_THOMAS_SAMPLES : PHASENET_SAMPLES;
    if (d->architecture != SLQ_LFEDETECT && d->samples != fixed_samples) {
        return slq_fail(ctx, "this network takes %d samples, not %d", fixed_samples, d->samples);
    }
    if (!distinct_letters_of(d->phases, "PSN") || !strpbrk(d->phases, "PS") ||
        (d->softmax && !strchr(d->phases, 'N'))) {
        return slq_fail(ctx, "the outputs '%s' are not P, S or both (and N, under a softmax)",
                        d->phases);
    }
    if (!distinct_letters_of(d->components, "ZNE") ||
        strlen(d->components) != SLQ_MODEL_COMPONENTS) {
        return slq_fail(ctx, "the components '%s' are not Z, N and E in some order", d->components);
    }
    if (band.low_hz >= d->conditioning.rate_hz / 2 ||
        (band.high_hz > 0 && band.high_hz <= band.low_hz) ||
        slq_butterworth(band, d->conditioning.rate_hz).decay_s > 600) {
        return slq_fail(ctx, "the filter from %g to %g Hz does not suit samples at %g Hz",
                        band.low_hz, band.high_hz, d->conditioning.rate_hz);
    }
    return d->blinding[0] + d->blinding[1] < d->samples ||
           slq_fail(ctx, "the whole window is blinded");
}

static bool parse_description(slq_context *ctx, const json_t *metadata,
                              slq_model_description *description) {
    for (const slq_option *field = FIELDS; field->name; field++) {
        const char *text = json_string_value(json_object_get(metadata, field->name));
        if (!text && field->required) {
            return slq_fail(ctx, "the model's metadata lack '%s'", field->name);
        }
        slq_context parsing = {0};
        if (!slq_option_store(&parsing, field, text ? text : field->fallback, description)) {
            return slq_fail(ctx, "the model's %s", parsing.error + strlen("--"));
        }
    }
    /* Only weights from SeisBench state this. */
    const char *stacking = json_string_value(json_object_get(metadata, "stacking"));
    int choice = stacking ? slq_find_choice("avg|max", stacking) : SLQ_STACK_MEAN;
    if (choice < 0) {
        return slq_fail(ctx, "the model's stacking '%s' is neither avg nor max", stacking);
    }
    /* An LFE and its coda can fill 15 s, and would then be whitened away. They fill little of four
     * times that. This is part of the stored format. */
    if (description->scaling == SLQ_SCALE_SURROUNDINGS) {
        description->context = 3 * description->samples / 2;
    }
    description->stacking = (slq_stacking)choice;
    return check_description(ctx, description);
}

slq_model *slq_model_new(slq_context *ctx, json_t *metadata) {
    slq_model *model = slq_alloc(ctx, 1, sizeof *model);
    if (!model) {
        json_decref(metadata);
        return NULL;
    }
    model->metadata = metadata;
    const slq_model_description *d = &model->description;
    if (parse_description(ctx, metadata, &model->description)) {
        int outputs = (int)strlen(d->phases);
        if (d->architecture == SLQ_THOMAS) {
            slq_build_thomas(&model->graph, d->size, d->dropout, outputs);
        } else {
            slq_build_phasenet(&model->graph, d->architecture == SLQ_LFEDETECT, d->samples, d->size,
                               outputs);
        }
        model->graph.softmax = d->softmax;
        if (slq_check_graph(ctx, &model->graph)) {
            model->parameters = slq_alloc(ctx, model->graph.parameter_count, sizeof(float));
        }
    }
    if (!model->parameters) {
        slq_model_free(model);
        return NULL;
    }
    return model;
}

void slq_model_free(slq_model *model) {
    if (model) {
        json_decref(model->metadata);
        free(model->parameters);
        free(model);
    }
}

bool slq_model_take_tensors(slq_context *ctx, slq_model *model, const slq_tensor_list *tensors) {
    for (int i = 0; i < model->graph.tensor_count; i++) {
        const slq_tensor_slot *slot = &model->graph.tensors[i];
        float *values = model->parameters + slot->offset;
        if (!slq_copy_tensor(ctx, tensors, slot->name, slot->rank, slot->shape, values)) {
            return false;
        }
        for (size_t j = 0; j < slot->size; j++) {
            if (!isfinite(values[j]) || (slot->role == SLQ_RUNNING_VARIANCE && values[j] < 0)) {
                return slq_fail(ctx, "the tensor %s holds the value %g", slot->name, values[j]);
            }
        }
    }
    return true;
}

void slq_model_randomise(slq_model *model, slq_random *random) {
    /* Arrivals are rare; starting near their base rate spares the first thousand steps. */
    const float output_bias = -3.5F;
    const slq_graph *graph = &model->graph;
    for (int i = 0; i < graph->tensor_count; i++) {
        const slq_tensor_slot *slot = &graph->tensors[i];
        double fan_in = (double)slot->shape[1] * slot->shape[2];
        double fan_out = (double)slot->shape[0] * slot->shape[2];
        /* The defaults of the libraries that each network was published in: Keras and PyTorch. */
        double limit = model->description.architecture == SLQ_THOMAS
                           ? sqrt(6 / (fan_in + fan_out + 1))
                           : sqrt(1 / (fan_in + 1));
        float constant = slot->role == SLQ_GAIN || slot->role == SLQ_RUNNING_VARIANCE ? 1 : 0;
        for (size_t j = 0; j < slot->size; j++) {
            model->parameters[slot->offset + j] =
                slot->role == SLQ_WEIGHT ? (float)slq_random_uniform(random, -limit, limit)
                                         : constant;
        }
    }
    const slq_layer *head = slq_output_layer(graph);
    for (int c = 0; c < head->channels; c++) {
        model->parameters[head->bias + c] = model->description.phases[c] == 'N' ? 0 : output_bias;
    }
}

void slq_key_add_model(slq_key *key, const slq_model *model) {
    slq_key_add_text(key, model->sha256);
    SLQ_KEY_ADD(key, model->description.stacking);
    for (const slq_option *field = slq_model_fields.options; field->name; field++) {
        slq_key_add_text(key, json_string_value(json_object_get(model->metadata, field->name)));
    }
}

int slq_model_output(const slq_model *model, char phase) {
    const char *found = strchr(model->description.phases, phase);
    return found ? (int)(found - model->description.phases) : -1;
}
