/* What both kinds of matching share. Scores and thresholds are in median absolute deviations. */
#ifndef SLQ_FAMILY_MATCH_OPTIONS_H
#define SLQ_FAMILY_MATCH_OPTIONS_H

#include "family/family.h"

/* Of Gaussian noise, in standard deviations. */
#define SLQ_MEDIAN_DEVIATION 0.6745F

/* Reversed templates seldom reach the threshold, so their tail is measured from this share of it.
 */
#define SLQ_REVERSED_THRESHOLD_SHARE 0.85

typedef struct {
    double threshold;
    int min_channels;
    bool reversed_too;
    int restacks;
    bool subtract;
} slq_match_options;

extern const slq_option_group slq_match_option_group;

double slq_threshold_of(const slq_match_options *options, bool in_burst);

int slq_channels_needed(const slq_match_options *options, const slq_family *family);

#endif
