#include "base/files.h"
#include "base/text.h"
#include "command/network.h"
#include "command/recordings.h"
#include "command/reporting.h"
#include "command/run_record.h"
#include "nn/model_file.h"

#include <stdlib.h>

typedef struct {
    const char *output, *model;
} options;

static const slq_option OPTIONS[] = {
    {"output", SLQ_OPTION_TEXT, offsetof(options, output), "FILE",
     .help = "by default report.html, in the run's folder or else here"},
    {"model", SLQ_OPTION_TEXT, offsetof(options, model), "FILE", "default",
     .help = "the picker whose curves are drawn; by default the run's", .scope = SLQ_INHERITED},
    {0}};
static const slq_option_group GROUP = {"Report", OPTIONS, NULL};

static bool write_page(slq_context *ctx, const slq_request *request, const char *folder,
                       bool own_stations) {
    options own;
    slq_request_fill(request, &GROUP, &own);
    slq_request waveforms = *request;
    waveforms.inputs++;
    waveforms.input_count--;
    char *path = own.output ? slq_format(ctx, "%s", own.output)
                            : slq_format(ctx, "%s/report.html", folder ? folder : ".");
    const char *station_file = slq_request_given(request, "stations");
    bool moved = station_file && !own_stations && !slq_is_file(station_file);
    if (moved) {
        slq_warn(ctx, "%s: the run's stations are not there now; give --stations to draw them",
                 station_file);
    }
    slq_named_catalog catalog = {0};
    slq_station_list stations = {0};
    slq_recordings recordings = {0};
    slq_model *model = NULL;
    if (path && slq_open_catalog(ctx, request, request->inputs[0], &catalog) && !moved) {
        slq_request_stations(ctx, request, &stations);
    }
    if (!slq_failed(ctx) && waveforms.input_count > 0 &&
        slq_open_recordings(ctx, &waveforms, &stations, &recordings) &&
        slq_read_details(ctx, &catalog)) {
        model = slq_load_model(ctx, own.model);
    }
    slq_origin_series events = slq_series_of(&catalog.list);
    slq_report report = {.path = catalog.path,
                         .events = &events,
                         .stations = &stations,
                         .folder = folder,
                         .arrivals = catalog.arrivals,
                         .details = &catalog.details,
                         .recordings = model ? &recordings : NULL,
                         .model = model};
    if (!slq_failed(ctx) && slq_report_on(ctx, request, report, path)) {
        slq_info(ctx, "The report is %s%s", path,
                 folder && catalog.arrivals && !model
                     ? "; give the waveforms too for spectra and record sections"
                     : "");
    }
    slq_model_free(model);
    slq_recordings_free(&recordings);
    slq_named_catalog_free(&catalog);
    free(stations.items);
    free(path);
    return !slq_failed(ctx);
}

static bool run(slq_context *ctx, const slq_request *request) {
    const char *folder = request->inputs[0];
    if (!slq_is_folder(folder)) {
        return write_page(ctx, request, NULL, true);
    }
    slq_request filled = {0};
    bool written = slq_inherit_from_run(ctx, request, folder, &filled) &&
                   write_page(ctx, &filled, folder, slq_request_given(request, "stations") != NULL);
    slq_request_free(&filled);
    return written;
}

const slq_command slq_report_command = {
    .name = "report",
    .topic = SLQ_STUDYING_CATALOGS,
    .rank = 1,
    .summary = "show a run or any catalog as one HTML page",
    .usage = "(DIR | CATALOG) [PATH...] [-o FILE]",
    .description = "Writes a page that works offline. Give a run's waveforms after its folder for "
                   "spectra and record sections too.",
    .min_inputs = 1,
    .max_inputs = SLQ_ANY_NUMBER,
    .groups = {&GROUP, &slq_report_option_group, &slq_optional_stations_option,
               &slq_cluster_option_group, SLQ_ORIGIN_OPTION_GROUPS, SLQ_RECORDING_OPTION_GROUPS},
    .run = run};
