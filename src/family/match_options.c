#include "family/match_options.h"

#include "base/numeric.h"
#include "subtract/pursuit.h"

#define FIELD(name) offsetof(slq_match_options, name)
static const slq_option OPTIONS[] = {
    {"subtract", SLQ_OPTION_FLAG, FIELD(subtract), .fallback = "true",
     .help = "subtract each event and search what is left, which separates those that overlap; "
             "otherwise run the plain matched filter"},
    {"mad", SLQ_OPTION_NUMBER, FIELD(threshold), "FACTOR", "8", 3, 1000,
     .help = "threshold, in median absolute deviations of the scores; a fifth lower within a "
             "family's bursts"},
    {"min-channels", SLQ_OPTION_INTEGER, FIELD(min_channels), "N", "6", 1, 1000,
     .help = "live channels that a detection needs, or all of a smaller template's"},
    {"reversed", SLQ_OPTION_FLAG, FIELD(reversed_too), .fallback = "true",
     .help = "estimate false detections with time-reversed templates"},
    {"restacks", SLQ_OPTION_INTEGER, FIELD(restacks), "N", "0", 0, 20,
     .help = "times to restack from the whole archive's detections and match again"},
    {0}};
const slq_option_group slq_match_option_group = {"Matching", OPTIONS, NULL};

double slq_threshold_of(const slq_match_options *options, bool in_burst) {
    return in_burst ? SLQ_BURST_THRESHOLD_SHARE * options->threshold : options->threshold;
}

int slq_channels_needed(const slq_match_options *options, const slq_family *family) {
    /* A site's sensors take turns, so only its first counts. */
    int channels = 0;
    for (size_t i = 0; i < family->traces.count; i++) {
        const slq_template_trace *trace = &family->traces.items[i];
        if (trace->site < 0 ||
            trace->sensor == slq_sensor_to_borrow(&family->traces, trace->site, NULL)) {
            channels++;
        }
    }
    return SLQ_MIN(options->min_channels, channels);
}
