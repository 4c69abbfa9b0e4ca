#include "command/recordings.h"

bool slq_open_recordings(slq_context *ctx, const slq_request *request,
                         const slq_station_list *stations, slq_recordings *recordings) {
    slq_selection selection;
    *recordings = (slq_recordings){.options = {.dip = slq_channel_dip, .metadata = stations}};
    slq_request_fill(request, &slq_selection_options, &selection);
    slq_request_fill(request, &slq_sensor_option_group, &recordings->options);
    recordings->archive = slq_archive_open(ctx, request->inputs, request->input_count, &selection);
    return recordings->archive && slq_find_sites(ctx, recordings);
}
