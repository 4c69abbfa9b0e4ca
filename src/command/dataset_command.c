#include "command/network.h"
#include "command/recordings.h"
#include "dataset/cutter.h"

#include <stdlib.h>

static bool run(slq_context *ctx, const slq_request *request) {
    slq_cutter_options options;
    slq_request_fill(request, &slq_cutter_option_group, &options);
    slq_station_list stations = {0};
    slq_recordings recordings = {0};
    bool done = slq_request_stations(ctx, request, &stations) &&
                slq_open_recordings(ctx, request, &stations, &recordings) &&
                slq_cut_dataset(ctx, &options, &recordings, &stations,
                                slq_request_given(request, "output"));
    slq_recordings_free(&recordings);
    free(stations.items);
    return done;
}

const slq_command slq_dataset_command = {
    .name = "dataset",
    .rank = 40,
    .summary = "cut training windows from an archive and its catalog",
    .usage = "PATH... (--arrivals FILE | --catalog FILE --family-times FILE) -o DIR",
    .description =
        "Writes metadata.csv and waveforms.hdf5 in SeisBench's layout: a trace round each arrival, "
        "and noise far from any event. Traces are split into train, dev and test by family, or "
        "failing that by event.",
    .min_inputs = 1,
    .max_inputs = SLQ_ANY_NUMBER,
    .groups = {&slq_output_folder_option, &slq_cutter_option_group, SLQ_RECORDING_OPTION_GROUPS,
               &slq_optional_stations_option},
    .run = run};
