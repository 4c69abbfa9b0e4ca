#include "support/synthetic_picks.h"

static const double SPEEDS[SLQ_PHASES] = {6.5, 3.7};

/* Kilometres on WGS 84, by its radii of curvature at a latitude. */
static void degree_lengths(double latitude, double *north_km, double *east_km) {
    const double eccentricity_squared = 0.00669438;
    double flattening = 1 - eccentricity_squared * pow(sin(latitude * SLQ_RADIANS), 2);
    *north_km = 6378.137 * (1 - eccentricity_squared) / pow(flattening, 1.5) * SLQ_RADIANS;
    *east_km = 6378.137 / sqrt(flattening) * cos(latitude * SLQ_RADIANS) * SLQ_RADIANS;
}

static slq_place offset_place(slq_place centre, double east, double north, double depth_km) {
    double north_km;
    double east_km;
    degree_lengths(centre.latitude, &north_km, &east_km);
    return (slq_place){centre.latitude + north / north_km,
                       slq_wrap_longitude(centre.longitude + east / east_km), depth_km};
}

double straight_time_s(slq_place source, slq_place station, slq_phase phase) {
    double north_km;
    double east_km;
    degree_lengths((source.latitude + station.latitude) / 2, &north_km, &east_km);
    double across = hypot(north_km * (source.latitude - station.latitude),
                          east_km * slq_wrap_longitude(source.longitude - station.longitude));
    return hypot(across, source.depth_km - station.depth_km) / SPEEDS[phase];
}

synthetic begin_synthetic(slq_place centre, uint64_t seed) {
    synthetic s = {centre,
                   .chances = {1, 1},
                   .random = slq_random_stream(seed, 0),
                   .picks_path = scratch_path("picks.csv"),
                   .truth_path = scratch_path("truth.csv"),
                   .velocity_path =
                       write_scratch("uniform.csv", "depth_km,vp_km_s,vs_km_s\n0,6.5,3.7\n")};
    const char *stations = "network,station,latitude,longitude,elevation_m\n";
    for (int i = 0; i < SYNTHETIC_STATIONS; i++) {
        int row = i / 4;
        double east = 22 * (i % 4 - 1.5) + slq_random_uniform(&s.random, -6, 6);
        double north = 22 * (row - 1.5) + slq_random_uniform(&s.random, -6, 6);
        s.stations[i] = offset_place(centre, east, north, -0.1 * i);
        stations = text_of("%sXX,S%d,%.6f,%.6f,%d\n", stations, i, s.stations[i].latitude,
                           s.stations[i].longitude, 100 * i);
    }
    s.stations_path = write_scratch("stations.csv", stations);
    s.picks = fopen(s.picks_path, "w");
    s.truth = fopen(s.truth_path, "w");
    require(s.picks && s.truth);
    fputs("event_id,station,phase,time,probability\n", s.picks);
    fputs("time,latitude,longitude,depth_km\n", s.truth);
    return s;
}

void end_synthetic(synthetic *s) {
    fclose(s->picks);
    fclose(s->truth);
}

slq_place random_source(synthetic *s, double top_km, double bottom_km) {
    double east = slq_random_uniform(&s->random, -25, 25);
    double north = slq_random_uniform(&s->random, -25, 25);
    return offset_place(s->centre, east, north, slq_random_uniform(&s->random, top_km, bottom_km));
}

void add_pick(synthetic *s, int station, slq_phase phase, double time_s, double probability) {
    fprintf(s->picks, "e%d,XX.S%d,%c,%s,%.3f\n", s->event_count, station, slq_phase_letter(phase),
            slq_format_time(NEW_YEAR + slq_duration(time_s)).text, probability);
}

void add_synthetic_event(synthetic *s, double time_s, slq_place source) {
    s->event_count++;
    fprintf(s->truth, "%s,%.6f,%.6f,%.4f\n", slq_format_time(NEW_YEAR + slq_duration(time_s)).text,
            source.latitude, source.longitude, source.depth_km);
    for (int i = 0; i < SLQ_PHASES * SYNTHETIC_STATIONS; i++) {
        int station = i / SLQ_PHASES;
        slq_phase phase = i % SLQ_PHASES;
        double error_s = s->errors_s[phase] * slq_random_normal(&s->random) + s->delays_s[station];
        if (slq_random_chance(&s->random, s->chances[phase])) {
            add_pick(s, station, phase,
                     time_s + straight_time_s(source, s->stations[station], phase) + error_s,
                     slq_random_uniform(&s->random, 0.15, 0.9));
        }
    }
}

void add_false_picks(synthetic *s, double start_s, double end_s, double per_station_hour) {
    s->event_count = 0;
    for (double time_s = start_s;
         (time_s += slq_random_exponential(&s->random, 3600 / per_station_hour /
                                                           SYNTHETIC_STATIONS)) < end_s;) {
        int station = (int)slq_random_below(&s->random, SYNTHETIC_STATIONS);
        slq_phase phase = slq_random_chance(&s->random, 0.75) ? SLQ_S : SLQ_P;
        add_pick(s, station, phase, time_s, slq_random_log_uniform(&s->random, 0.1, 0.7));
    }
}
