#include "nn/seisbench_json.h"

#include "base/files.h"
#include "base/json.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

static char *json_path(slq_context *ctx, const char *weights_path) {
    const char *ending = NULL;
    for (const char *at = weights_path; (at = strstr(at, ".pt")); at++) {
        ending = at;
    }
    if (!ending || (ending[3] && ending[3] != '.') || strchr(ending, '/')) {
        slq_fail(ctx, "%s: SeisBench weights are named NAME.pt or NAME.pt.vN, beside their .json",
                 weights_path);
        return NULL;
    }
    return slq_format(ctx, "%.*s.json%s", (int)(ending - weights_path), weights_path, ending + 3);
}

#define TYPE(name) (1U << JSON_##name)
enum {
    TEXT = TYPE(STRING),
    LIST = TYPE(ARRAY),
    NUMBER = TYPE(INTEGER) | TYPE(REAL),
    FLAG = TYPE(TRUE) | TYPE(FALSE),
    OBJECT = TYPE(OBJECT),
    ANYTHING = TEXT | LIST | NUMBER | FLAG | OBJECT
};

typedef struct {
    const char *names; /* between bars */
    unsigned types, item_types;
} key_rule;

/* All that SeisBench's constructors, its annotate() and ObsPy's filters take. Each ends with {0}.
 */
static const key_rule FILE_KEYS[] = {
    {"model_args|default_args", OBJECT},
    {"docstring|version|seisbench_requirement", ANYTHING, ANYTHING},
    {0}};
static const key_rule MODEL_KEYS[] = {
    {"in_samples|in_channels|classes|sampling_rate|filter_factor", NUMBER},
    {"phases|component_order", TEXT | LIST, TEXT},
    {"norm|output_activation|grouping", TEXT},
    {"norm_axis", NUMBER | LIST, NUMBER},
    {"norm_amp_per_comp|norm_detrend|empty|allow_padding", FLAG},
    {"filter_args", LIST, TEXT | NUMBER},
    {"filter_kwargs", OBJECT},
    {"citation", TEXT},
    {0}};
static const key_rule FILTER_KEYS[] = {
    {"type", TEXT}, {"freq|freqmin|freqmax|corners", NUMBER}, {"zerophase", FLAG}, {0}};
static const key_rule DEFAULT_KEYS[] = {
    {"P_threshold|S_threshold|N_threshold|*_threshold|detection_threshold|overlap|batch_size|"
     "stride",
     NUMBER},
    {"blinding", LIST, NUMBER},
    {"stacking", TEXT},
    {"strict|flexible_horizontal_components|zerophase_resample", FLAG},
    {0}};

static bool has_type(const json_t *value, unsigned types) {
    return (types & 1U << json_typeof(value)) != 0;
}

/* A key that we passed over might change the picks, so one that we do not know is refused. */
static bool check_keys(slq_context *ctx, json_t *object, const key_rule *rules) {
    const char *key;
    json_t *value;
    json_object_foreach(object, key, value) {
        const key_rule *rule = rules;
        while (rule->names && slq_find_choice(rule->names, key) < 0) {
            rule++;
        }
        if (json_is_null(value)) {
            continue;
        }
        if (!rule->names || !strstr(rule->names, key)) {
            return slq_fail(ctx, "we do not know its key '%s', which may change the picks", key);
        }
        bool fits = has_type(value, rule->types);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fits = fits && has_type(json_array_get(value, i), rule->item_types);
        }
        if (!fits) {
            return slq_fail(ctx, "its '%s' has a form that we cannot follow", key);
        }
    }
    return true;
}

/* NULL for JSON's null too, which is Python's None. */
static json_t *given(const json_t *object, const char *key) {
    json_t *value = json_object_get(object, key);
    return json_is_null(value) ? NULL : value;
}

static const char *text_or(const json_t *object, const char *key, const char *fallback) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : fallback;
}

static double number_or(const json_t *value, double fallback) {
    return json_is_number(value) ? json_number_value(value) : fallback;
}

static void set_number(json_t *metadata, const char *name, const json_t *value, double fallback) {
    slq_metadata_set(metadata, name, "%.10g", number_or(value, fallback));
}

