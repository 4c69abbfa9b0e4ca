/* What changes at a station over days: cultural noise, storms, outages and gain. */
#ifndef SLQ_SIMULATE_WEATHER_H
#define SLQ_SIMULATE_WEATHER_H

#include "base/timestamp.h"

typedef struct {
    double daily_cycle_db, storms_per_month, outages_per_month, gain_change;
} slq_weather_options;

/* On the amplitude of the noise. `seed` is the network's, and `station` the station's own. */
double slq_noise_factor(const slq_weather_options *options, uint64_t seed, uint64_t station,
                        slq_time time);

bool slq_is_out(const slq_weather_options *options, uint64_t station, slq_time time);

#endif
