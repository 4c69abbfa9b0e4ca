/* How well a network can locate: the sensitivity test of Lin et al. (2024), section 3.4. */
#ifndef SLQ_LOCATE_RESOLUTION_H
#define SLQ_LOCATE_RESOLUTION_H

#include "locate/locator.h"

typedef struct {
    const char *line;
    double depth_km;
    int trials, subset;
    bool with_p;
    double noise_s, wild_share, max_misfit_s;
    int seed;
} slq_resolution_options;

extern const slq_option_group slq_resolution_option_group;

/* Writes resolution.csv and resolution.svg into `folder`, and the means over all sources to
 * `summary`. */
bool slq_test_resolution(slq_context *ctx, const slq_resolution_options *options,
                         const slq_locator *locator, const char *folder, FILE *summary);

#endif
