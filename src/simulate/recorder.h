/* Turns a scenario into what each station would have recorded, as an SDS archive of miniSEED. */
#ifndef SLQ_SIMULATE_RECORDER_H
#define SLQ_SIMULATE_RECORDER_H

#include "simulate/scenario.h"
#include "simulate/weather.h"

typedef struct {
    double rate_hz;
    const char *noise;
    double disturbances_per_hour, winds_per_hour, trains_per_hour;
    double p_amplitude;
    int vertical_only, horizontals_only; /* numbers of stations */
    slq_weather_options weather;
} slq_recorder_options;

extern const slq_option_group slq_recorder_option_group;

bool slq_record_scenario(slq_context *ctx, const slq_recorder_options *options,
                         const slq_scenario *scenario, const slq_geometry *geometry,
                         const char *folder);

#endif
