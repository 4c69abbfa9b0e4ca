/* Cuts labelled windows, and noise far from any event, out of an archive. */
#ifndef SLQ_DATASET_CUTTER_H
#define SLQ_DATASET_CUTTER_H

#include "earth/station_list.h"
#include "waveform/sensors.h"

typedef struct {
    const char *catalog, *arrivals, *family_times;
    double length_s, rate_hz;
    double noise_ratio, noise_clearance_s;
    int seed;
    bool stacks; /* the command's business: the input is a folder of templates */
} slq_cutter_options;

extern const slq_option_group slq_cutter_option_group;

/* `stations` may be empty; they only give distances. */
bool slq_cut_dataset(slq_context *ctx, const slq_cutter_options *options,
                     const slq_recordings *recordings, const slq_station_list *stations,
                     const char *folder);

#endif
