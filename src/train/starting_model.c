#include "train/starting_model.h"

#include "base/json.h"
#include "nn/model_file.h"

#define FIELD(name) offsetof(slq_starting_options, name)
static const slq_option OPTIONS[] = {
    {"from", SLQ_OPTION_TEXT, FIELD(from), "MODEL",
     .help = "fine-tune this model ('" SLQ_BUILT_IN_MODEL
             "' is the built-in one), keeping its network and conditioning"},
    {"network", SLQ_OPTION_CHOICE, FIELD(network), "compact|thomas", "compact",
     .help = "LFEDetect's (60 s at 20 Hz), or the U-Net of Thomas and Lin (15 s at 100 Hz)"},
    {"size", SLQ_OPTION_NUMBER, FIELD(size), "FACTOR", "1", 0.125, 8,
     .help = "multiplies the number of filters; Thomas et al. (2021) use 0.5, 1 and 2"},
    {"dropout", SLQ_OPTION_NUMBER, FIELD(dropout), "RATE", "0", 0, 0.9,
     .help = "dropout before the Thomas network's last layer"},
    {"phase", SLQ_OPTION_CHOICE, FIELD(phase), "P|S|PS",
     .help = "what to pick; by default PS for the compact network and S for Thomas's"},
    {"lin-input", SLQ_OPTION_FLAG, FIELD(lin_input),
     .help = "scale each window of the Thomas network by its peak, as Lin et al. do"},
    {"scaling", SLQ_OPTION_CHOICE, FIELD(scaling), SLQ_SCALINGS,
     .help = "what a new model divides each window by, where its spectrum, or that of "
             "surroundings four times as long, whitens it; by default the compact network takes "
             "the peak and Thomas's nothing"},
    {"pass-band", SLQ_OPTION_RANGE, FIELD(band_hz), "LOW,HIGH", NULL, 0.1, 50,
     .help = "of a new model's zero-phase filter, in Hz; by default 1,8 for the compact network, "
             "and a causal high-pass at 1 Hz for Thomas's"},
    {"threshold", SLQ_OPTION_NUMBER, FIELD(threshold), "P", NULL, 1e-6, 1,
     .help = "the picking threshold to store in the model; 0.1 in a new one"},
    {"s-threshold", SLQ_OPTION_NUMBER, FIELD(s_threshold), "P", NULL, 1e-6, 1,
     .help = "the same for S alone"},
    {"overlap", SLQ_OPTION_NUMBER, FIELD(overlap), "SHARE", NULL, 0, 0.99,
     .help = "the overlap of windows in picking, to store in the model; 0.5 in a new one"},
    {"notes", SLQ_OPTION_TEXT, FIELD(notes), "TEXT", .help = "a description to store in the model"},
    {0}};
static const slq_preset_value PRESETS[] = {{"thomas2021|lin2024", "network", "thomas"},
                                           {"thomas2021", "size", "0.5"},
                                           {"lin2024", "size", "2"},
                                           {"lin2024", "lin-input", "true"},
                                           {"munchmeyer2024", "threshold", "0.3"},
                                           {0}};
const slq_option_group slq_starting_option_group = {"Model", OPTIONS, PRESETS};

static json_t *describe_new_model(const slq_starting_options *options) {
    static const char *const compact[][2] = {
        {"architecture", "lfedetect"}, {"samples", "1200"},    {"phases", "PS"},
        {"sampling_rate_hz", "20"},    {"filter_low_hz", "1"}, {"filter_high_hz", "8"},
        {"filter_zero_phase", "true"}, {"scaling", "peak"},    {0}};
    static const char *const thomas[][2] = {{"architecture", "thomas"},
                                            {"samples", "1500"},
                                            {"phases", "S"},
                                            {"sampling_rate_hz", "100"},
                                            {"filter_low_hz", "1"},
                                            {"components", "ZEN"},
                                            {"first_is_east", "true"},
                                            {"copy_missing", "true"},
                                            {"detrend", "none"},
                                            {"scaling", "none"},
                                            {0}};
    static const char *const phases[] = {"P", "S", "PS"};
    static const char *const scalings[] = {"none", "peak", "std", "spectrum", "surroundings"};
    json_t *metadata = json_object();
    for (const char *const(*field)[2] = options->network == SLQ_NETWORK_THOMAS ? thomas : compact;
         **field; field++) {
        slq_metadata_set(metadata, (*field)[0], "%s", (*field)[1]);
    }
    slq_metadata_set(metadata, "size", "%g", options->size);
    slq_metadata_set(metadata, "dropout", "%g", options->dropout);
    slq_metadata_set(metadata, "p_threshold", "0.1");
    slq_metadata_set(metadata, "s_threshold", "0.1");
    if (options->phase >= 0) {
        slq_metadata_set(metadata, "phases", "%s", phases[options->phase]);
    }
    if (options->lin_input) {
        slq_metadata_set(metadata, "scaling", "peak");
    }
    if (options->scaling >= 0) {
        slq_metadata_set(metadata, "scaling", "%s", scalings[options->scaling]);
    }
    if (!isnan(options->band_hz[0])) {
        slq_metadata_set(metadata, "filter_low_hz", "%g", options->band_hz[0]);
        slq_metadata_set(metadata, "filter_high_hz", "%g", options->band_hz[1]);
        slq_metadata_set(metadata, "filter_zero_phase", "true");
    }
    return metadata;
}

slq_model *slq_starting_model(slq_context *ctx, const slq_starting_options *options, int seed) {
    if (options->dropout > 0 && options->network != SLQ_NETWORK_THOMAS) {
        slq_fail_usage(ctx, "--dropout is for --network thomas");
        return NULL;
    }
    if (options->from && (options->scaling >= 0 || !isnan(options->band_hz[0]))) {
        slq_fail_usage(ctx,
                       "--scaling and --pass-band are for a new model; --from keeps the old one's");
        return NULL;
    }
    slq_model *model = options->from ? slq_load_model(ctx, options->from)
                                     : slq_model_new(ctx, describe_new_model(options));
    if (!model) {
        return NULL;
    }
    if (options->from) {
        json_object_del(model->metadata, "checkpoint");
        json_object_del(model->metadata, "notes");
        slq_metadata_set(model->metadata, "fine_tuned_from", "%s", model->sha256);
    } else {
        slq_random random = slq_random_stream((uint64_t)seed, 0);
        slq_model_randomise(model, &random);
    }
    if (!isnan(options->threshold)) {
        model->description.thresholds[0] = model->description.thresholds[1] = options->threshold;
        slq_metadata_set(model->metadata, "p_threshold", "%g", options->threshold);
        slq_metadata_set(model->metadata, "s_threshold", "%g", options->threshold);
    }
    if (!isnan(options->s_threshold)) {
        model->description.thresholds[1] = options->s_threshold;
        slq_metadata_set(model->metadata, "s_threshold", "%g", options->s_threshold);
    }
    if (!isnan(options->overlap)) {
        model->description.overlap = options->overlap;
        slq_metadata_set(model->metadata, "overlap", "%g", options->overlap);
    }
    if (options->notes) {
        json_object_set_new(model->metadata, "notes", slq_json_text(options->notes));
    }
    return model;
}
