/* What happens in a simulation: sources, and the events on them. */
#ifndef SLQ_SIMULATE_SCENARIO_H
#define SLQ_SIMULATE_SCENARIO_H

#include "catalog/origins.h"
#include "earth/station_list.h"
#include "simulate/other_events.h"
#include "simulate/seismogram.h"

typedef struct {
    slq_time start;
    double hours;
    int station_count, family_count;
    double lfes_per_hour, earthquakes_per_hour, others_per_hour[SLQ_OTHER_KINDS];
    double migration_km_per_day, strike_deg;
    double smallest_db, size_scale_db;
    double corner_hz[2];
    double scatter_km, duration_scatter, tremor_share;
    const char *catalog;
    int seed;
} slq_scenario_options;

extern const slq_option_group slq_scenario_option_group;

/* An LFE family, or the site of one earthquake. */
typedef struct {
    slq_point point;
    slq_place place;
    slq_source_spectrum spectrum;
    bool is_lfe;
    char name[32];
} slq_source;

typedef struct {
    slq_time time;
    size_t source;
    double snr_db; /* at a usual station 45 km away */
    slq_point point;
    slq_place place;
    double stretch; /* its duration over its source's */
} slq_simulated_event;

typedef struct {
    slq_span span;
    uint64_t seed;
    bool exact_repeats; /* a source's events differ only in size, and by whole samples in time */
    slq_source *sources;
    size_t source_count, source_capacity;
    slq_simulated_event *events; /* by time */
    size_t event_count, event_capacity;
    slq_other_events others;
} slq_scenario;

/* Stations scattered over 80 km round `centre`, for a simulation that is given none. */
bool slq_invent_stations(slq_context *ctx, const slq_scenario_options *options, slq_place centre,
                         slq_station_list *stations);

/* A slow-slip front passes under the network and sets off bursts in each family; or the LFEs are
 * those of `followed`, if it has any. Origin times of exact repeats are whole multiples of
 * `period`. */
bool slq_make_scenario(slq_context *ctx, const slq_scenario_options *options,
                       const slq_origin_list *followed, const slq_geometry *geometry,
                       slq_time period, slq_scenario *scenario);
void slq_scenario_free(slq_scenario *scenario);

/* The span of the options, or where they leave it open, of `followed`. */
slq_span slq_scenario_span(const slq_scenario_options *options, const slq_origin_list *followed);

#endif
