#include "simulate/weather.h"

#include "base/numeric.h"
#include "base/random.h"

enum { REACH_DAYS = 3, DAYS_A_MONTH = 30 };

double slq_noise_factor(const slq_weather_options *options, uint64_t seed, uint64_t station,
                        slq_time time) {
    int64_t today = slq_floor_div(time, SLQ_DAY);
    double days = slq_seconds(time - today * SLQ_DAY) / 86400;
    slq_random own = slq_random_stream(slq_hash_text(station, "exposure"), 0);
    /* Local noon is at 20:00 UTC, as in Cascadia. */
    double db = options->daily_cycle_db * slq_random_uniform(&own, 0.7, 1.3) *
                cos(2 * M_PI * (days - 20.0 / 24)) / 2;
    double exposure = slq_random_uniform(&own, 0.7, 1.3);
    for (int back = -REACH_DAYS; back <= REACH_DAYS; back++) {
        slq_random storm =
            slq_random_stream(slq_hash_text(seed, "storm"), (uint64_t)(today - back));
        if (slq_random_chance(&storm, options->storms_per_month / DAYS_A_MONTH)) {
            double from_peak = days + back - slq_random_uniform(&storm, 0, 1);
            double width = slq_random_uniform(&storm, 0.25, 0.7);
            db += exposure * slq_random_uniform(&storm, 3, 10) * exp(-pow(from_peak / width, 2));
        }
    }
    return pow(10, db / 20);
}

bool slq_is_out(const slq_weather_options *options, uint64_t station, slq_time time) {
    int64_t today = slq_floor_div(time, SLQ_DAY);
    for (int64_t day = today - REACH_DAYS; day <= today; day++) {
        slq_random outage = slq_random_stream(slq_hash_text(station, "outage"), (uint64_t)day);
        bool begins = slq_random_chance(&outage, options->outages_per_month / DAYS_A_MONTH);
        slq_time since = time - day * SLQ_DAY - slq_duration(slq_random_uniform(&outage, 0, 86400));
        if (begins && since >= 0 &&
            slq_seconds(since) < 3600 * slq_random_log_uniform(&outage, 1, 48)) {
            return true;
        }
    }
    return false;
}