static void set_flag(json_t *metadata, const char *name, bool value) {
    slq_metadata_set(metadata, name, "%s", value ? "true" : "false");
}

/* From a string of letters, or a list of them. */
static bool set_letters(slq_context *ctx, const json_t *args, const char *key, const char *fallback,
                        json_t *metadata, const char *name) {
    const json_t *list = json_object_get(args, key);
    char letters[8] = "";
    slq_copy_text(letters, sizeof letters, json_is_array(list) ? "" : text_or(args, key, fallback));
    for (size_t i = 0; i < json_array_size(list) && i + 1 < sizeof letters; i++) {
        const char *item = json_string_value(json_array_get(list, i));
        if (strlen(item) != 1 && strcmp(item, "Noise") != 0) {
            return slq_fail(ctx, "its '%s' holds '%s', which is not one letter", key, item);
        }
        letters[i] = *item;
    }
    for (char *digit; (digit = strpbrk(letters, "12"));) {
        *digit = *digit == '1' ? 'N' : 'E';
    }
    slq_metadata_set(metadata, name, "%s", letters);
    return true;
}

/* ObsPy's arguments may be given by name or by place. */
static const json_t *filter_argument(const json_t *args, const char *name, size_t place) {
    const json_t *named = given(json_object_get(args, "filter_kwargs"), name);
    return named ? named : json_array_get(json_object_get(args, "filter_args"), place);
}

static bool convert_filter(slq_context *ctx, const json_t *args, json_t *metadata) {
    enum { BANDPASS, HIGHPASS, LOWPASS };
    const json_t *type = filter_argument(args, "type", 0);
    if (!type && !json_object_size(json_object_get(args, "filter_kwargs"))) {
        return true;
    }
    int kind = json_is_string(type)
                   ? slq_find_choice("bandpass|highpass|lowpass", json_string_value(type))
                   : -1;
    if (kind < 0 ||
        json_array_size(json_object_get(args, "filter_args")) > (kind == BANDPASS ? 3 : 2)) {
        return slq_fail(ctx, "its filter is not a single bandpass, highpass or lowpass");
    }
    if (kind == BANDPASS) {
        set_number(metadata, "filter_low_hz", filter_argument(args, "freqmin", 1), NAN);
        set_number(metadata, "filter_high_hz", filter_argument(args, "freqmax", 2), NAN);
    } else {
        set_number(metadata, kind == HIGHPASS ? "filter_low_hz" : "filter_high_hz",
                   filter_argument(args, "freq", 1), NAN);
    }
    set_number(metadata, "filter_order", filter_argument(args, "corners", SIZE_MAX), 4);
    set_flag(metadata, "filter_zero_phase",
             json_is_true(filter_argument(args, "zerophase", SIZE_MAX)));
    return true;
}

static bool convert_scaling(slq_context *ctx, const json_t *args, bool variable_length,
                            json_t *metadata) {
    /* The axes are batch, component and time, and may be counted from either end. */
    const json_t *axes = json_object_get(args, "norm_axis");
    bool over_time = false;
    bool over_components = false;
    for (size_t i = 0; i < (json_is_array(axes) ? json_array_size(axes) : 1); i++) {
        double axis = number_or(json_is_array(axes) ? json_array_get(axes, i) : axes, -1);
        if (axis == 1 || axis == -2) {
            over_components = true;
        } else if (axis == 2 || axis == -1) {
            over_time = true;
        } else {
            return slq_fail(ctx, "its norm_axis is not over components and time alone");
        }
    }
    if (!over_time) {
        return slq_fail(ctx, "its norm_axis leaves out time");
    }
    const char *scaling = text_or(args, "norm", variable_length ? "peak" : "std");
    /* The variable-length class takes this argument, and does nothing with it. */
    bool peak = !variable_length && json_is_true(json_object_get(args, "norm_amp_per_comp"));
    slq_metadata_set(metadata, "scaling", "%s", peak ? "peak" : scaling);
    set_flag(metadata, "scale_by_component", !over_components);
    bool line = json_is_true(json_object_get(args, "norm_detrend"));
    slq_metadata_set(metadata, "detrend", "%s", line ? "line" : "mean");
    return true;
}

