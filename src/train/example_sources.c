#include "train/example_sources.h"

#include "base/folder.h"
#include "base/memory.h"
#include "base/text.h"

#define FIELD(name) offsetof(slq_example_options, name)
static const slq_option OPTIONS[] = {
    {"stacks", SLQ_OPTION_TEXT, FIELD(stacks), "DIR,...",
     .help = "datasets of LFE stacks, added to noise up to three a window"},
    {"noise", SLQ_OPTION_TEXT, FIELD(noise), "PATH,...",
     .help =
         "recorded noise for stacks and simulated LFEs, as waveform files or datasets; without it "
         "all noise is synthetic"},
    {"earthquakes", SLQ_OPTION_TEXT, FIELD(earthquakes), "DIR,...",
     .help = "datasets of ordinary earthquakes, shown as what not to pick"},
    {"mix", SLQ_OPTION_TEXT, FIELD(mix), "W,S,M",
     .help = "shares of dataset windows, stacks and the simulator; by default the first two count "
             "equally, and the simulator only if there is neither"},
    {"snr", SLQ_OPTION_RANGE, FIELD(snr_db), "LOW,HIGH", "-9,7", -40, 60,
     .help = "signal-to-noise ratio of stacks and simulated LFEs, in dB"},
    /* A fallback would enter the recipe, which older checkpoints would then not match. */
    {"clutter", SLQ_OPTION_NUMBER, FIELD(clutter), "FACTOR", NULL, 0, 2.5,
     .help = "multiplies the shares of made-up windows that hold tremor (20%), an earthquake (13%) "
             "or a disturbance (22%)"},
    {"seed", SLQ_OPTION_INTEGER, FIELD(seed), "N", "1", .help = "seed of all random choices"},
    {0}};
const slq_option_group slq_example_option_group = {"Examples", OPTIONS, NULL};

static bool sort_traces(slq_context *ctx, slq_trace_set *set) {
    for (int i = 0; i < 2 * SLQ_SPLITS; i++) {
        set->members[i / 2][i % 2] = slq_alloc(ctx, set->dataset->count, sizeof(size_t));
        if (!set->members[i / 2][i % 2]) {
            return false;
        }
    }
    for (size_t i = 0; i < set->dataset->count; i++) {
        const slq_dataset_trace *trace = &set->dataset->traces[i];
        int kind = slq_has_arrival(trace);
        set->members[trace->split][kind][set->counts[trace->split][kind]++] = i;
    }
    return true;
}

static bool open_set(slq_context *ctx, char *const *folders, size_t count, slq_trace_set *set) {
    set->dataset = count ? slq_dataset_open(ctx, folders, count) : NULL;
    return count == 0 || (set->dataset && sort_traces(ctx, set));
}

static bool open_listed_set(slq_context *ctx, const char *folders, slq_trace_set *set) {
    slq_path_list list = {0};
    bool opened = !folders || (slq_split_paths(ctx, folders, &list) &&
                               open_set(ctx, list.paths, list.count, set));
    slq_path_list_free(&list);
    return opened;
}

static bool set_shares(slq_context *ctx, bool has_windows, slq_example_sources *sources) {
    const slq_example_options *options = &sources->options;
    double *shares = sources->shares;
    shares[SLQ_FROM_WINDOWS] = has_windows;
    shares[SLQ_FROM_STACKS] = options->stacks != NULL;
    shares[SLQ_FROM_SIMULATOR] = !has_windows && !options->stacks;
    bool parsed =
        !options->mix || slq_parse_numbers(options->mix, shares, SLQ_ORIGINS) == SLQ_ORIGINS;
    double total = shares[0] + shares[1] + shares[2];
    if (!parsed || fmin(fmin(shares[0], shares[1]), shares[2]) < 0 || total == 0) {
        return slq_fail_usage(ctx, "--mix: '%s' is not three shares, such as 1,0,1", options->mix);
    }
    if ((shares[SLQ_FROM_WINDOWS] > 0 && !has_windows) ||
        (shares[SLQ_FROM_STACKS] > 0 && !options->stacks)) {
        return slq_fail_usage(ctx, "--mix gives a share to windows or stacks that were not given");
    }
    for (int i = 0; i < SLQ_ORIGINS; i++) {
        shares[i] /= total;
    }
    return true;
}

bool slq_open_example_sources(slq_context *ctx, char *const *datasets, size_t dataset_count,
                              const slq_example_options *options,
                              const slq_model_description *model, slq_example_sources *sources) {
    *sources = (slq_example_sources){.options = *options, .model = model};
    return set_shares(ctx, dataset_count > 0, sources) &&
           open_set(ctx, datasets, dataset_count, &sources->windows) &&
           open_listed_set(ctx, options->stacks, &sources->stacks) &&
           open_listed_set(ctx, options->earthquakes, &sources->earthquakes) &&
           (!options->noise ||
            slq_load_noise(ctx, options->noise, model->conditioning.rate_hz, &sources->noise));
}

static void free_set(slq_trace_set *set) {
    for (int i = 0; i < 2 * SLQ_SPLITS; i++) {
        free(set->members[i / 2][i % 2]);
    }
    slq_dataset_close(set->dataset);
}

void slq_example_sources_free(slq_example_sources *sources) {
    free_set(&sources->windows);
    free_set(&sources->stacks);
    free_set(&sources->earthquakes);
    slq_family_stacks_free(&sources->family_stacks);
    slq_noise_pool_free(&sources->noise);
}

bool slq_check_split(slq_context *ctx, const slq_example_sources *sources, slq_split split) {
    const slq_trace_set *sets[] = {&sources->windows, &sources->stacks};
    for (int i = 0; i < 2; i++) {
        if (sources->shares[i] > 0 && sets[i]->dataset && sets[i]->counts[split][true] == 0) {
            return slq_fail(ctx, "the %s have no trace with an arrival in the %s split",
                            i ? "stacks" : "datasets", slq_split_name(split));
        }
    }
    return true;
}