static void convert_defaults(const json_t *defaults, double samples, json_t *metadata) {
    double overlap = number_or(json_object_get(defaults, "overlap"), 0.5);
    double threshold = number_or(json_object_get(defaults, "*_threshold"), 0.3);
    const json_t *blinding = json_object_get(defaults, "blinding");
    set_number(metadata, "p_threshold", json_object_get(defaults, "P_threshold"), threshold);
    set_number(metadata, "s_threshold", json_object_get(defaults, "S_threshold"), threshold);
    set_number(metadata, "overlap", NULL, overlap < 1 ? overlap : overlap / samples);
    set_number(metadata, "blinding_start", json_array_get(blinding, 0), 0);
    set_number(metadata, "blinding_end", json_array_get(blinding, 1), 0);
    slq_metadata_set(metadata, "stacking", "%s", text_or(defaults, "stacking", "avg"));
}

/* These are about the data, so here they are no part of a model. */
static void warn_of_defaults(const slq_context *ctx, const char *path, const json_t *defaults) {
    if (json_is_true(json_object_get(defaults, "strict"))) {
        slq_warn(ctx, "%s: asks for all three components ('strict'); give --min-components 3",
                 path);
    }
    if (json_is_false(json_object_get(defaults, "flexible_horizontal_components"))) {
        slq_warn(
            ctx,
            "%s: asks that components 1 and 2 not stand in for N and E; choose with --channels",
            path);
    }
    if (json_is_false(json_object_get(defaults, "zerophase_resample"))) {
        slq_warn(ctx,
                 "%s: asks for causal resampling; ours has zero phase, so picks may be earlier",
                 path);
    }
}

static bool check_file(slq_context *ctx, json_t *file) {
    json_t *args = json_object_get(file, "model_args");
    if (!json_is_object(file)) {
        return slq_fail(ctx, "is not a JSON object");
    }
    if (strcmp(text_or(args, "grouping", "instrument"), "instrument") != 0 ||
        number_or(json_object_get(args, "in_channels"), 3) != 3) {
        return slq_fail(ctx,
                        "its grouping or in_channels is not that of one three-component sensor");
    }
    return check_keys(ctx, file, FILE_KEYS) && check_keys(ctx, args, MODEL_KEYS) &&
           check_keys(ctx, json_object_get(args, "filter_kwargs"), FILTER_KEYS) &&
           check_keys(ctx, json_object_get(file, "default_args"), DEFAULT_KEYS);
}

static bool convert(slq_context *ctx, const json_t *file, const char *path, json_t *metadata) {
    const json_t *args = json_object_get(file, "model_args");
    /* The file does not name its class. Only the variable-length one takes these arguments, and
     * SeisBench's cache has a folder for each class. */
    bool variable_length = given(args, "in_samples") || given(args, "norm_axis") ||
                           given(args, "output_activation") || strstr(path, "/lfedetect/") ||
                           strstr(path, "/variablelengthphasenet/");
    double samples = variable_length ? number_or(json_object_get(args, "in_samples"), 600) : 3001;
    int activation =
        slq_find_choice("sigmoid|softmax", text_or(args, "output_activation", "softmax"));
    if (activation < 0) {
        return slq_fail(ctx, "its output_activation is neither sigmoid nor softmax");
    }
    slq_metadata_set(metadata, "architecture", "%s", variable_length ? "lfedetect" : "phasenet");
    set_number(metadata, "samples", NULL, samples);
    set_number(metadata, "size", json_object_get(args, "filter_factor"), 1);
    set_flag(metadata, "softmax", activation == 1);
    set_number(metadata, "sampling_rate_hz", json_object_get(args, "sampling_rate"), 100);
    slq_metadata_set(metadata, "notes", "%s", text_or(file, "docstring", ""));
    convert_defaults(json_object_get(file, "default_args"), samples, metadata);
    warn_of_defaults(ctx, path, json_object_get(file, "default_args"));
    return set_letters(ctx, args, "phases", variable_length ? "PSN" : "NPS", metadata, "phases") &&
           set_letters(ctx, args, "component_order", "ZNE", metadata, "components") &&
           convert_filter(ctx, args, metadata) &&
           convert_scaling(ctx, args, variable_length, metadata);
}

json_t *slq_read_seisbench_json(slq_context *ctx, const char *weights_path) {
    char *path = json_path(ctx, weights_path);
    if (path && !slq_is_file(path)) {
        slq_fail(ctx, "%s: is missing; SeisBench weights need the .json that comes with them",
                 path);
    }
    json_t *file = !path || slq_failed(ctx) ? NULL : slq_read_json(ctx, path);
    json_t *metadata = file ? json_object() : NULL;
    if (metadata && !(check_file(ctx, file) && convert(ctx, file, path, metadata))) {
        slq_locate_error(ctx, "%s", path);
        json_decref(metadata);
        metadata = NULL;
    }
    json_decref(file);
    free(path);
    return metadata;
}

static void add_filter(json_t *args, slq_band band) {
    bool both = band.low_hz > 0 && band.high_hz > 0;
    if (band.low_hz == 0 && band.high_hz == 0) {
        return;
    }
    const char *one_side = band.low_hz > 0 ? "highpass" : "lowpass";
    json_t *keywords =
        both ? json_pack("{s:f, s:f}", "freqmin", band.low_hz, "freqmax", band.high_hz)
             : json_pack("{s:f}", "freq", band.low_hz + band.high_hz);
    json_object_set_new(keywords, "corners", json_integer(band.order));
    json_object_set_new(keywords, "zerophase", json_boolean(band.zero_phase));
    json_object_set_new(args, "filter_args", json_pack("[s]", both ? "bandpass" : one_side));
    json_object_set_new(args, "filter_kwargs", keywords);
}

static json_t *model_arguments(const slq_model_description *d) {
    json_t *args =
        json_pack("{s:s, s:s, s:i, s:f, s:s}", "component_order", d->components, "phases",
                  d->phases, "classes", (int)strlen(d->phases), "sampling_rate",
                  d->conditioning.rate_hz, "norm", d->scaling == SLQ_SCALE_PEAK ? "peak" : "std");
    if (d->architecture == SLQ_LFEDETECT) {
        json_object_set_new(args, "in_samples", json_integer(d->samples));
        json_object_set_new(args, "output_activation",
                            json_string(d->softmax ? "softmax" : "sigmoid"));
        json_object_set_new(args, "norm_axis",
                            d->scale_by_component ? json_pack("[i]", -1)
                                                  : json_pack("[ii]", -2, -1));
    } else {
        json_object_set_new(args, "filter_factor", json_integer((json_int_t)d->size));
        json_object_set_new(args, "norm_detrend", json_boolean(d->detrend == SLQ_DETREND_LINE));
    }
    add_filter(args, d->conditioning.band);
    return args;
}

bool slq_write_seisbench_json(slq_context *ctx, const char *weights_path, const slq_model *model) {
    const slq_model_description *d = &model->description;
    bool fits = d->architecture == SLQ_LFEDETECT
                    ? d->size == 1 && d->detrend == SLQ_DETREND_MEAN
                    : d->architecture == SLQ_PHASENET && d->softmax && d->scale_by_component &&
                          d->size == floor(d->size);
    if (!fits || d->scaling == SLQ_SCALE_NONE || slq_is_whitened(d)) {
        return slq_fail(ctx, "%s: SeisBench has no class for this network at this size and scaling",
                        weights_path);
    }
    char *path = json_path(ctx, weights_path);
    json_t *file = json_pack(
        "{s:s, s:o, s:s, s:{s:f, s:f, s:i, s:[ii], s:s}}", "docstring",
        text_or(model->metadata, "notes", ""), "model_args", model_arguments(d),
        "seisbench_requirement", "0.7.0", "default_args", "P_threshold", d->thresholds[0],
        "S_threshold", d->thresholds[1], "overlap", (int)(d->overlap * d->samples), "blinding",
        d->blinding[0], d->blinding[1], "stacking", d->stacking == SLQ_STACK_MAX ? "max" : "avg");
    bool written = path && slq_write_json(ctx, path, file);
    json_decref(file);
    free(path);
    return written;
}
